"""Bought material."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Purchase:
    """Any amount up to `max_t_per_h` can be delivered to its silo in each step that is open."""

    silo: str
    price_per_t: float
    max_t_per_h: float
    is_open: Bools
    """By step."""

    @property
    def name(self) -> str:
        """That of its column in a plan, which holds the share of `max_t_per_h` that is bought."""
        return f"{self.silo}_purchase"

    def most_t(self, step_h: float, span: slice = slice(None)) -> Floats:
        """By step."""
        return np.asarray(self.max_t_per_h * step_h * self.is_open[span])

    def shares(self, bought_t: Floats, step_h: float) -> Floats:
        """By step, what a plan holds for the running total `bought_t`."""
        return np.asarray((np.diff(bought_t, prepend=0.0) / (self.max_t_per_h * step_h)).clip(0, 1))

    def over(self, span: slice) -> "Purchase":
        """For a run of those steps only."""
        return replace(self, is_open=self.is_open[span])


def most_bought_t(most_t: Floats, room_t: Floats) -> Floats:
    """The highest running total of deliveries. `room_t` is by step the silo's room if nothing were bought."""
    return _following(most_t, np.minimum.accumulate(room_t[::-1])[::-1].clip(min=0))


def bought_t(most_t: Floats, room_t: Floats, short_t: Floats, under_usual_t: Floats) -> Floats:
    """The running total of deliveries that makes up for `short_t` in time, and buys no more in all.

    Within that total it keeps the silo at its usual level, so that stock is there for a surprise.
    """
    possible_t = np.cumsum(most_t)
    needed_t = np.maximum.accumulate((short_t - possible_t)[::-1])[::-1] + possible_t
    wanted_t = np.maximum.accumulate(np.maximum(needed_t, under_usual_t.clip(max=short_t.max()))).clip(min=0)
    return _following(most_t, np.minimum(wanted_t, most_bought_t(most_t, room_t)))


def _following(most_t: Floats, wanted_t: Floats) -> Floats:
    """A running total that is as near `wanted_t`, which never falls, as `most_t` in each step allows."""
    possible_t = np.cumsum(most_t)
    return np.asarray(possible_t + np.minimum.accumulate((wanted_t - possible_t).clip(max=0)))
