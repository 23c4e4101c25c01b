"""The levels between which a weekly plan moves stock."""

from collections.abc import Mapping

import numpy as np

from optimizer import tuning
from scenarios.arrays import Floats, Ints
from scenarios.model.case import Case
from scenarios.model.equipment import Silo


def steady_t(case: Case, silo: Silo, ends: Ints) -> Floats:
    """The level before each step of `ends`, on the straight line from `usual_t` to `final_t`."""
    return silo.usual_t + ends / case.axis.steps * (silo.final_t - silo.usual_t)


def comfortable_t(case: Case, silo: Silo, steady: Floats) -> tuple[Floats, Floats]:
    """A band that leaves room for the daily swing. It holds `steady`, and in a small silo nothing else."""
    swing_t = tuning.SWING_H * case.draw_t_per_h(silo.name)
    low_t, high_t = silo.min_t + silo.buffer_t + swing_t, silo.capacity_t - swing_t
    return np.minimum(low_t, steady), np.maximum(high_t, steady)


def is_small(case: Case, silo: Silo) -> bool:
    """Whether its whole range is used up within a day, so that it can carry nothing from week to week."""
    return silo.capacity_t - silo.min_t < 2 * tuning.SWING_H * case.draw_t_per_h(silo.name)


def useful_targets_t(
    case: Case, targets_t: Mapping[str, float], planned_t: Mapping[str, Floats], step: int
) -> dict[str, float]:
    """`targets_t` for `step`, less any stock that nothing will draw before the run ends.

    The weekly model knows no starts or heat-up, so it may overproduce for a gain that is not there. Whether that
    pays is left to the hourly model. A surplus stays where it makes room for a machine that must run.
    """
    step_h, useful_t, to_make_t = case.axis.step_h, dict(targets_t), dict[str, float]()
    for name in case.silos_downstream_first():
        silo = case.silos[name]
        needed_t = (
            max(silo.final_t, silo.min_t)
            + float(case.demand_t_per_h.get(name, np.zeros(0))[step:].sum()) * step_h
        )
        for user, ratio in case.users(name):
            flat_out_t = user.rate_t_per_h * (case.axis.steps - step) * step_h
            needed_t += ratio * (
                flat_out_t if user.must_run else min(to_make_t.get(user.output, np.inf), flat_out_t)
            )
        surplus_t = float(np.nanmax(planned_t[name][step - 1 :], initial=0)) - silo.final_t
        makes_room = any(
            np.nanmax(planned_t[source][step - 1 :], initial=0) + ratio * surplus_t
            > case.silos[source].capacity_t
            for maker in case.makers(name)
            for source, ratio in maker.inputs
            if any(machine.must_run for machine in case.makers(source))
        )
        useful_t[name] = targets_t[name] if makes_room else min(targets_t[name], needed_t)
        to_make_t[name] = np.inf if makes_room else needed_t - useful_t[name]
    return useful_t
