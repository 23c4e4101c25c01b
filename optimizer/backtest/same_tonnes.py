"""Orders, recipes and closing stock under which a schedule must make the tonnes that the plant made.

A meter shows hours and not tonnes. With the scenario's rates and orders, those hours seldom keep every silo within
its limits. What is drawn from such a silo is then scaled to what was made for it.
"""

from dataclasses import replace

import numpy as np

from optimizer.planning.fixed_load import Run
from optimizer.planning.levels import delayed
from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule

_STRETCHES_DAYS = {"over the whole run": 10**6, "week by week": 7, "day by day": 1}


def with_same_tonnes(case: Case, ran: Schedule) -> tuple[Case, dict[str, float], list[str]]:
    """The case to schedule, the change that `ran` made in each silo's stock, and what had to be scaled."""
    change_t, remarks = {}, []
    for name in case.silos_downstream_first():
        silo, start_t = case.silos[name], case.opening.stock_t(name)
        made_t, used_t, ordered_t, in_transit_t = _flows_t(case, ran, name)
        level_t = start_t + np.cumsum(made_t - used_t - ordered_t)
        can_be_scaled = made_t.any() and (used_t + ordered_t).any()
        factor, orders, how = 1.0, np.ones(case.axis.steps), ""
        for words, days in _STRETCHES_DAYS.items() if can_be_scaled else ():
            if silo.min_t <= level_t.min() and level_t.max() <= silo.capacity_t:
                break
            factor, stretch = made_t.sum() / (used_t + ordered_t).sum(), case.axis.day // days
            left_t, wanted_t = (np.bincount(stretch, t) for t in (made_t - factor * used_t, ordered_t))
            if how and not (wanted_t.all() and left_t.min() >= 0):
                break
            orders, how = np.full(len(stretch), factor) if not how else (left_t / wanted_t)[stretch], words
            level_t = start_t + np.cumsum(made_t - factor * used_t - orders * ordered_t)
        if how:
            remarks.append(
                f"The inferred hours do not fit the limits of {name}, so what is drawn from it is scaled {how}, "
                f"to {factor:.1%} of the scenario's in all."
            )
        # A schedule needs a step's room to reach a full silo.
        most_t = silo.capacity_t - max(
            (m.rate_t_per_h * case.axis.step_h for m in case.makers(name)), default=0
        )
        silo = replace(silo, final_t=max(min(float(level_t[-1]), most_t), 0.0))
        case = replace(_scaled(case, name, factor, orders), silos={**case.silos, name: silo})
        change_t[name] = float(level_t[-1]) + in_transit_t - start_t
    return case, change_t, remarks


def _flows_t(case: Case, ran: Schedule, silo: str) -> tuple[Floats, Floats, Floats, float]:
    """By step, what arrives, what machines draw and what is ordered; and what is still on its way at the end."""
    made_t, used_t, in_transit_t = np.zeros(case.axis.steps), np.zeros(case.axis.steps), 0.0
    if purchase := case.purchases.get(silo):
        made_t += ran.set_points[purchase.name] * purchase.most_t(case.axis.step_h)
    for unit in case.mills:
        run = Run.of(unit, unit.own(ran.commands[unit.machine]), unit.state_in(case.opening))
        output_t = run.throughput() * unit.rate_t_per_h * case.axis.step_h
        used_t += dict(unit.inputs).get(silo, 0.0) * output_t
        if unit.output == silo:
            made_t += (arriving_t := delayed(output_t, unit.delay_steps))
            in_transit_t += float(output_t.sum() - arriving_t.sum())
    return made_t, used_t, case.demand_t_per_h.get(silo, 0 * made_t) * case.axis.step_h, in_transit_t


def _scaled(case: Case, silo: str, factor: float, orders: Floats) -> Case:
    machines = {
        name: replace(
            machine,
            points=tuple(
                replace(
                    point,
                    inputs=tuple((s, ratio * (factor if s == silo else 1)) for s, ratio in point.inputs),
                )
                for point in machine.points
            ),
        )
        for name, machine in case.machines.items()
    }
    demand = {name: rate * (orders if name == silo else 1) for name, rate in case.demand_t_per_h.items()}
    return replace(case, machines=machines, demand_t_per_h=demand)
