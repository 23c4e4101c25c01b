"""The first part of a plan as a window of its own, whose end joins the rest of that plan."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from optimizer.heuristics.incumbent import Incumbent
from optimizer.planning.window import Window
from scenarios.model.case import Case
from scenarios.model.charges.meter import summed


def memory_steps(case: Case) -> int:
    """How long a command bears on later steps, other than through stock."""
    times = (
        max(
            u.shortest_run_steps,
            u.min_off_steps,
            u.delay_steps,
            u.changeover_steps + 1,
            u.heat_up_steps + 1 + warmup,
        )
        for u in case.units.values()
        if not u.is_fixed
        for warmup in [max((source.warmup_steps for source in case.driven_by(u)), default=0)]
    )
    return max([case.steps_per_demand_window, *times])


def joined(plan: Incumbent, free_steps: int, repairs: bool = False) -> Window:
    """Whatever is done in its `free_steps`, the rest of `plan` can follow.

    For that, it goes on for `memory_steps` in which the plan's commands are pinned. So it ends with the plan's
    machines on and the plan's tonnes in transit. It also leaves the stock, the room, the charge and the starts that
    the rest of the plan uses, and counts on that plan's energy for the bill. If it `repairs`, it
    makes up for limits that the rest of the plan would miss.
    """
    steps = min(free_steps + memory_steps(plan.case), plan.window.steps)
    window = _leaving_stock(plan, plan.window.first(steps), repairs)
    if window.ends_run:
        return window
    rest, energy_kwh = (
        slice(window.span.stop, plan.window.span.stop),
        plan.metered_kw[:, steps:] * plan.case.axis.step_h,
    )
    window = replace(window, totals=summed(window.totals, plan.case.tariff.totals(rest, *energy_kwh)))
    pinned = {
        name: commands[free_steps:steps] for name, commands in plan.commands.items() if steps > free_steps
    }
    return replace(_leaving_starts(plan, window), closing_kwh=plan.stored_kwh[:, steps - 1], pinned=pinned)


def _leaving_stock(plan: Incumbent, window: Window, repairs: bool) -> Window:
    goal_t, floor_t, ceiling_t = deepcopy(
        [dict(each) for each in (window.goal_t, window.floor_t, window.ceiling_t)]
    )
    for silo in plan.silo_weights:
        level_t = plan.levels_t[silo][window.steps - 1]
        over_goal_t, over_floor_t, room_t = plan.slack_t(silo)[:, window.steps - 1 :].min(axis=1)
        if repairs:
            floor_t[silo][-1] = level_t - over_floor_t
        else:
            over_goal_t, room_t = max(over_goal_t, 0.0), max(room_t, 0.0)
        goal_t[silo][-1] = max(level_t - over_goal_t, floor_t[silo][-1])
        ceiling_t[silo][-1] = min(level_t + room_t, ceiling_t[silo][-1])
    return replace(window, goal_t=goal_t, floor_t=floor_t, ceiling_t=ceiling_t)


def _leaving_starts(plan: Incumbent, window: Window) -> Window:
    """Those that the plan makes in the rest of the window's last day count as taken."""
    bounds, last_day = dict(window.bounds), window.day[-1]
    later = (np.arange(plan.window.steps) >= window.steps) & (plan.window.day == last_day)
    for name, course in plan.courses.items():
        starts = plan.graphs[name].starts[course.states[:-1], course.commands][later].sum()
        for unit in plan.units[name]:
            taken = bounds[unit.name].starts_taken
            bounds[unit.name] = replace(
                bounds[unit.name], starts_taken=taken + starts * (np.arange(len(taken)) == last_day)
            )
    return replace(window, bounds=bounds)
