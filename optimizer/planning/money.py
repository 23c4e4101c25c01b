"""Plans are made in a unit of money of their own, so that the scenario's unit can break no tie."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.assets import Store
from scenarios.model.state import PlantState
from sim.policy import Forecast, KnownCase, Plan, Policy

Money = TypeVar("Money", float, Floats)
_BITS = 32
"""Of the 53 in a float. Dividing by the unit disturbs only the last two, and a bill needs fewer than 32."""


class PlanningMoney:
    """Its unit is the mean price of a kWh, as known when the run begins."""

    def __init__(self, case: KnownCase) -> None:
        prices = [case.tariff.listed_price_per_kwh, *(source.cost_per_kwh for source in case.other_sources)]
        self.unit = next((float(np.abs(price).mean()) for price in prices if price.any()), 1.0)
        self._given, self._scaled = case, self._of_plant(case)

    def _of(self, money: Money) -> Money:
        mantissa, exponent = np.frexp(money / self.unit)
        rounded = np.ldexp(np.rint(np.ldexp(mantissa, _BITS)), exponent - _BITS)
        return np.asarray(rounded) if isinstance(money, np.ndarray) else float(rounded)

    def of(self, case: KnownCase) -> KnownCase:
        """The plant's case in that unit, with the prices and events that `case` knows."""
        given, scaled = self._given, self._scaled
        if case.tariff is not given.tariff:
            scaled = replace(scaled, tariff=case.tariff.in_money(self._of))
        if case.events != given.events:
            scaled = self._with_events(scaled, case)
        self._given, self._scaled = case, scaled
        return scaled

    def _of_plant(self, case: KnownCase) -> KnownCase:
        of = self._of
        machines = {
            name: replace(
                m,
                start_cost=of(m.start_cost),
                changeover_cost=of(m.changeover_cost),
            )
            for name, m in case.machines.items()
        }
        sources = tuple(
            replace(s, cost_per_kwh=of(s.cost_per_kwh), standing_cost_per_h=of(s.standing_cost_per_h))
            for s in case.other_sources
        )
        purchases = {silo: replace(p, price_per_t=of(p.price_per_t)) for silo, p in case.purchases.items()}

        def scaled_store(store: Store) -> Store:
            return replace(store, wear_cost_per_kwh=of(store.wear_cost_per_kwh))

        scaled = replace(
            case,
            machines=machines,
            purchases=purchases,
            other_sources=sources,
            battery=case.battery and scaled_store(case.battery),
            other_stores=tuple(map(scaled_store, case.other_stores)),
            tariff=case.tariff.in_money(of),
        )
        return self._with_events(scaled, case)

    def of_state(self, state: PlantState) -> PlantState:
        """With what the charges have run up in that unit."""
        return replace(state, totals=self._given.tariff.totals_in_money(state.totals, self._of))

    def _with_events(self, scaled: KnownCase, case: KnownCase) -> KnownCase:
        events = tuple(
            replace(
                e, payment_per_kwh=self._of(e.payment_per_kwh), penalty_per_kwh=self._of(e.penalty_per_kwh)
            )
            for e in case.events
        )
        return replace(scaled, events=events)


class InPlanningMoney:
    """A policy that sees every forecast in that unit."""

    def __init__(self, policy: Policy, money: PlanningMoney) -> None:
        self._policy, self._money, self.horizon_steps = policy, money, policy.horizon_steps

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """Its plan holds no money, so nothing is converted back."""
        return self._policy.decide(
            self._money.of_state(state), replace(forecast, case=self._money.of(forecast.case))
        )
