"""The exact hours of recurring stops, where one window covers the whole run."""

from collections.abc import Mapping

import numpy as np

from optimizer.formulation.model import Formulation
from optimizer.milp import highs
from optimizer.planning.services import StopKey, movable_stops
from optimizer.planning.targets import Targets
from optimizer.planning.window import planning_window
from scenarios.arrays import Span, within
from scenarios.model.case import Case
from sim.future import Future
from sim.uncertainty.known import known_case


def best_hours(case: Case, placed: Mapping[StopKey, Span]) -> tuple[dict[StopKey, Span], bool]:
    """Σ begin[stop, option] = 1, and on[t] + Σ begin of the options that cover t ≤ 1

    It moves the services of free machines from where they are `placed`, and none if no schedule keeps every limit.
    It also says whether the solver reached its time limit.
    """
    keys = [
        key for key, stop in movable_stops(case).items() if stop.recurs and not case.machines[key[0]].must_run
    ]
    if not keys:
        return {}, False
    steps = case.axis.steps
    stopped = {
        name: within(
            (
                placed.get((name, place), stop.usual)
                for place, stop in enumerate(machine.stops)
                if (name, place) not in keys
            ),
            steps,
        )
        for name, machine in case.machines.items()
    }
    window = planning_window(
        case.opening, Future.as_given(case).forecast(known_case(case), 0, steps), Targets(stopped, {})
    )
    instance, firsts = Formulation().of(window), []
    problem = instance.problem
    for name, place in keys:
        options = case.machines[name].stops[place].options
        firsts.append(len(problem.cost))
        problem = problem.with_columns(len(options), integer=True)
        rows = np.zeros((steps + 1, len(problem.cost)))
        rows[:steps, firsts[-1] :] = np.array([within([span], steps) for span in options]).T
        rows[steps, firsts[-1] :] = 1
        for unit in case.units_of[name]:
            rows[np.arange(steps), instance.columns("on", unit.name)] = 1
        problem = problem.with_rows(rows, np.arange(steps + 1) == steps, 1)
    solution = highs.solve(problem, {"mip_rel_gap": 0, "time_limit": case.control.time_limit_s})
    if (values := solution.values) is None:
        return {}, solution.timed_out
    chosen = {}
    for (name, place), first in zip(keys, firsts, strict=True):
        options = case.machines[name].stops[place].options
        chosen[name, place] = options[int(values[first : first + len(options)].argmax())]
    return chosen, solution.timed_out
