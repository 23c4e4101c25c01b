"""What the weekly model's parameters are read from: the plant's state, and the peaks and dates that are tried."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from optimizer.planning.peaks import PeakTerms
from optimizer.weekly.layout import Layout
from scenarios.arrays import Bools, Floats
from scenarios.model.assets import pooled
from scenarios.model.case import Case
from scenarios.model.charges.events import event_cost_per_h
from scenarios.model.state import PlantState

_FITS_KW = 1e-3
"""A load this far over a cap still keeps it, since caps are such loads, rounded."""


@dataclass(frozen=True, eq=False)
class InitialConditions:
    """The rest of a layout, seen from one state. Steps that have passed have no hours."""

    layout: Layout
    case: Case
    """With the prices and events that are known now."""
    state: PlantState
    import_kw: Floats
    energy_cost_per_h: Floats
    """Both by step and combination."""
    turn_down_kw: Floats
    """By combination."""

    @cached_property
    def ahead(self) -> Bools:
        return np.arange(self.layout.start, self.layout.end) >= self.state.step

    @cached_property
    def _hours_ahead(self) -> Any:
        layout, steps = self.layout, np.flatnonzero(self.ahead)
        hours = np.full(len(steps), self.case.axis.step_h)
        return sparse.csr_array((hours, (layout.block[steps], steps)), (len(layout.stage), len(layout.block)))

    def by_block(self, per_hour: Floats | Bools) -> Floats:
        """The sum over the hours of each load block that are still ahead."""
        return np.asarray(self._hours_ahead @ per_hour)

    def by_stage(self, per_hour: Floats | Bools) -> Floats:
        """The same for each stage."""
        return np.bincount(self.layout.stage, self.by_block(per_hour)).astype(float)

    def mean_by_block(self, by_step: Floats) -> Floats:
        """Of each column of `by_step`, with load blocks as the last axis."""
        return np.asarray(self.by_block(by_step).T / self.hours.clip(min=1e-9))

    @cached_property
    def hours(self) -> Floats:
        return self.by_block(self.ahead)

    @cached_property
    def cost_per_h(self) -> Floats:
        """By step and combination."""
        events = self.case.events
        for_events = event_cost_per_h(events, self.layout.start, self.import_kw.T).T if events else 0.0
        return self.energy_cost_per_h + for_events

    @cached_property
    def mean_import_kw(self) -> Floats:
        return self.mean_by_block(self.import_kw.clip(min=0))

    @property
    def stores_kw(self) -> float:
        return pooled(self.case.stores).power_kw

    @cached_property
    def least_import_kw(self) -> Floats:
        return np.asarray(self.import_kw.min(axis=1))

    @cached_property
    def least_peak_kw(self) -> dict[int, float]:
        """By demand period, the peak so far or the one that no plan can avoid."""
        floor_kw = np.where(self.ahead, self.least_import_kw - self.stores_kw, 0.0)
        return {
            k: max(self.state.peaks_kw[k], floor_kw[steps].max())
            for k, steps in self.layout.period_steps.items()
        }

    @cached_property
    def peaks(self) -> list[PeakTerms]:
        """Of each demand period that the layout touches."""
        billed_kw, found = self.case.tariff.billed_kw(self.state.peaks_kw), []
        for k, steps in self.layout.period_steps.items():
            inside = np.zeros_like(self.ahead)
            inside[steps] = self.ahead[steps]
            found.append(PeakTerms(k, inside, billed_kw[k], self.case.tariff.demand_periods[k].charge_per_kw))
        return found

    def opening_t(self, silo: str) -> float:
        """Its stock, within what the model allows."""
        return min(max(self.state.stock_t(silo), 0.0), self.case.silos[silo].capacity_t)


@dataclass(frozen=True, eq=False)
class Parameters:
    """The data of one solve."""

    initial: InitialConditions
    caps_kw: Mapping[int, float]
    """The peaks that some demand periods must keep. The others are free."""
    chosen: Mapping[int, int]
    """The options that some open stops must take."""
    is_cautious: bool
    """Whether it allows for what it cannot see: daily swings of stock and charge, and hours lost to minimum times.
    If not, it is a relaxation of the monthly plan."""

    @cached_property
    def least_peak_kw(self) -> dict[int, float]:
        return {k: max(kw, self.caps_kw.get(k, 0.0)) for k, kw in self.initial.least_peak_kw.items()}

    @cached_property
    def excess_kw(self) -> Floats:
        """By step and combination, its least import over the cap. The lightest always fits."""
        initial, layout = self.initial, self.initial.layout
        ceiling_kw = layout.case.tariff.import_limit_kw[layout.span] + layout.hidden_peak_kw
        for k in self.caps_kw.keys() & self.least_peak_kw.keys():
            steps = layout.period_steps[k]
            ceiling_kw[steps] = ceiling_kw[steps].clip(max=self.least_peak_kw[k])
        return (
            initial.import_kw
            - initial.turn_down_kw
            - np.maximum(ceiling_kw, initial.least_import_kw)[:, None]
        )

    @property
    def cost_per_h(self) -> Floats:
        """By combination and load block, over the hours in which it keeps the cap. Those are mostly the sunniest."""
        cost = self.initial.by_block((self.initial.cost_per_h + self._shaving_per_h) * self._fits).T
        return np.asarray(cost / self.fitting_h.clip(min=1e-9))

    @property
    def _shaving_per_h(self) -> Floats | float:
        """By step and combination, the fuel of generators that keep the import under a cap."""
        initial, layout = self.initial, self.initial.layout
        dear_kw, premium = layout.shaving
        if not (dear_kw.any() and self.caps_kw and self.is_cautious):
            return 0.0
        # What they give for the import limit is in the energy cost already.
        for_limit_kw = initial.import_kw - layout.case.tariff.import_limit_kw[layout.span, None]
        given_kw = [
            (over_kw + dear_kw[:, None]).clip(0, dear_kw[:, None])
            for over_kw in (self.excess_kw, for_limit_kw)
        ]
        return np.asarray((given_kw[0] - given_kw[1]).clip(min=0) * premium[:, None])

    @cached_property
    def _fits(self) -> Bools:
        return self.excess_kw <= self.initial.stores_kw + _FITS_KW

    @cached_property
    def fitting_h(self) -> Floats:
        """By combination and load block, the hours in which it keeps the cap."""
        return self.initial.by_block(self._fits).T
