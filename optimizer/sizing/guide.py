"""The capacity model as a guide to the life-cycle cost: at a study's economics, and corrected by its simulations."""

import itertools

import numpy as np

from optimizer.sizing import finance as f
from optimizer.sizing.cash_flow import Operations, cash_flow
from optimizer.sizing.search import Search
from optimizer.sizing.years import Design
from scenarios.arrays import Floats

_PV_REACH = 1 / 3
"""Of the battery's reach. The life-cycle cost is far more curved in the PV."""
_NEAREST = 0.1
"""In reaches. A design that lies nearer says no more about the slope, as noise then takes over."""
_DAMPING = 1e-3
"""It leaves the model's own slope in a direction in which nothing has been simulated."""


class Guide:
    """Its costs are yearly ones, before tax and at the first year's prices."""

    def __init__(self, search: Search) -> None:
        self._search, self._study, economics = search, search.study, search.study.economics
        self._lifetime = f.worth_of_saving(economics)
        self._export_worth = f.levelised(economics.export_escalation, economics)
        kept = (1 + economics.price_escalation_per_year) * (1 - economics.pv_degradation_per_year) - 1
        self._aged = np.array([f.levelised(kept, economics), 1.0])
        """The share of each capacity that is left in a mean year."""

    def best_of_all(self, battery: bool = True) -> Design | None:
        """By the model alone. None if it gives up."""
        study = self._study
        at, most = np.array([study.screens.highest_load_kw or 1.0] * 2), study.model.most * [1, battery]
        return self._best(self._prices(at), 0 * most, most)

    def proposals(self, centre: Design, reach: float) -> list[Design]:
        """The corrected model's best design within reach, then the edges of that reach, the most promising first."""
        at = np.array(centre[:2])
        pv_step_kw = _PV_REACH * reach * max(centre.pv_kw, self._study.screens.highest_load_kw / 2)
        least = np.array([max(centre.pv_kw - pv_step_kw, 0), centre.battery_kwh / (1 + reach)])
        most = np.array([centre.pv_kw + pv_step_kw, centre.battery_kwh * (1 + reach)])
        slope = self._error_slope(centre, (most - least) / 2)
        edges = [self._study.design(*each) for each in itertools.product(*zip(least, at, most, strict=True))]
        edges.sort(key=lambda design: self._cost(design) + slope @ design[:2])
        best = self._best(self._prices(at) + slope, least, most)
        return [best, *edges] if best else edges

    def _best(self, prices: Floats, least: Floats, most: Floats) -> Design | None:
        aged = self._aged
        found = self._study.model.best(prices / aged, least * aged, most * aged, self._export_worth)
        return None if found is None else self._study.design(*(found / aged).tolist())

    def _error_slope(self, centre: Design, scale: Floats) -> Floats:
        """Of the simulated cost less the model's, by least squares in which near designs count most."""
        appraisal, economics = self._search.appraisal(), self._study.economics
        errors = {
            design: appraisal.life_cycle_cost(design, economics) / self._lifetime - cost
            for design in appraisal.years
            if np.isfinite(cost := self._cost(design))
        }
        if centre not in errors:
            return 0 * scale
        scale = np.where(scale > 0, scale, 1.0)
        steps = (np.array([design[:2] for design in errors]) - centre[:2]) / scale
        weights = np.linalg.norm(steps, axis=1).clip(min=_NEAREST) ** -4
        rises = np.array([*errors.values()]) - errors[centre]
        normal = steps.T * weights @ steps + _DAMPING * np.eye(len(scale))
        return np.asarray(np.linalg.solve(normal, steps.T * weights @ rises) / scale)

    def _cost(self, design: Design) -> float:
        if (year := self._study.model.figures(self._aged * design[:2])) is None:
            return np.inf
        return (
            year["cost"]
            + year["shortfalls"]
            + (1 - self._export_worth) * year["exports"]
            + self._owning(design)
        )

    def _prices(self, at: Floats) -> Floats:
        """What it costs to own one more unit of each capacity. PV may grow cheaper with its size."""
        scale = np.where(at > 0, at, self._study.screens.highest_load_kw or 1.0)
        ratio = self._study.battery.power_kw / self._study.battery.energy_kwh if self._study.battery else 0.0
        more, less = (
            [Design(pv_kw, kwh, kwh * ratio) for pv_kw, kwh in np.diag(scale * n)] for n in (1.1, 0.9)
        )
        rises = [self._owning(a) - self._owning(b) for a, b in zip(more, less, strict=True)]
        return np.asarray(rises / (0.2 * scale))

    def _owning(self, design: Design) -> float:
        """The investment, upkeep, tax and loan, if the design saved nothing."""
        economics = self._study.economics
        idle = Operations(*np.zeros((6, economics.lifetime_years)))
        return -f.present_value(cash_flow(design, idle, economics).net, economics) / self._lifetime
