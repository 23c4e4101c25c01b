"""How an operator shares a silo's work among its makers."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from optimizer.planning.levels import most_made_t
from optimizer.planning.window import Window

_HALVINGS = 20


def ways_to_share(window: Window, plans_week: bool) -> list[Mapping[str, float]]:
    """Each gives every unit a weight. An operator who does not plan the week goes by their capacities."""
    case = window.case
    most_t = {
        m.name: float(most_made_t(m, window.bounds[m.name], case.axis.step_h)[-1]) for m in window.mills
    }
    if not plans_week:
        return [most_t]
    # Without weights, each unit in turn takes all the work that is left.
    has_choice = len({unit.output for unit in window.mills}) < len(window.mills)
    return [_assigned_t(window, most_t), *[dict.fromkeys(most_t, 0.0)] * has_choice]


def _assigned_t(window: Window, most_t: Mapping[str, float]) -> dict[str, float]:
    """By unit, its tonnes: all mills are about equally busy, and each product goes to as few of them as can be.

    `most_t` is what each unit could make alone. This is the northwest corner rule of the transportation problem.
    """
    case = window.case
    makers = {silo: [unit for unit in window.mills if unit.output == silo] for silo in sorted(case.silos)}

    def filled(busy: float) -> tuple[dict[str, float], bool]:
        used, tonnes, is_enough = defaultdict[str, float](float), dict[str, float](), True
        for silo, units in sorted(makers.items(), key=lambda pair: len(pair[1])):
            if not any(case.siblings(unit) for unit in units):
                tonnes |= {unit.name: most_t[unit.name] for unit in units}
                continue
            lacking_t = max(float(window.goal_t[silo][-1] - window.fixed_level_t[silo][-1]), 0.0)
            for unit in sorted(units, key=lambda unit: (len(case.siblings(unit)), unit.name)):
                tonnes[unit.name] = min(lacking_t, max(busy - used[unit.machine], 0.0) * most_t[unit.name])
                used[unit.machine] += tonnes[unit.name] / (most_t[unit.name] or np.inf)
                lacking_t -= tonnes[unit.name]
            is_enough &= lacking_t <= 0
        return tonnes, is_enough

    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if filled(middle)[1] else (middle, high)
    return filled(high)[0]
