"""Commitment bounds: what each unit's own limits, its past and its stops leave open in a planning window."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.planning.targets import Targets
from scenarios.arrays import Bools, Ints
from scenarios.model.case import Case
from scenarios.model.equipment import Machine
from scenarios.model.state import MachineState, PlantState


@dataclass(frozen=True, eq=False)
class CommitmentBounds:
    """What a unit may do in each step of the window."""

    state: MachineState
    is_set_up: bool
    """Whether its product is the one that its machine made last."""
    may_run: Bools
    held_on: Bools
    """By its minimum time, or because it must run, or because a machine that must run needs it."""
    may_start: Bools
    """A start there leaves room for its minimum time."""
    starts_taken: Ints
    """By day of the window, the starts that are used up: today's so far, and those of its mill's other products."""

    def first(self, steps: int) -> "CommitmentBounds":
        """For the window's first steps only."""
        return replace(
            self, may_run=self.may_run[:steps], held_on=self.held_on[:steps], may_start=self.may_start[:steps]
        )


def ages(on: Bools, state: MachineState) -> Ints:
    """For each step, how many steps the machine has been on before it; negative while it is off."""
    step = np.arange(len(on))
    last_off = np.maximum.accumulate(np.where(on, -1 - state.on * state.age_steps, step))
    age: Ints = step - last_off - 1
    return age


def commitment_bounds(
    case: Case, state: PlantState, targets: Targets, steps: int
) -> dict[str, CommitmentBounds]:
    """By unit, for the `steps` from that of `state`."""
    # A run that starts late in the window must also fit before a stop that lies just beyond it.
    longest_run = max(max(m.min_on_steps, m.heat_up_steps) for m in case.machines.values())
    reach = min(steps + longest_run, case.axis.steps - state.step)
    step, ahead = np.arange(reach), slice(state.step, state.step + reach)
    states = {name: unit.state_in(state) for name, unit in case.units.items()}
    waits: dict[str, int] = {}
    allowed: dict[str, Bools] = {}

    def may_run(name: str) -> Bools:
        if name not in allowed:
            unit, now = case.units[name], states[name]
            mask = ~(targets.stopped[unit.machine][ahead] | case.off_hours[unit.machine][ahead])
            waits[name] = 0 if now.on else max(unit.min_off_steps - now.age_steps, 0)
            if now.broken_steps is not None:
                waits[name] = max(waits[name], expected_repair_steps(case, unit))
            mask[: waits[name]] = False
            for other in (states[sibling.name] for sibling in case.siblings(unit)):
                mask[: max(unit.changeover_steps - (0 if other.on else other.age_steps), 0)] = False
            if unit.needs_running:
                mask &= np.any([may_run(needed.name) for needed in case.units_of[unit.needs_running]], axis=0)
            if unit.must_run:  # it keeps its minimum pause after every stop
                for stop in np.flatnonzero(~mask & np.append(now.on, mask[:-1])):
                    mask[stop : stop + unit.min_off_steps] &= not (stop == 0 or mask[stop - 1])
            allowed[name] = mask
        return allowed[name]

    held_on, may_start = {}, {}
    for name, unit in case.units.items():
        now, mask, shortest = states[name], may_run(name), unit.shortest_run_steps
        next_bar = np.minimum.accumulate(np.where(mask, reach + shortest, step)[::-1])[::-1]
        may_start[name] = mask & ((next_bar - step >= shortest) | unit.must_run)
        runs_on = now.on and (not unit.needs_running or state.machines[unit.needs_running].on)
        to_go = min(shortest - now.age_steps, int(next_bar[0])) if runs_on else 0
        held_on[name] = mask if unit.must_run else step < to_go
    for name, unit in case.units.items():
        for link in case.chain(unit.machine)[1:]:
            needed = next(each for each in case.units_of[link.name] if each.is_set_up(state))
            held_on[needed.name] = held_on[needed.name] | held_on[name]
    later_days = int(case.axis.day[state.step + steps - 1] - case.axis.day[state.step])
    return {
        name: CommitmentBounds(
            states[name],
            unit.is_set_up(state),
            allowed[name][:steps],
            held_on[name][:steps],
            may_start[name][:steps],
            np.append(states[name].starts_today, np.zeros(later_days, dtype=np.int64)),
        )
        for name, unit in case.units.items()
    }


def expected_repair_steps(case: Case, machine: Machine) -> int:
    """A repair is expected to last its mean time from now, however long it has lasted."""
    return max(case.axis.steps_in(machine.settings.mttr_h or 0), 1)


def commit_steps(case: Case, state: PlantState, replan_steps: int) -> int:
    """Until the next regular re-plan, or until a repair is overdue."""
    broken = [case.machines[name] for name, now in state.machines.items() if now.broken_steps is not None]
    regular = replan_steps - state.step % replan_steps
    return min(regular, case.axis.steps - state.step, *(expected_repair_steps(case, m) for m in broken))
