"""Silo levels projected over a planning window, and the goals that they can reach."""

from collections.abc import Mapping

import numpy as np

from optimizer.planning.commitment import CommitmentBounds
from optimizer.planning.fixed_load import Run
from optimizer.planning.targets import Targets
from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.equipment import Unit


def delayed(values: Floats, steps: int) -> Floats:
    """`values` moved later by `steps`, with zeros before."""
    return np.concatenate([np.zeros(min(steps, len(values))), values[: max(len(values) - steps, 0)]])


def add_flows(levels_t: dict[str, Floats], unit: Unit, throughput: Floats, step_h: float) -> None:
    """Move the silos' projected levels by what `unit` draws and makes."""
    run_h = np.cumsum(throughput) * step_h
    for silo, rate_t_per_h, delay_steps in unit.flows_t_per_h:
        levels_t[silo] = levels_t[silo] + rate_t_per_h * (
            delayed(run_h, delay_steps) if delay_steps else run_h
        )


def flat_out(unit: Unit, bounds: CommitmentBounds) -> Floats:
    """By step, its throughput if it runs at its fastest whenever it may."""
    return Run.of(unit, bounds.may_run * unit.speeds.argmax(), bounds.state).throughput()


def most_made_t(unit: Unit, bounds: CommitmentBounds, step_h: float) -> Floats:
    """The most that it can have delivered to its silo by each step."""
    return delayed(np.cumsum(flat_out(unit, bounds)) * (unit.rate_t_per_h * step_h), unit.delay_steps)


def margin_level_t(
    case: Case, name: str, machines: Mapping[str, CommitmentBounds], fixed_t: Floats
) -> Floats | float:
    """Safety stock plus the larger of margin and buffer, or what its machines can reach with a step to spare."""
    silo, step_h = case.silos[name], case.axis.step_h
    margin_t = min(case.control.margin_h * case.draw_t_per_h(name), (silo.capacity_t - silo.min_t) / 2)
    margin_t = max(margin_t, silo.buffer_t)
    if not margin_t:
        return 0.0
    makers = [machine for machine in case.makers(name) if not machine.is_fixed]
    most_t = fixed_t + sum(most_made_t(m, machines[m.name], step_h) - m.rate_t_per_h * step_h for m in makers)
    free_draw_t_per_h = sum(
        ratio * user.rate_t_per_h for user, ratio in case.users(name) if not user.is_fixed
    )
    most_t -= min(free_draw_t_per_h, case.draw_t_per_h(name)) * step_h * np.arange(1, len(most_t) + 1)
    return np.minimum(silo.min_t + margin_t, most_t)


def reachable_targets_t(
    case: Case,
    machines: Mapping[str, CommitmentBounds],
    fixed_t: Mapping[str, Floats],
    can_buy_t: Mapping[str, Floats],
    targets: Targets,
) -> dict[str, float]:
    """Targets that do not compete: a silo keeps what is left once those downstream have reached theirs."""
    step_h = case.axis.step_h
    targets_t: dict[str, float] = {}
    to_make_t: dict[str, float] = {}
    for name in case.silos_downstream_first():
        makers = [machine for machine in case.makers(name) if not machine.is_fixed]
        ratios: dict[str, float] = {}
        for user, ratio in case.users(name):
            if not user.is_fixed:
                ratios[user.output] = max(ratios.get(user.output, 0.0), ratio)
        end_t = float(fixed_t[name][-1]) - sum(r * to_make_t.get(silo, 0.0) for silo, r in ratios.items())
        most_t = sum(float(most_made_t(m, machines[m.name], step_h)[-1]) for m in makers)
        batch_t = max((m.rate_t_per_h * step_h * max(m.min_on_steps, 1) for m in makers), default=0.0)
        step_t = max((m.rate_t_per_h * step_h for m in makers), default=0.0)
        targets_t[name] = min(
            targets.target_t[name], end_t + most_t + can_buy_t[name][-1], case.silos[name].capacity_t - step_t
        )
        to_make_t[name] = min(max(targets_t[name] - end_t, 0.0) + batch_t, most_t)
    return targets_t
