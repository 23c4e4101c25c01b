"""The nearest schedule that keeps every rule: the fewest changes, and among those the least cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from optimizer.closed_loop import Operation, follow
from optimizer.studies.conflict import find_conflict
from optimizer.studies.whole_run import WholeRun
from scenarios.arrays import Bools, Ints, within
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from sim.violations.evidence import stops_taken

_MAX_COST_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class Repair:
    """What the search for the nearest schedule found."""

    operation: Operation | None
    """The repaired schedule, as the agents played it."""
    proven: bool
    """No schedule has fewer changes or, where none was found, none exists."""
    conflict: tuple[str, ...] = ()
    timed_out: bool = False
    """The solver reached its time limit, so another machine may give another repair."""


def repair_schedule(case: Case, played: Operation, optimized: Operation) -> Repair:
    """Movable stops stay where the plan leaves most room. If that fails, they go where the optimizer put them."""
    if not played.outcome.violations:
        return Repair(played, proven=True)
    given = played.trace.schedule.commands
    placements = [_stopped(case, given)]
    movable = any(stop.movable for machine in case.machines.values() for stop in machine.stops)
    if movable:
        placements.append(_stopped(case, optimized.trace.schedule.commands))
    timed_out = False
    for stopped in placements:
        run = WholeRun(case, stopped)
        schedule, proven = _nearest(run, given, min(case.control.mip_gap, _MAX_COST_GAP))
        timed_out |= run.timed_out
        for option in _with_either_set_points(schedule, played) if schedule else ():
            if not (checked := follow(case, option)).outcome.violations:
                return Repair(checked, proven and not movable, timed_out=timed_out)
    if not optimized.outcome.violations:
        return Repair(optimized, proven=False, timed_out=timed_out)
    impossible = proven and schedule is None
    return Repair(None, impossible, tuple(find_conflict(case, stopped)) if impossible else (), timed_out)


def _with_either_set_points(schedule: Schedule, played: Operation) -> list[Schedule]:
    """First with what the stores could do of their given set-points, then with the solver's set-points."""
    done = {each.store.column: each.power_kw for each in played.trace.stores.values()}
    return [replace(schedule, set_points={**schedule.set_points, **done}), schedule] if done else [schedule]


def _nearest(run: WholeRun, given: Mapping[str, Ints], cost_gap: float) -> tuple[Schedule | None, bool]:
    """The schedule, and whether the search for the fewest changes finished."""
    problem = run.problem
    distance = np.zeros(len(problem.cost))
    for unit in run.window.free:
        # A step that changes from one product to another is one change, which the first product counts.
        commands, columns = given[unit.machine], run.columns
        own = unit.own(commands)
        distance[columns("on", unit.name)] = 1.0 * (commands == 0) - (own == 1)
        for mode in range(2, len(unit.points) + 1):
            distance[columns("in_mode", unit.name, mode)] = 1.0 * (own == 1) - (own == mode)
    ones = float((distance < 0).sum())
    fewest = run.solve(replace(problem, cost=distance, offset=ones), gap=0)
    if fewest.values is None:
        return None, fewest.proven
    as_near = problem.with_rows(distance[None], -np.inf, round(fewest.objective - ones) + 0.5)
    cheapest = run.solve(as_near, cost_gap, start=fewest.values)
    return run.schedule(fewest if cheapest.values is None else cheapest), fewest.proven


def _stopped(case: Case, commands: Mapping[str, Ints]) -> dict[str, Bools]:
    return {
        name: within((span for _, span in stops_taken(machine, commands[name] > 0)), case.axis.steps)
        for name, machine in case.machines.items()
    }
