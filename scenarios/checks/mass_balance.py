"""Can the plant serve its demand, and store what it must make? Necessary tests, made before any simulation."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.equipment import Unit

_SLACK_T = 1e-3


def bottlenecks(case: Case) -> Iterator[str]:
    """A sentence for each silo that runs short although its machines run whenever they may.

    Needs are carried upstream as cumulative tonnes, on the kindest reading (the leanest recipe, no transport
    time, no movable stop until the end), so a plant that can serve its demand is never told otherwise.
    """
    axis = case.axis
    hours = np.arange(1, axis.steps + 1) * axis.step_h
    to_make_t: dict[str, Floats] = {}
    for name in case.silos_downstream_first():
        silo, makers = case.silos[name], case.makers(name)
        drawn_t = np.cumsum(case.demand_t_per_h.get(name, np.zeros(axis.steps))) * axis.step_h
        for product in sorted({machine.output for machine, _ in case.users(name)} & to_make_t.keys()):
            drawn_t = drawn_t + _least_draw_t(case, name, product, to_make_t[product])
        keep_t = np.full(axis.steps, min(silo.min_t, case.opening.level_t[name]))
        keep_t[-1] = max(keep_t[-1], silo.final_t)
        to_make_t[name] = np.maximum.accumulate(np.maximum(drawn_t + keep_t - case.opening.level_t[name], 0))
        can_make_t = sum((_most_output_t(case, machine) for machine in makers), np.zeros(axis.steps))
        purchase = case.purchases.get(name)
        can_buy_t = np.cumsum(purchase.most_t(axis.step_h)) if purchase else 0.0
        can_make_t, names = can_make_t + can_buy_t, case.suppliers(name)
        short_t = to_make_t[name] - can_make_t
        if short_t.max() > _SLACK_T:
            worst = int(short_t.argmax())
            supply = (
                f"{' and '.join(names)} can make {can_make_t[worst] / hours[worst]:,.1f} t/h"
                if names
                else "no machine makes it"
            )
            yield (
                f"The plant cannot serve its demand and keep its stock: {name} is the bottleneck. Up to "
                f"{axis.local(worst + 1):%Y-%m-%d %H:%M} it needs {to_make_t[name][worst] / hours[worst]:,.1f}"
                f" t/h on average, and {supply}, which is at least {short_t[worst]:,.0f} t short. "
                "Lower the demand or final_t, or add capacity."
            )
            to_make_t[name] = np.minimum(to_make_t[name], can_make_t)
        to_make_t[name] = np.maximum(to_make_t[name] - can_buy_t, 0)


def surpluses(case: Case) -> Iterator[str]:
    """A sentence for each silo that machines which must run overfill, although all downstream take what they can."""
    axis = case.axis
    room_t: dict[str, Floats] = {}
    for name in case.silos_downstream_first():
        silo = case.silos[name]
        taken_t = np.cumsum(case.demand_t_per_h.get(name, np.zeros(axis.steps))) * axis.step_h
        for product in sorted({machine.output for machine, _ in case.users(name)}):
            taken_t = taken_t + _most_draw_t(case, name, product, room_t.get(product, np.inf))
        room_t[name] = silo.capacity_t - case.opening.level_t[name] + taken_t
        forced = [machine for machine in case.makers(name) if machine.must_run]
        excess_t = sum((_least_output_t(case, machine) for machine in forced), -room_t[name])
        if excess_t.max() > _SLACK_T and not case.uncertainty.breakdowns:
            yield (
                f"The plant cannot sell or store what {' and '.join(m.name for m in forced)} must make: {name} is "
                f"full by {axis.local(int((excess_t > _SLACK_T).argmax()) + 1):%Y-%m-%d %H:%M} at the latest, and "
                f"{excess_t.max():,.0f} t find no room. Raise the demand, add stops, or set must_run: false."
            )


def _most_draw_t(case: Case, silo: str, product: str, room_t: Floats | float) -> Floats:
    """Cumulative draw on `silo` by the machines that make `product`, which has `room_t` besides their lines."""
    users = [(machine, ratio) for machine, ratio in case.users(silo) if machine.output == product]
    on_lines_t = sum((m.delay_steps + 1) * m.rate_t_per_h * case.axis.step_h for m, _ in users)
    flat_out_t = sum(ratio * _most_output_t(case, machine) for machine, ratio in users)
    return np.asarray(np.minimum(flat_out_t, max(ratio for _, ratio in users) * (room_t + on_lines_t)))


def _least_output_t(case: Case, machine: Unit) -> Floats:
    """Cumulative deliveries of a machine that must run, if all the steps that it can lose came first."""
    chain = case.chain(machine.machine)
    stops = [stop for link in chain for stop in link.stops]
    restart_steps = sum(link.heat_up_steps + link.min_off_steps for link in chain)
    lost_steps = machine.delay_steps + restart_steps * (len(stops) + 1)
    lost_steps += sum(max(end - begin for begin, end in stop.options) for stop in stops)
    lost_steps += sum(end - begin + restart_steps + 1 for link in chain for begin, end in link.off_hours)
    run_steps = (np.arange(1, case.axis.steps + 1) - lost_steps).clip(min=0)
    return np.asarray(run_steps * machine.rate_t_per_h * machine.speeds[1:].min() * case.axis.step_h)


def _least_draw_t(case: Case, silo: str, product: str, product_t: Floats) -> Floats:
    makers = case.makers(product)
    ratios = [dict(machine.inputs).get(silo, 0.0) for machine in makers]
    forced_t = np.zeros(case.axis.steps)
    for machine, ratio in zip(makers, ratios, strict=True):
        if machine.is_fixed and not (
            machine.off_hours or machine.stops or machine.needs_running or machine.heat_up_steps
        ):
            forced_t += ratio * _most_output_t(case, machine) * case.opening.machines[machine.machine].on
    return np.maximum(min(ratios) * product_t, forced_t)


def _most_output_t(case: Case, machine: Unit) -> Floats:
    """Cumulative output when it runs whenever its stops, and those of the machines that it needs, allow."""
    free = np.ones(case.axis.steps, dtype=bool)
    movable_steps = 0
    for link in case.chain(machine.machine):
        free &= ~(link.stopped(case.axis.steps) | case.off_hours[link.name])
        movable_steps = max(
            movable_steps, sum(s.usual[1] - s.usual[0] for s in link.stops if s.movable and not s.recurs)
        )
    run_steps = np.minimum(np.cumsum(free), min(free.sum(), case.axis.steps - movable_steps))
    output_t: Floats = run_steps * machine.rate_t_per_h * machine.speeds.max() * case.axis.step_h
    return output_t
