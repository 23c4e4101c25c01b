"""Which mill makes which product in a week's plan."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from optimizer.planning.window import Window

_HALVINGS = 20


def assigned_t(window: Window, most_t: Mapping[str, float]) -> dict[str, float]:
    """By unit, its tonnes: all mills are about equally busy, and each product goes to as few of them as can be.

    `most_t` is what each unit could make alone. This is the northwest corner rule of the transportation problem.
    """
    case = window.case
    makers = {silo: [unit for unit in window.mills if unit.output == silo] for silo in sorted(case.silos)}

    def filled(busy: float) -> tuple[dict[str, float], bool]:
        used, tonnes, is_enough = defaultdict[str, float](float), {}, True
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
