"""Simulated years turned into money over a lifetime. Other economics need no new simulation."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from optimizer.sizing import finance as f
from optimizer.sizing.cash_flow import CashFlow, Operations, cash_flow, growth
from optimizer.sizing.curve import Curve
from optimizer.sizing.screen import NO_SCREEN, Screen
from optimizer.sizing.years import NOTHING, Design, Figures
from scenarios.arrays import Floats
from scenarios.schema.investment import Economics
from sim.accounting.outcome import ratio


class Appraisal:
    """The candidates of one control.

    An aged array acts as a smaller new one, so later years are read off the curve through the candidates that
    have the same battery and all else. The curve of PV alone gives the others their shape, with what each rest has
    `added` to it. What the PV that already stands loses comes off the capacity too, with a design and without.
    """

    def __init__(
        self,
        years: Mapping[Design, Figures],
        screen: Screen,
        reference: Figures,
        added: Mapping[Design, Screen] | None = None,
    ) -> None:
        self.years = dict(sorted(years.items()))
        self.reference, self._screen, self._added_by = reference, screen, added or {}
        self._curves: dict[tuple[str, Design], Curve] = {}
        self._pattern: Appraisal | None = None

    def with_years(self, years: Mapping[Design, Figures]) -> "Appraisal":
        """For a few designs that were simulated under other conditions. These curves give theirs the shape."""
        other = Appraisal(years, self._screen, years[NOTHING])
        other._pattern = self
        return other

    def against(self, reference: Figures) -> "Appraisal":
        """The same years, at the deliveries and closing stock of `reference`."""
        other = Appraisal(self.years, self._screen, reference, self._added_by)
        other._pattern = self._pattern
        return other

    def operating_cost(self, design: Design) -> float:
        """The bill at the deliveries and closing stock of `reference`. A new battery's wear is left to `operations`."""
        year = self.years[design]
        wear = year["battery_wear"] if design.battery_kwh else 0.0
        return year["bill"] - wear + year["stock_and_unmet"] - self.reference["stock_and_unmet"]

    def yearly(self, key: str, design: Design, economics: Economics) -> Floats:
        """A figure, or the operating `cost`, in the years 1 to N at the first year's prices."""
        left, standing_kw = growth(-economics.pv_degradation_per_year, economics), -self._screen.pv_kw[0]
        return self._curve(key, design.rest)(design.pv_kw * left - standing_kw * (1 - left))

    def _without(self, key: str, economics: Economics) -> Floats:
        """The same for `reference`, which ages as the plant with nothing built does."""
        aged = self.yearly(key, NOTHING, economics)
        return np.asarray(self.reference["bill" if key == "cost" else key] + (aged - aged[0]))

    def _added(self, key: str, design: Design, economics: Economics) -> Floats:
        """What the array of `design` adds to a figure, which is 0 without it."""
        return self.yearly(key, design, economics) - self.yearly(key, NOTHING, economics)

    def _curve(self, key: str, rest: Design) -> Callable[[Floats], Floats]:
        if (key, rest) not in self._curves:
            designs = [design for design in self.years if design.rest == rest]
            if self._pattern and not designs:
                return self._pattern._curve(key, rest)
            values = [self.operating_cost(d) if key == "cost" else self.years[d][key] for d in designs]
            capacities_kw = [design.pv_kw for design in designs]
            self._curves[key, rest] = Curve(capacities_kw, values, self._shape(key, rest))
        return self._curves[key, rest]

    def _shape(self, key: str, rest: Design) -> Callable[[Floats], Floats]:
        if self._pattern:
            return self._pattern._curve(key, rest)
        if rest == NOTHING:
            return partial(self._screen.at, key)
        without, added = self._curve(key, NOTHING), self._added_by.get(rest, NO_SCREEN)
        return lambda pv_kw: without(pv_kw) + added.at(key, pv_kw)

    def operations(self, design: Design, economics: Economics) -> Operations:
        """How the plant runs with `design` in each year. CO2 is left at zero unless it has a price.

        A new battery's wear is paid for by its replacements, if it has any.
        """
        nothing, priced = np.zeros(economics.lifetime_years), economics.carbon_price_per_t > 0
        wears = design.battery_kwh and not economics.replaces_battery
        return Operations(
            cost=self.yearly("cost", design, economics)
            + (self.yearly("battery_wear", design, economics) if wears else 0),
            cost_without=self._without("cost", economics),
            exports=self.yearly("exports", design, economics),
            exports_without=self._without("exports", economics),
            co2_t=self.yearly("co2_t", design, economics) if priced else nothing,
            co2_without_t=self._without("co2_t", economics) if priced else nothing,
        )

    def cash_flow(self, design: Design, economics: Economics) -> CashFlow:
        """Year by year, what `design` costs beside building nothing."""
        return cash_flow(design, self.operations(design, economics), economics)

    def life_cycle_cost(self, design: Design, economics: Economics) -> float:
        """The present value of all that the plant pays with `design`, less the tax that those payments save."""
        cash = self.cash_flow(design, economics)
        without = cash.operating_cost_without.copy()
        if economics.carbon_price_per_t:
            without[1:] += economics.carbon_price_per_t * self._without("co2_t", economics)
        return f.present_value((1 - economics.tax_rate) * without - cash.net, economics)

    def npv(self, design: Design, economics: Economics) -> float:
        """The present value of what `design` gains against building nothing."""
        return f.present_value(self.cash_flow(design, economics).net, economics)

    def best(self, economics: Economics, battery: bool | None = None) -> Design:
        """The simulated candidate with the least life-cycle cost: of all, or of those with or without a battery."""
        designs = [design for design in self.years if battery in (None, bool(design.battery_kwh))]
        return min(designs, key=lambda design: self.life_cycle_cost(design, economics))

    def finance(self, design: Design, economics: Economics) -> f.Finance:
        """All the figures that the report gives for `design`."""
        cash, discount = self.cash_flow(design, economics), f.discount_factors(economics)
        life_cycle_cost = self.life_cycle_cost(design, economics)
        pv = cash_flow(Design(design.pv_kw), self.operations(design, economics), economics)
        pv_cost = f.present_value(pv.investment + pv.om + pv.inverter, economics)
        service = cash.interest + cash.principal
        avoided_t = self._without("co2_t", economics) - self.yearly("co2_t", design, economics)
        return f.Finance(
            investment=float(cash.investment[0]),
            life_cycle_cost=life_cycle_cost,
            annualised_cost=f.annualised(life_cycle_cost, economics),
            npv=f.present_value(cash.net, economics),
            irr=f.internal_rate(cash.project_net) if cash.project_net[0] else None,
            simple_payback_years=f.payback_years(cash.project_net),
            discounted_payback_years=f.payback_years(cash.project_net * discount),
            lcoe_per_kwh=ratio(pv_cost, float(self._added("pv_used_kwh", design, economics) @ discount[1:])),
            cost_per_t=ratio(f.annualised(life_cycle_cost, economics), self.reference["product_t"]),
            co2_avoided_t=float(avoided_t.sum()) if self.reference["states_co2"] else None,
            project_npv=f.present_value(cash.project_net, economics),
            equity_irr=f.internal_rate(cash.net) if service.any() and cash.net[0] else None,
            min_debt_cover=min(
                (cash.operating_income[service > 0] / service[service > 0]).tolist(), default=None
            ),
        )

    def npv_under_ppa(self, design: Design, economics: Economics, price_per_kwh: float) -> float:
        """If a third party owns the PV and sells its energy at that first-year price. A battery stays the plant's."""
        ppa = economics.ppa
        paid_kwh = self._added(
            "pv_available_kwh" if ppa and ppa.take_or_pay else "pv_used_kwh", design, economics
        )
        payments = price_per_kwh * paid_kwh * growth(ppa.escalation_per_year if ppa else 0.0, economics)
        cash = cash_flow(design._replace(pv_kw=0.0), self.operations(design, economics), economics)
        return f.present_value(cash.net - (1 - economics.tax_rate) * np.append(0, payments), economics)
