"""The closed loop: state, policy, plan, agents."""

from bisect import bisect_right
from collections.abc import Callable

from simpy.events import ProcessGenerator

from agents.clock import Phase
from agents.plant import Plant
from scenarios.inputs.case import Case
from sim.future import Future
from sim.policy import Policy
from sim.trace import Trace, collect

Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


def simulate(
    case: Case, policy: Policy, future: Future | None = None, progress: Progress | None = None
) -> Trace:
    """Run `policy` through `future`, which by default is the scenario as given."""
    future = future or Future.as_given(case)
    plant = Plant(case, future.pv_output_per_kw, future.demand_t_per_h, future.outages)
    news_steps = future.news_steps() | {event.notice_step for event in case.events}
    plant.clock.env.process(_control_room(plant, policy, future, news_steps, progress))
    plant.clock.run()
    return collect(case, plant, fixed=not policy.horizon_steps)


def _control_room(
    plant: Plant, policy: Policy, future: Future, news_steps: set[int], progress: Progress | None
) -> ProcessGenerator:
    """Asks the policy whenever its orders run out or there is news, and passes the orders on."""
    steps = plant.clock.steps
    news = [*sorted(news_steps if policy.horizon_steps else ()), steps]
    step = 0
    while step < steps:
        yield plant.clock.at(step, Phase.CONTROL)
        plan = policy.decide(plant.state(), future.forecast(step, policy.horizon_steps))
        until = min(step + plan.steps, news[bisect_right(news, step)], steps)
        if until == step:
            raise RuntimeError(f"The policy gave no orders for step {step}.")
        for name, machine in plant.machines.items():
            machine.orders[step:until] = plan.on[name][: until - step].tolist()
        if plan.peak_kw is not None:
            plant.switchboard.planned_peak_kw[step:until] = plan.peak_kw[: until - step].tolist()
        if (
            (battery := plant.switchboard.battery)
            and plan.battery_kw is not None
            and plan.pv_available_kw is not None
        ):
            battery.order(
                plan.battery_kw[: until - step].tolist(), plan.pv_available_kw[: until - step].tolist()
            )
        step = until
        if progress:
            progress(step / steps)
