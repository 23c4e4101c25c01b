"""The grid's meter."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.case import Case
from scenarios.model.charges.meter import summed
from scenarios.model.state import PlantState


class MeterAgent:
    """Keeps what the tariff's charges have run up: each demand period's peak, and each register's total."""

    def __init__(self, case: Case, opening: PlantState) -> None:
        self.case = case
        self.peaks_kw, self.metered_kw, self.totals = (
            list(opening.peaks_kw),
            opening.metered_kw,
            opening.totals,
        )

    def record(self, span: slice, import_kw: Floats, export_kw: Floats, demand_kw: Floats) -> None:
        """Take in the steps of `span`, which follow those that it has."""
        tariff, length = self.case.tariff, self.case.steps_per_demand_window
        step = np.arange(span.start, span.stop)
        window = step // length - span.start // length
        sums_kw = np.bincount(window, demand_kw)
        sums_kw[0] += self.metered_kw
        means_kw = np.where((step + 1) % length == 0, sums_kw[window] / length, 0.0)
        self.metered_kw = float(sums_kw[-1]) if span.stop % length else 0.0
        for number, steps_in in self.periods_in(span):
            self.peaks_kw[number] = max(self.peaks_kw[number], float(means_kw[steps_in].max()))
        step_h = self.case.axis.step_h
        self.totals = summed(self.totals, tariff.totals(span, import_kw * step_h, export_kw * step_h))

    def periods_in(self, span: slice) -> Iterator[tuple[int, Ints]]:
        """Each demand period that `span` touches, with its steps counted from there."""
        for number, period in enumerate(self.case.tariff.demand_periods):
            if len(steps := period.steps_in(span)):
                yield number, steps
