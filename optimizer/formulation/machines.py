"""The block of machines. m is a unit, and t a step.

Minimum times are stated as turn-on and turn-off inequalities, which describe their convex hull
(Rajan and Takriti, 2005).
"""

from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from optimizer.formulation.statement import Statement
from optimizer.milp.model import Pyomo, t
from optimizer.planning.window import Window
from scenarios.model.equipment import Unit

UnitRule = Callable[[Statement, Unit], None]
_RULES: list[UnitRule] = []


def unit_rule(add_rule: UnitRule) -> UnitRule:
    """Have `add_machines` state this rule for every free unit."""
    _RULES.append(add_rule)
    return add_rule


def add_machines(model: Statement) -> None:
    """The machines' variables, and every rule for every free unit."""
    for unit in model.case.units.values():
        _declare(model, unit)
    for unit in model.free:
        for add_rule in _RULES:
            add_rule(model, unit)


def _declare(model: Statement, unit: Unit) -> None:
    name = unit.name
    if name not in model.structure.free:
        model.on[name] = model.by_step("fixed_on", lambda window: window.bounds[name].may_run)
        return
    model.on[name] = model.variable("on", name, within=pyo.Binary)[t]
    model.variable("start", name)
    modes = [model.variable("in_mode", name, n, within=pyo.Binary)[t] for n in range(2, len(unit.points) + 1)]
    model.at_point[name] = [model.on[name] - pyo.quicksum(modes), *modes]


def _was_on(model: Statement, unit: Unit, steps_ago: int) -> Pyomo:
    """on[m,t−steps_ago], also where that lies before the window"""

    def before(window: Window) -> ArrayLike:
        state, back = window.bounds[unit.name].state, steps_ago - np.arange(window.steps)
        return state.on & (back > 0) & (back <= state.age_steps)

    return model["on", unit.name][t - steps_ago] + model.by_step("was_on", before)


def _on_at_first(model: Statement, unit: Unit, steps: int) -> Pyomo:
    return model.in_first(steps, "on_before", lambda window: window.bounds[unit.name].state.on)


def _recent_starts(model: Statement, unit: Unit, steps: int) -> Pyomo:
    return pyo.quicksum(model["start", unit.name][t - k] for k in range(steps))


def _min_on_steps(unit: Unit) -> int:
    """A unit that must run has no choice, and a stop may cut its run short."""
    return 1 if unit.must_run else unit.shortest_run_steps


def _inherited_age(window: Window, unit: Unit) -> ArrayLike:
    """By step, the age of the run that the window inherits, for as long as that is held on; afterwards infinite."""
    bounds = window.bounds[unit.name]
    held = np.logical_and.accumulate(bounds.held_on & bounds.may_run) & bounds.state.on
    return np.where(held, bounds.state.age_steps + np.arange(window.steps), np.inf)


def throughput(model: Statement, unit: Unit, purpose: str, warmup_steps: int = 0) -> Pyomo:
    """In step t, as a share of that at its own point, once it has heated up and then produced for `warmup_steps`

    A run that cannot end sooner is hot unless it has just started: hot = on − recent starts.
    Any other is hot if it is on in t and in each of those steps before it.
    """
    name, wait = unit.name, unit.heat_up_steps + warmup_steps
    share = model.on[name]
    if wait > _min_on_steps(unit):
        share = model.all_of(("hot", purpose), [share, *(_was_on(model, unit, k + 1) for k in range(wait))])
    elif wait:
        heating = model.by_step("heating", lambda window: np.less(_inherited_age(window, unit), wait))
        share = share - _recent_starts(model, unit, wait) - heating
    if unit.start_loss and not warmup_steps:
        begins = model.by_step(
            "begins", lambda w: np.equal(_inherited_age(w, unit), wait) * w.bounds[name].state.loss_left
        )
        share = share - unit.start_loss * (model["start", name][t - wait] + begins)
    if not (wait or unit.start_loss):
        return pyo.quicksum(
            speed * at for speed, at in zip(unit.speeds[1:].tolist(), model.at_point[name], strict=True)
        )
    return share + pyo.quicksum(
        (speed - 1) * model.all_of(("mode_output", purpose, mode), [model["in_mode", name, mode][t], share])
        for mode, speed in enumerate(unit.speeds[2:].tolist(), start=2)
    )


@unit_rule
def add_one_mode(model: Statement, unit: Unit) -> None:
    """Σ in_mode[m,mode,t] ≤ on[m,t]"""
    if len(unit.points) > 1:
        model.require("one_mode", (unit.name,), model.at_point[unit.name][0] >= 0)


@unit_rule
def add_availability(model: Statement, unit: Unit) -> None:
    """held_on[m,t] ≤ on[m,t] ≤ may_run[m,t], which holds stops, repairs and the past's minimum times"""
    name = unit.name
    held = model.by_step("held_on", lambda window: window.bounds[name].held_on & window.bounds[name].may_run)
    model.require("least_on", (name,), model.on[name] >= held)
    model.require(
        "most_on", (name,), model.on[name] <= model.by_step("may_run", lambda w: w.bounds[name].may_run)
    )


@unit_rule
def add_run_count(model: Statement, unit: Unit) -> None:
    """runs[m,t] = runs[m,t−1] + throughput[m,t], for a unit that moves material"""
    if unit.flows_t_per_h:
        runs, made = model.variable("runs", unit.name), throughput(model, unit, unit.name)
        model.require("run_count", (unit.name,), runs[t] == runs[t - 1] + made)


@unit_rule
def add_interlock(model: Statement, unit: Unit) -> None:
    """on[m,t] ≤ on[needed,t]. A needed machine that must run is already in may_run."""
    needed = [
        each.name for each in model.case.units_of.get(unit.needs_running or "", ()) if not each.is_fixed
    ]
    if needed:
        model.require(
            "interlock", (unit.name,), model.on[unit.name] <= sum(model.on[name] for name in needed)
        )


@unit_rule
def add_starts(model: Statement, unit: Unit) -> None:
    """on[m,t] − on[m,t−1] ≤ start[m,t] ≤ may_start[m,t], at start_cost each"""
    name, on, start = unit.name, model["on", unit.name], model["start", unit.name]
    model.require("start", (name,), start[t] >= on[t] - on[t - 1] - _on_at_first(model, unit, 1))
    model.require(
        "most_starts", (name,), start[t] <= model.by_step("may_start", lambda w: w.bounds[name].may_start)
    )
    model.add_cost(unit.start_cost * start[t])


@unit_rule
def add_minimum_times(model: Statement, unit: Unit) -> None:
    """starts in the last min_on steps ≤ on[m,t], and starts in the last min_off steps ≤ 1 − on[m,t−min_off]

    For a time of one step, they only forbid a start that is none. That matters where starting lowers output.
    """
    name, run, pause = unit.name, _min_on_steps(unit), max(unit.min_off_steps, 1)
    is_slow = unit.heat_up_steps or unit.start_loss or any(s.warmup_steps for s in model.case.driven_by(unit))
    if run > 1 or is_slow:
        model.require("min_on", (name,), _recent_starts(model, unit, run) <= model.on[name])
    if pause > 1 or is_slow:
        earlier = model["on", name][t - pause] + _on_at_first(model, unit, pause)
        model.require("min_off", (name,), _recent_starts(model, unit, pause) + earlier <= 1)


@unit_rule
def add_starts_per_day(model: Statement, unit: Unit) -> None:
    """starts_today[t] = starts_today[t−1] on the same day + Σ start[m,t] over the mill's products ≤ starts_left[t]"""
    products: Sequence[Unit] = model.case.units_of[unit.machine]
    if (most := unit.max_starts_per_day) is None or unit.must_run or unit is not products[0]:
        return
    count = model.variable("starts_today", unit.machine)
    same_day = model.by_step("same_day", lambda window: np.diff(window.day, prepend=-1) == 0)
    left = model.by_step(
        "starts_left", lambda w: (most - w.bounds[unit.name].starts_taken[w.day]).clip(min=0)
    )
    starts = pyo.quicksum(model["start", product.name][t] for product in products)
    model.require("starts_today", (unit.machine,), count[t] == same_day * count[t - 1] + starts)
    model.require("max_starts", (unit.machine,), count[t] <= left)


@unit_rule
def add_changeovers(model: Statement, unit: Unit) -> None:
    """Σ set_up[m,t] over a mill's products = 1, and changeover[m,t] ≥ set_up[m,t] − set_up[m,t−1], at its cost

    on[m,t−k] ≤ set_up[m,t] for k up to the changeover's steps, so the next product waits that long.
    """
    name, products = unit.name, model.case.units_of[unit.machine]
    if len(products) == 1:
        return
    set_up, changeover = model.variable("set_up", name), model.variable("changeover", name)
    at_first = model.in_first(1, "set_up_before", lambda window: window.bounds[name].is_set_up)
    model.require("changeover", (name,), changeover[t] >= set_up[t] - set_up[t - 1] - at_first)
    model.add_cost(unit.changeover_cost * changeover[t])
    for k in range(unit.changeover_steps + 1):
        model.require("set_up", (name, k), model["on", name][t - k] <= set_up[t])
    if name == max(product.name for product in products):  # by now each has its variable
        model.require("one_product", (unit.machine,), sum(model["set_up", p.name][t] for p in products) == 1)
