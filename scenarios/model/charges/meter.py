"""From the site's meter to what a bill is made of: totals by month, and peaks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.axis import TimeAxis

Totals = Mapping[str, Floats]
"""By register and month."""


@dataclass(frozen=True, eq=False)
class Meter:
    """What the site's meter recorded, by step."""

    axis: TimeAxis
    import_kw: Floats
    export_kw: Floats
    demand_kw: Floats
    """The import as a demand charge counts it: its mean over the meter's demand window, or the highest of several."""
    window_kw: Floats | None = None
    """Where a step holds several demand windows that differ, the import by step and window."""

    def by_month(self, per_hour: Floats) -> Floats:
        """The sum over each month of the run."""
        return np.asarray(np.bincount(self.axis.month_of_run, per_hour) * self.axis.step_h, dtype=float)

    def over(self, span: slice) -> "Meter":
        """Those steps only."""
        return Meter(self.axis.over(span), self.import_kw[span], self.export_kw[span], self.demand_kw[span])


class Register(NamedTuple):
    """A total that is run up anew in each month. It is all that a charge remembers of single steps."""

    name: str
    per_import_kwh: Floats
    per_export_kwh: Floats
    """By step, what a kWh adds to it."""
    is_money: bool = True
    """If not, it counts energy."""
    per_credited_kwh: Floats | None = None
    """What a kWh of import adds on top where power from elsewhere covers it."""
    per_surplus_kwh: Floats | None = None
    """What a kWh from elsewhere adds that finds no import to cover."""

    def weights(self) -> Iterator[tuple[str, Floats]]:
        """By the name of each flow that it counts."""
        for flow in ("import", "export", "credited", "surplus"):
            if (per_kwh := getattr(self, f"per_{flow}_kwh")) is not None:
                yield flow, per_kwh


@dataclass(frozen=True, eq=False)
class Months:
    """The months that are billed. Arrays are by month."""

    number: Ints
    """Since January 1970."""
    days: Ints
    """Those that are billed."""
    calendar_days: Ints
    of_step: Ints
    """By step, the place of its month."""
    step_h: float

    @staticmethod
    def of(axis: TimeAxis) -> "Months":
        """Each for its days in the run."""
        return Months(np.unique(axis.month_number), *axis.days_by_month, axis.month_of_run, axis.step_h)

    def __len__(self) -> int:
        return len(self.number)

    @property
    def shares(self) -> Floats:
        """Of each month's fixed amounts and limits, what is billed."""
        return np.asarray(self.days / self.calendar_days)

    def touched_by(self, span: slice) -> slice:
        """The places of the months of those steps."""
        return slice(int(self.of_step[span][0]), int(self.of_step[span][-1]) + 1)

    def over(self, span: slice) -> "Months":
        """The months of those steps, each still billed for all its days."""
        own = self.touched_by(span)
        return Months(
            self.number[own],
            self.days[own],
            self.calendar_days[own],
            self.of_step[span] - own.start,
            self.step_h,
        )


@dataclass(frozen=True, eq=False)
class Readings:
    """All that the charges read."""

    months: Months
    totals: Totals
    peaks_kw: Mapping[str, float]
    """By the label of each demand period."""

    def total(self, register: str) -> Floats:
        """By month."""
        return self.totals.get(register, np.zeros(len(self.months)))

    def plus(self, totals: Totals) -> "Readings":
        """With those totals added."""
        return replace(self, totals=summed(self.totals, totals))


def summed(*parts: Totals) -> dict[str, Floats]:
    """Name by name."""
    sums: dict[str, Floats] = {}
    for name, amounts in (each for part in parts for each in part.items()):
        sums[name] = sums.get(name, 0.0) + amounts
    return sums


def padded(totals: Totals, months: int) -> dict[str, Floats]:
    """With nothing in the further months, up to so many in all."""
    return {name: np.pad(amounts, (0, months - len(amounts))) for name, amounts in totals.items()}
