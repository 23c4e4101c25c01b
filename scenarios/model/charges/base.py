"""What every charge has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.meter import Readings, Register
from scenarios.model.charges.periods import DemandPeriod

MonthlyLine = tuple[str, Floats]
"""A line's key, and its amount in each month of the run."""
Convert = Callable[[Any], Any]
"""Gives an amount of money, or an array of them, in another unit."""
NUDGE = 1e-4
"""Marginal prices are differences over this share of a month's total or peak."""


class Line(NamedTuple):
    """One line of a bill. A revenue is negative."""

    key: str
    amount: float


@dataclass(frozen=True, eq=False)
class Charge(ABC):
    """A component of the tariff. A new one states its lines, and overrides what else applies to it.

    Each array that it holds has one entry for each step. `optimizer.formulation.charges` states it for the planners.
    """

    MONEY: ClassVar[tuple[str, ...]] = ()
    """The names of its fields that are money."""
    IS_LISTED: ClassVar[bool] = True
    """Whether what it adds to a kWh is part of the price that reports show, and that values stock."""

    @abstractmethod
    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        """What it adds to the bill."""

    def registers(self) -> Iterator[Register]:
        """The totals that it needs. The switchboard keeps them, and a state file carries them from plan to plan."""
        yield from ()

    def demand_periods(self) -> Sequence[DemandPeriod]:
        """The peaks that it needs."""
        return ()

    @property
    def is_linear(self) -> bool:
        """Whether the next kWh and the next kW cost the same, whatever the month has run up."""
        return False

    def worth(self, readings: Readings) -> Mapping[str, Floats]:
        """By register and month, what one more unit would add to its lines."""

        def cost(at: Readings) -> Floats:
            return np.asarray(sum(amounts for _, amounts in self.lines(at)))

        nudges = {each.name: NUDGE * np.abs(readings.total(each.name)) + 1 for each in self.registers()}
        return {
            name: (cost(readings.plus({name: more})) - cost(readings)) / more for name, more in nudges.items()
        }

    def expecting(self, readings: Readings) -> Self:
        """With the marginal rates on its peaks that hold at `readings`. Its lines stay the same."""
        return self

    def approximation(self) -> str:
        """In words, where planners cannot see it exactly as it is billed."""
        return ""

    def known_for(self, days: int, axis: TimeAxis) -> Self:
        """As it is expected to be while market prices are published for the run's first `days` only."""
        return self

    def notice_steps(self) -> Ints:
        """When more of it becomes known, apart from market prices."""
        return np.zeros(0, dtype=np.int64)

    def known_at(self, step: int) -> Self:
        """As it can be foreseen when `step` begins, with the notices so far."""
        return self

    def in_money(self, convert: Convert) -> Self:
        """In another unit of money."""
        return replace(self, **{name: convert(getattr(self, name)) for name in self.MONEY})

    def over(self, span: slice) -> Self:
        """For a run of those steps only."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: v[span] for name, v in values.items() if isinstance(v, np.ndarray)})

    def added_in(self, span: slice) -> Self:
        """For those steps of a run whose other steps are billed anyway."""
        return self.over(span)

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        """Its rows in the report's table of the tariff, unless the prices shown there say it all."""
        yield from ()
