"""The array types that all layers share, and stretches of steps."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Span = tuple[int, int]
"""A first step, and the step after the last."""
DAY_S = 86400


def episodes(flags: Bools) -> list[Span]:
    """Each stretch in which `flags` holds."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def overlap(one: Span, other: Span) -> bool:
    """Whether two spans share a step."""
    return one[0] < other[1] and other[0] < one[1]


def joined(spans: Iterable[Span]) -> list[Span]:
    """The stretches that `spans` cover together, earliest first."""
    spans = list(spans)
    return episodes(within(spans, max((end for _, end in spans), default=0)))


def within(spans: Iterable[Span], steps: int) -> Bools:
    """For each of `steps` steps, whether it lies in one of `spans`."""
    mask = np.zeros(steps, dtype=bool)
    for begin, end in spans:
        mask[begin:end] = True
    return mask


def reproducible(per_kw: Floats) -> Floats:
    """PV output without its last digits. Those differ between processors, and would break ties between schedules."""
    return per_kw.round(9)
