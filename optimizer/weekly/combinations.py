"""Commitment combinations: the ways in which whole machines can be on together.

Mean power hides that a mill is on or off. Under a 14 MW peak, three 5 MW mills do not each run 93% of the
time; two run. Nor do they soak up surplus PV exactly. So the weekly model shares each block's hours among
combinations, whose import and cost are known.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from optimizer import tuning
from optimizer.weekly.layout import Layout
from scenarios.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Combinations:
    """Each combination says how many units of each group are on."""

    groups: list[list[str]]
    """Machines of equal power that fill one silo. In a large plant, any of similar power."""
    counts: Ints
    """By combination and group, how many are on."""
    load_kw: Floats
    turn_down_kw: Floats
    """By how much their modes can lower that."""


def find_combinations(layout: Layout) -> Combinations:
    """All of them, after merging the groups nearest in power until they are few enough."""
    power_kw = {machine.name: layout.case.net_power_kw(machine) for machine in layout.planned}
    kind = {unit.name: (power_kw[unit.name], unit.output) for unit in layout.planned}
    groups = [[name for name in kind if kind[name] == shared] for shared in sorted(set(kind.values()))]

    def means_kw() -> Floats:
        return np.array([np.mean([power_kw[name] for name in group]) for group in groups])

    while len(groups) > 1 and math.prod(len(group) + 1 for group in groups) > (
        tuning.MAX_COMBINATIONS_WITH_OPEN_STOPS if layout.halted else tuning.MAX_COMBINATIONS
    ):
        nearest = int(np.diff(means_kw()).argmin())
        groups[nearest : nearest + 2] = [groups[nearest] + groups[nearest + 1]]
    counts = np.array(list(itertools.product(*(range(len(group) + 1) for group in groups))), dtype=int)
    for products in layout.case.units_of.values():
        theirs = [n for n, group in enumerate(groups) if set(group) <= {product.name for product in products}]
        counts = counts[counts[:, theirs].sum(axis=1) <= 1]
    least_kw = {unit.name: layout.case.net_powers_kw(unit)[1:].min() for unit in layout.planned}
    turn_down_kw = [np.mean([power_kw[name] - least_kw[name] for name in group]) for group in groups]
    return Combinations(groups, counts, counts @ means_kw(), counts @ np.array(turn_down_kw))
