"""The capacity model as a guide to the life-cycle cost: at a study's economics, and corrected by its simulations."""

from collections.abc import Mapping

import numpy as np

from optimizer.sizing import finance as f
from optimizer.sizing.capacities import BATTERY_KWH, PV_KW
from optimizer.sizing.cash_flow import Operations, cash_flow
from optimizer.sizing.options import mean_left
from optimizer.sizing.search import Search
from optimizer.sizing.years import Design
from scenarios.arrays import Floats

_SOURCE_REACH = 1 / 3
"""Of the battery's reach. The life-cycle cost is far more curved in the size of a source."""
_NEAREST = 0.1
"""In reaches. A design that lies nearer says no more about the slope, as noise then takes over."""
_DAMPING = 1e-3
"""It leaves the model's own slope in a direction in which nothing has been simulated."""


class Guide:
    """Its costs are yearly ones, before tax and at the first year's prices."""

    def __init__(self, search: Search) -> None:
        self._search, self._study, self._options = search, search.study, search.study.options
        economics, self._load_kw = search.study.economics, search.study.screens.highest_load_kw or 1.0
        self._lifetime = f.worth_of_saving(economics)
        self._export_worth = f.levelised(economics.export_escalation, economics)
        self._aged = np.ones(len(self._options.most))
        """The share of each capacity that the model is given. The other renewables have aged in its cases already."""
        self._aged[PV_KW] = mean_left(economics.pv_degradation_per_year, economics)

    def best_of_all(self, pv_alone: bool = False) -> Design | None:
        """By the model alone. None if it gives up."""
        most = self._options.most
        most[PV_KW + 1 :] *= not pv_alone
        return self._best(self._prices(0 * most), 0 * most, most, 0.0)

    def proposals(self, centre: Design, reach: float) -> list[Design]:
        """The corrected model's best design within reach, then the edges of that reach, the most promising first."""
        options, at = self._options, self._options.capacities(centre)
        step = _SOURCE_REACH * reach * at.clip(min=self._load_kw / 2)
        least, most = (at - step).clip(min=0), at + step
        if centre.battery_kwh:
            least[BATTERY_KWH], most[BATTERY_KWH] = (
                centre.battery_kwh / (1 + reach),
                centre.battery_kwh * (1 + reach),
            )
        errors = self._errors(centre.contract_kw)
        slope = self._slope(errors, centre, (most - least) / 2)
        moved = (*np.eye(len(at), dtype=bool), np.True_)  # each alone, and all together
        edges = [
            options.design(np.where(each, end, at), centre.contract_kw)
            for each in moved
            for end in (least, most)
        ]
        edges.sort(key=lambda design: self._cost(design) + slope @ options.capacities(design))
        best = self._best(self._prices(at) + slope, least, most, centre.contract_kw)
        if centre not in errors:
            return edges
        # The model is a relaxation, so a design cannot even tie if it costs more by the model at its least error.
        slack = errors[centre] - min(errors.values()) + self._search.tolerance(centre) / self._lifetime
        return [each for each in (best, *edges) if each and self._cost(each) <= self._cost(centre) + slack]

    def _best(self, prices: Floats, least: Floats, most: Floats, contract_kw: float) -> Design | None:
        aged = self._aged
        found = self._study.model.best(prices / aged, least * aged, most * aged, self._export_worth)
        return None if found is None else self._options.design(found / aged, contract_kw)

    def _errors(self, contract_kw: float) -> dict[Design, float]:
        """By simulated design with that contract, of which the model knows nothing: its cost less the model's."""
        appraisal, economics = self._search.appraisal(), self._study.economics
        return {
            design: appraisal.life_cycle_cost(design, economics) / self._lifetime - cost
            for design in appraisal.years
            if design.contract_kw == contract_kw and np.isfinite(cost := self._cost(design))
        }

    def _slope(self, errors: Mapping[Design, float], centre: Design, scale: Floats) -> Floats:
        """By least squares in which near designs count most."""
        if centre not in errors:
            return 0 * scale
        steps = (
            np.array([*map(self._options.capacities, errors)]) - self._options.capacities(centre)
        ) / scale
        weights = np.linalg.norm(steps, axis=1).clip(min=_NEAREST) ** -4
        rises = np.array([*errors.values()]) - errors[centre]
        normal = steps.T * weights @ steps + _DAMPING * np.eye(len(scale))
        return np.asarray(np.linalg.solve(normal, steps.T * weights @ rises) / scale)

    def _cost(self, design: Design) -> float:
        capacities = self._options.capacities(design)
        if (year := self._study.model.figures(self._aged * capacities)) is None:
            return np.inf
        operating = year["cost"] + year["shortfalls"] + (1 - self._export_worth) * year["exports"]
        return operating + self._owning(capacities)

    def _prices(self, at: Floats) -> Floats:
        """What it costs to own one more unit of each capacity. PV may grow cheaper with its size."""
        scale = np.where(at > 0, at, self._load_kw)
        rises = [self._owning(1.1 * alone) - self._owning(0.9 * alone) for alone in np.diag(scale)]
        return np.asarray(rises / (0.2 * scale))

    def _owning(self, capacities: Floats) -> float:
        """The investment, upkeep, tax and loan, if they saved nothing."""
        economics = self._study.economics
        idle = Operations(*np.zeros((6, economics.lifetime_years)))
        cash = cash_flow(self._options.exactly(capacities), idle, economics)
        return -f.present_value(cash.net, economics) / self._lifetime
