"""The levels between which a weekly plan moves stock."""

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.inputs.case import Case
from scenarios.inputs.equipment import Silo

SWING_H = 8
"""The hourly layer needs room for about this many hours of a silo's throughput, to shift load within a day."""


def steady_t(case: Case, silo: Silo, ends: Ints) -> Floats:
    """The level before each step of `ends`, on the straight line from `initial_t` to `final_t`."""
    return silo.initial_t + ends / case.axis.steps * (silo.final_t - silo.initial_t)


def comfortable_t(case: Case, silo: Silo, steady: Floats) -> tuple[Floats, Floats]:
    """A band that leaves room for the daily swing. It holds `steady`, and in a small silo nothing else."""
    swing_t = SWING_H * case.draw_t_per_h(silo.name)
    return np.minimum(silo.min_t + swing_t, steady), np.maximum(silo.capacity_t - swing_t, steady)


def is_small(case: Case, silo: Silo) -> bool:
    """Whether its whole range is used up within a day, so that it can carry nothing from week to week."""
    return silo.capacity_t - silo.min_t < 2 * SWING_H * case.draw_t_per_h(silo.name)
