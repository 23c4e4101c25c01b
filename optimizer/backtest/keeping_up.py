"""Commands for a machine that the meter does not show."""

from collections.abc import Mapping

import numpy as np

from scenarios.arrays import Ints
from scenarios.model.case import Case
from scenarios.model.equipment import Unit


def keeping_up(case: Case, maker: Unit, schedule: Mapping[str, Ints]) -> Ints:
    """It runs whenever its silo would otherwise end the step under its usual level, and the load fits."""
    silo, step_h = case.silos[maker.output], case.axis.step_h
    change_t = -case.demand_t_per_h.get(silo.name, np.zeros(case.axis.steps)) * step_h
    for unit in (unit for unit in case.units.values() if unit.machine in schedule):
        rate_t_per_h = sum(rate for name, rate, _ in unit.flows_t_per_h if name == silo.name)
        change_t += rate_t_per_h * step_h * unit.speeds[unit.own(schedule[unit.machine])]
    level_t, load_t, runs = case.opening.stock_t(silo.name), maker.rate_t_per_h * step_h, []
    wanted_t = min(max(silo.usual_t, silo.final_t, silo.min_t), silo.capacity_t - load_t)
    for moved_t, closed in zip(change_t.tolist(), case.off_hours[maker.machine].tolist(), strict=True):
        runs.append(level_t + moved_t < wanted_t and not closed)
        level_t = max(level_t + moved_t + load_t * runs[-1], 0.0)
    return np.array(runs, dtype=int)
