"""The closed loop: state, policy, plan, agents."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from simpy.events import ProcessGenerator

from agents.clock import Clock, Phase
from agents.plant import Plant
from scenarios.model.case import Case
from scenarios.model.schedule import CURTAIL_COLUMN, source_column
from scenarios.model.state import PlantState
from sim.future import Future
from sim.policy import Forecast, KnownCase, Plan, Policy
from sim.trace import Trace, collect
from sim.uncertainty.known import known_case

Progress = Callable[[float], None]
"""Is told the share of the work that is done."""
_ORDER_DEPARTURE = 0.1
"""Of the planned rate of orders. A silo rides out less until the next plan."""


def simulate(
    case: Case,
    policy: Policy,
    future: Future | None = None,
    progress: Progress | None = None,
    opening: PlantState | None = None,
) -> Trace:
    """Run `policy` from the state `opening` through `future`. By default both are as the scenario gives them."""
    future, opening = future or Future.as_given(case), opening or case.opening
    actual = (
        replace(case, tariff=case.tariff.without_grid(future.grid_outages)) if future.grid_outages else case
    )
    if future.base_load_kw is not None:
        actual = replace(actual, base_load_kw=future.base_load_kw)
    plant = Plant(actual, opening, future.pv_output_per_kw, future.demand_t_per_h, future.outages)
    clock = plant.clock
    notices = {*future.notice_steps, *case.tariff.publication_steps(case.axis).tolist()}
    notices |= set(case.tariff.notice_steps.tolist())
    notices |= {step for begin, end in future.grid_outages for step in range(begin, end + 1)}
    clock.env.process(_announce(clock, notices | {event.notice_step for event in case.events}))
    clock.env.process(_control_room(plant, policy, known_case(case), future, progress))
    clock.run()
    return replace(
        collect(case, opening, plant, fixed=not policy.horizon_steps), grid_outages=future.grid_outages
    )


def _announce(clock: Clock, steps: Collection[int]) -> ProcessGenerator:
    """Call the control room whenever an order, an event, an alert or prices become known, or the grid is down."""
    for step in sorted(steps):
        yield clock.at(step, Phase.EVENTS)
        clock.alert()


def _control_room(
    plant: Plant, policy: Policy, case: KnownCase, future: Future, progress: Progress | None
) -> ProcessGenerator:
    """Asks the policy when its plan runs out, the alarm rings, or PV or orders depart from their forecast."""
    clock = plant.clock
    yield clock.at(0, Phase.CONTROL)
    while True:
        step, clock.alarm = clock.step, clock.env.event()
        known = future.forecast(case, step, policy.horizon_steps)
        plan = policy.decide(plant.state(step), known)
        if not plan.steps:
            raise RuntimeError(f"The policy gave no commands for step {step}.")
        _pass_on(plant, plan)
        if progress:
            progress(min((step + plan.steps) / clock.steps, 1.0))
        if not policy.horizon_steps:
            return
        looks = future.demand_forecasters or (future.pv_forecaster and plan.watch)
        for now in range(step + 1 if looks else step + plan.steps, step + plan.steps + 1):
            if clock.alarm in (yield clock.at(now, Phase.CONTROL) | clock.alarm):
                yield clock.at(clock.step, Phase.CONTROL)
                break
            if now < step + plan.steps and _departs(case, future, known, plan, now - step, now):
                break


def _departs(case: Case, future: Future, known: Forecast, plan: Plan, age: int, step: int) -> bool:
    """Whether the newest forecast for `step` lies so far from `known`, made `age` steps ago, that `plan` is void."""
    now = slice(step, step + 1)
    for silo, forecaster in future.demand_forecasters.items():
        planned = known.demand_t_per_h[silo][age]
        if abs(forecaster(now)[0] - planned) > _ORDER_DEPARTURE * planned:
            return True
    if not (future.pv_forecaster and plan.watch):
        return False
    pv_kw = case.solar_kw * future.pv_forecaster(now)[0]
    return not plan.watch.least_pv_kw[age] <= pv_kw <= plan.watch.most_pv_kw[age]


def _pass_on(plant: Plant, plan: Plan) -> None:
    """The agents get the whole plan, and a later one replaces what is left of it."""
    step, board = plant.clock.step, plant.switchboard
    count = min(plan.steps, plant.clock.steps - step)
    for name, machine in plant.machines.items():
        machine.commands[step : step + count] = plan.commands[name][:count].tolist()
    if plant.controller:
        plant.controller.peak_kw[step : step + count] = (
            plan.watch.peak_kw[:count] if plan.watch else float("inf")
        )
    steps, set_points = (
        slice(step, step + count),
        {name: each[:count] for name, each in plan.set_points.items()},
    )
    board.curtail_up_to_kw[steps] = set_points.get(CURTAIL_COLUMN, np.nan)
    board.planned_load_kw[step:] = np.nan
    if plan.solar_kw is not None:
        board.planned_solar_kw[steps] = plan.solar_kw[:count]
    if plan.net_load_kw is not None:
        board.planned_load_kw[steps] = plan.net_load_kw[:count]
        for name in board.used_kw:
            if (column := source_column(name)) in set_points:
                board.set_points_kw.setdefault(name, np.zeros(plant.clock.steps))[steps] = set_points[column]
    for store in board.stores:
        if store.spec.column in set_points:
            store.take_set_points(set_points[store.spec.column].tolist())
    for purchase in plant.purchases.values():
        purchase.ordered[steps] = set_points[purchase.spec.name].tolist()
