"""A quota of stop days, and the blocks in which it can be served."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice, product

import numpy as np

from scenarios.arrays import Bools, Floats, Ints, Span, joined, overlap

_MAX_ARRANGEMENTS = 2000
"""Enough for every pair of dates of two stops with windows of six weeks."""


@dataclass(frozen=True)
class Quota:
    """So many whole days on which a machine is off. Days that follow each other form a block."""

    name: str
    between: tuple[dt.date, dt.date]
    """Its window, which may reach beyond the run."""
    open_days: tuple[Span, ...]
    """The days that can still be chosen, each as its steps."""
    days: int
    """How many of those must be."""
    min_block_days: int
    days_before: int = 0
    """The days that are taken as served before the run."""
    held: tuple[Span, ...] = ()
    """The blocks that are already decided. The last may be made longer by any number of days."""

    @cached_property
    def follows(self) -> Bools:
        """By open day, whether it comes straight after the one before it or, for the first, after a held block."""
        ends = [self.held[-1][1] if self.held else -1, *(end for _, end in self.open_days)]
        return np.array([day[0] == end for day, end in zip(self.open_days, ends, strict=False)], dtype=bool)

    @cached_property
    def may_begin(self) -> Bools:
        """By open day, whether a block that begins on it has room for its least length."""
        later = self.min_block_days - 1
        return np.array(
            [self.follows[n + 1 : n + 1 + later].sum() == later for n in range(len(self.open_days))],
            dtype=bool,
        )

    @property
    def most_days(self) -> int:
        """The most of its `days` that lawful blocks can serve."""
        carried_on, *stretches = np.bincount(np.cumsum(~self.follows), minlength=1).tolist()
        usable = sorted((days for days in stretches if days >= self.min_block_days), reverse=True)
        return min(int(carried_on + sum(usable[: self.days // self.min_block_days])), self.days)

    @property
    def fits(self) -> bool:
        return self.most_days == self.days

    def by_day(self, by_step: Floats | Ints | Bools) -> Floats:
        """The sum over each open day."""
        return np.array([by_step[begin:end].sum() for begin, end in self.open_days], dtype=float)

    def blocks(self, is_off: Bools) -> list[Span]:
        """All its blocks, if those are the open days that are chosen."""
        return joined([*self.held, *(day for day, off in zip(self.open_days, is_off, strict=True) if off)])

    def days_in(self, blocks: Sequence[Span]) -> Bools:
        """By open day, whether one of `blocks` touches it."""
        return np.array([any(overlap(day, block) for block in blocks) for day in self.open_days], dtype=bool)

    def without(self, spans: Iterable[Span]) -> "Quota":
        """With no open day that touches one of `spans`, such as the machine's other stops."""
        is_taken = self.days_in(list(spans))
        return replace(
            self, open_days=tuple(d for d, taken in zip(self.open_days, is_taken, strict=True) if not taken)
        )

    def left_at(self, step: int, blocks: Sequence[Span]) -> "Quota":
        """What is still open at `step`, if `blocks` were followed so far. One that has begun gets its least length."""
        is_off, is_past = (
            self.days_in(blocks),
            np.array([day[0] < step for day in self.open_days], dtype=bool),
        )
        carries_on = self.follows & np.append(True, is_off)[:-1]
        for first in np.flatnonzero(is_off & is_past & ~carries_on):
            is_past[first : first + self.min_block_days] = True
        return replace(
            self,
            open_days=self.open_days[is_past.sum() :],
            days=self.days - int((is_off & is_past).sum()),
            held=tuple(self.blocks(is_off & is_past)) if (is_off & is_past).any() else self.held,
        )

    def cheapest(self, cost: Floats) -> Bools:
        """By open day, the lawful choice with the least sum of `cost`. The quota must fit.

        A dynamic program: `best[n, j]` is the least cost of serving j of the first n days, and `in_block[n, j]` is
        the same where a block of lawful length reaches up to day n, so that it may go on.
        """
        count, least = len(self.open_days), self.min_block_days
        best, in_block = np.full((2, count + 1, self.days + 1), np.inf)
        best[0, 0] = in_block[0, 0] = 0
        goes_on = np.zeros(best.shape, dtype=bool)
        for n in range(1, count + 1):
            if n >= least and self.may_begin[n - least]:
                in_block[n, least:] = best[n - least, :-least] + cost[n - least : n].sum()
            longer = np.append(np.inf, in_block[n - 1, :-1] + cost[n - 1])
            goes_on[n] = self.follows[n - 1] & (longer <= in_block[n])
            in_block[n, goes_on[n]] = longer[goes_on[n]]
            best[n] = np.minimum(best[n - 1], in_block[n])
        is_off, n, left, is_inside = np.zeros(count, dtype=bool), count, self.days, False
        while left:
            if not is_inside and best[n, left] == best[n - 1, left]:
                n -= 1
                continue
            is_inside = goes_on[n, left]
            days = 1 if is_inside else least
            is_off[n - days : n] = True
            n, left = n - days, left - days
        return is_off


def arrangements_around(
    quotas: Collection[Quota], preferred: Sequence[Span], options: Sequence[Sequence[Span]]
) -> Iterator[tuple[Span, ...]]:
    """Dates for a machine's other stops that leave room for all its `quotas`. The `preferred` ones come first.

    Each stop has its `options`. One that is in no quota's way keeps its date.
    """
    tried = [
        [first, *(span for span in others if span != first)]
        if any(overlap(first, span) for quota in quotas for span in (*quota.held, *quota.open_days))
        else [first]
        for first, others in zip(preferred, options, strict=True)
    ]
    held = [span for quota in quotas for span in quota.held]
    for spans in islice(product(*tried), _MAX_ARRANGEMENTS):
        clashes = any(overlap(*pair) for pair in combinations([*spans, *held], 2))
        if not clashes and all(quota.without(spans).fits for quota in quotas):
            yield spans
