"""Mixes: the ways in which whole machines can be on together.

Mean power hides that a mill is on or off. Under a 14 MW peak, three 5 MW mills do not each run 93% of the
time; two run. Nor do they soak up surplus PV exactly. So the weekly model shares each cell's hours among
mixes, whose import and cost are known.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from optimizer.weekly.layout import Layout
from scenarios.arrays import Bools, Floats, Ints

_MAX_MIXES, _MAX_MIXES_WITH_OPEN_STOPS = 100, 24
_TRIED_BELOW, _TRIED_ABOVE = 1, 3


@dataclass(frozen=True, eq=False)
class Mixes:
    groups: list[list[str]]
    """Machines of equal power that fill one silo. In a large plant, any of similar power."""
    counts: Ints
    """By mix and group, how many are on."""
    load_kw: Floats


def find_mixes(layout: Layout) -> Mixes:
    power_kw = {machine.name: layout.case.net_power_kw(machine) for machine in layout.planned}
    kind = {machine.name: (power_kw[machine.name], machine.output) for machine in layout.planned}
    groups = [[name for name in kind if kind[name] == shared] for shared in sorted(set(kind.values()))]

    def means_kw() -> Floats:
        return np.array([np.mean([power_kw[name] for name in group]) for group in groups])

    while len(groups) > 1 and math.prod(len(group) + 1 for group in groups) > (
        _MAX_MIXES_WITH_OPEN_STOPS if layout.open_stops else _MAX_MIXES
    ):
        nearest = int(np.diff(means_kw()).argmin())
        groups[nearest : nearest + 2] = [groups[nearest] + groups[nearest + 1]]
    counts = np.array(list(itertools.product(*(range(len(group) + 1) for group in groups))), dtype=int)
    for products in layout.case.units.values():
        theirs = [n for n, group in enumerate(groups) if set(group) <= {product.name for product in products}]
        counts = counts[counts[:, theirs].sum(axis=1) <= 1]
    return Mixes(groups, counts, counts @ means_kw())


def budgets_to_try(layout: Layout, mixes: Mixes, relaxed_kw: float, binding: Bools) -> list[float]:
    """Peaks near that of the relaxed plan which whole machines reach in the steps where that peak binds."""
    if not binding.any():
        return [relaxed_kw]
    bases_kw, counts = np.unique(layout.net_kw[binding].round(6), return_counts=True)
    # Where no base load is usual, a budget must leave room for most of them.
    base_kw = bases_kw[counts.argmax()] if counts.max() > 0.2 * counts.sum() else np.quantile(bases_kw, 0.9)
    levels_kw = np.unique((base_kw + mixes.load_kw).clip(max=layout.case.tariff.import_limit_kw))
    reach_kw = float(np.diff(mixes.load_kw).max(initial=0)) + 0.15 * relaxed_kw

    def spread(nearest_first: Floats, count: int) -> list[float]:
        near = nearest_first[: max(int((np.abs(nearest_first - relaxed_kw) <= reach_kw).sum()), count)]
        return [float(part[0]) for part in np.array_split(near, count) if len(part)]

    above = levels_kw > relaxed_kw - 1
    tried_kw = spread(levels_kw[~above][::-1], _TRIED_BELOW) + spread(levels_kw[above], _TRIED_ABOVE)
    if layout.case.battery:  # it can shave a level, or be charged on top of one
        swing_kw = float(
            np.minimum(
                layout.case.battery.energy_kwh * layout.stretches_per_h[binding], layout.case.battery.power_kw
            ).mean()
        )
        tried_kw += [kw + sign * swing_kw for kw in tried_kw for sign in (-1, 1)] + [relaxed_kw]
    return tried_kw
