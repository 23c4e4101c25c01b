"""Plans are made in a unit of money of their own, so that the scenario's unit can break no tie."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.charges import EnergyCharge, ExportCredit, PeakCharge
from scenarios.model.state import PlantState
from scenarios.model.tariff import Tariff
from sim.policy import Forecast, Plan, Policy

Money = TypeVar("Money", float, Floats)
_BITS = 32
"""Of the 53 in a float. Dividing by the unit disturbs only the last two, and a bill needs fewer than 32."""


class PlanningMoney:
    """Its unit is the mean price of a kWh, as known when the run begins."""

    def __init__(self, case: Case) -> None:
        prices = [case.tariff.price_per_kwh, *(source.cost_per_kwh for source in case.other_sources)]
        self.unit = next((float(np.abs(price).mean()) for price in prices if price.any()), 1.0)
        self._given, self._scaled = case, self._of_plant(case)

    def _of(self, money: Money) -> Money:
        mantissa, exponent = np.frexp(money / self.unit)
        rounded = np.ldexp(np.rint(np.ldexp(mantissa, _BITS)), exponent - _BITS)
        return np.asarray(rounded) if isinstance(money, np.ndarray) else float(rounded)

    def of(self, case: Case) -> Case:
        """The plant's case in that unit, with the prices and events that `case` knows."""
        given, scaled = self._given, self._scaled
        if case.tariff is not given.tariff:
            scaled = replace(scaled, tariff=self._of_tariff(case.tariff))
        if case.events != given.events:
            scaled = self._with_events(scaled, case)
        self._given, self._scaled = case, scaled
        return scaled

    def _of_plant(self, case: Case) -> Case:
        of = self._of
        machines = {
            name: replace(
                m,
                start_cost=of(m.start_cost),
                changeover_cost=of(m.changeover_cost),
                points=tuple(replace(point, cost_per_t=of(point.cost_per_t)) for point in m.points),
            )
            for name, m in case.machines.items()
        }
        sources = tuple(
            replace(s, cost_per_kwh=of(s.cost_per_kwh), standing_cost_per_h=of(s.standing_cost_per_h))
            for s in case.other_sources
        )
        battery = case.battery and replace(case.battery, wear_cost_per_kwh=of(case.battery.wear_cost_per_kwh))
        tariff = self._of_tariff(case.tariff)
        return self._with_events(
            replace(case, machines=machines, other_sources=sources, battery=battery, tariff=tariff), case
        )

    def _of_tariff(self, tariff: Tariff) -> Tariff:
        """It keeps what planners see: the price of the next kWh and of the next kW."""
        of = self._of
        periods = tuple(
            replace(p, rate_per_kw_month=of(p.rate_per_kw_month), tiers=()) for p in tariff.demand_periods
        )
        return replace(
            tariff,
            charges=(
                EnergyCharge(of(tariff.price_per_kwh)),
                ExportCredit(of(tariff.export_price_per_kwh)),
                PeakCharge(periods),
            ),
            curtailment_penalty_per_kwh=of(tariff.curtailment_penalty_per_kwh),
        )

    def _with_events(self, scaled: Case, case: Case) -> Case:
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
        return self._policy.decide(state, replace(forecast, case=self._money.of(forecast.case)))
