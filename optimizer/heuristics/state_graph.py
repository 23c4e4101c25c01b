"""A machine's own limits in the form that the dynamic programs read: a state graph, and what each step permits."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimizer.planning.commitment import CommitmentBounds
from optimizer.planning.window import Window
from scenarios.arrays import Bools, Floats, Ints
from scenarios.model.equipment import Unit

LAST_RESORT = 1e18
"""The cost of being off while held on. That happens only where nothing else is left."""


class StateGraph(NamedTuple):
    """A state is the product that the machine is set up for, and how long it has been off or on.

    Tables are by state and command. Command 0 is off, and the others count through the products' operating points.
    """

    to: Ints
    """The next state, or -1 where the minimum times bar the command."""
    output: Floats
    """The step's throughput, as a share of that at its product's own point."""
    cost: Floats
    """Of a start and a changeover."""
    starts: Bools
    load: Ints
    """Where the machine's net power stands in `loads_kw`."""
    loads_kw: Floats
    """What it adds to the load, less the firm power that it drives. The first is that of being off."""
    is_young: Bools
    """By state, whether the run is under its minimum time."""


class Permits(NamedTuple):
    """What a window leaves open to one machine."""

    opening: int
    inherits_run: bool
    cost: Floats
    """By step and command: 0, infinite where the command is barred, or `LAST_RESORT`."""
    may_start: Bools
    """By step and command."""
    starts_left: Ints
    """As each day begins, and -1 in its other steps."""


def state_graph(window: Window, units: Sequence[Unit]) -> StateGraph:
    """Of a machine that makes the products `units`."""
    return _graph(tuple(units), _driven(window, units))


def _driven(window: Window, units: Sequence[Unit]) -> tuple[tuple[float, int], ...]:
    return tuple((source.firm_kw, source.warmup_steps) for source in window.case.driven_by(units[0]))


def _times(units: Sequence[Unit], driven: Sequence[tuple[float, int]]) -> tuple[int, int, int, int]:
    """The shortest run, the pause before another product, and the ages from which pauses and runs are all alike."""
    unit = units[0]
    run = 1 if unit.must_run else max(unit.min_on_steps, unit.heat_up_steps, 1)
    # A product keeps its own minimum pause, even if another is made in between.
    change = max(unit.changeover_steps, -((run - unit.min_off_steps) // 2)) * (len(units) > 1)
    warm = unit.heat_up_steps + max([unit.start_loss > 0, *(steps for _, steps in driven)])
    return run, change, max(unit.min_off_steps, change, 1), max(run, warm)


@lru_cache(maxsize=256)
def _graph(units: tuple[Unit, ...], driven: tuple[tuple[float, int], ...]) -> StateGraph:
    run, change, rested, settled = _times(units, driven)
    per_product = rested + settled + 2
    shape = len(units) * per_product, 1 + sum(len(unit.points) for unit in units)
    to, starts, (output, cost, net_kw) = (
        np.full(shape, -1),
        np.zeros(shape, dtype=bool),
        np.zeros((3, *shape)),
    )
    is_young = np.zeros(shape[0], dtype=bool)
    points = [
        (product, unit, k) for product, unit in enumerate(units) for k in range(1, len(unit.points) + 1)
    ]
    for state in range(shape[0]):
        set_up, phase = divmod(state, per_product)
        on_for, off_for = (phase - rested - 1, 0) if phase > rested else (-1, phase)
        is_young[state], to[state, 0] = 0 <= on_for < run, set_up * per_product + min(off_for + 1, rested)
        for command, (product, unit, k) in enumerate(points, start=1):
            at, is_start = (state, command), on_for < 0 or product != set_up
            if is_start and (
                is_young[state] or off_for < (unit.min_off_steps if product == set_up else change)
            ):
                continue
            age = 0 if is_start else on_for
            to[at], starts[at] = product * per_product + rested + 1 + min(age + 1, settled), is_start
            produced = age - unit.heat_up_steps
            output[at] = unit.speeds[k] * (produced >= 0) * (1 - unit.start_loss * (produced == 0))
            net_kw[at] = unit.added_kw[k] - sum(kw * output[at] for kw, steps in driven if produced >= steps)
            cost[at] = unit.start_cost * is_start + unit.changeover_cost * (product != set_up)
    loads_kw, load = np.unique(net_kw[:, 1:], return_inverse=True)
    load = np.hstack([np.zeros((shape[0], 1), dtype=np.int64), 1 + load.reshape(shape[0], -1)])
    return StateGraph(to, output, cost, starts, load, np.append(0.0, loads_kw), is_young)


def permits(window: Window, units: Sequence[Unit], bounds: Sequence[CommitmentBounds]) -> Permits:
    """For the graph of `units`, which have those bounds."""
    _, _, rested, settled = _times(units, _driven(window, units))
    set_up = next((place for place, each in enumerate(bounds) if each.is_set_up), 0)
    state, unit = bounds[set_up].state, units[0]
    phase = rested + 1 + min(state.age_steps, settled) if state.on else min(state.age_steps, rested)
    by_command = [each for unit, each in zip(units, bounds, strict=True) for _ in unit.points]
    may_run = np.array([np.ones(window.steps, dtype=bool), *(each.may_run for each in by_command)]).T
    held_on = (
        np.array([np.zeros(window.steps, dtype=bool), *(each.held_on for each in by_command)]).T & may_run
    )
    most = np.inf if unit.max_starts_per_day is None or unit.must_run else unit.max_starts_per_day
    left = (most - bounds[0].starts_taken).clip(0, window.steps).astype(np.int64)
    return Permits(
        opening=set_up * (rested + settled + 2) + phase,
        inherits_run=bool(state.on),
        cost=np.ascontiguousarray(
            np.where(may_run, LAST_RESORT * (held_on.any(axis=1)[:, None] & ~held_on), np.inf)
        ),
        may_start=np.array([may_run[:, 0], *(each.may_start for each in by_command)]).T.copy(),
        starts_left=np.where(np.diff(window.day, prepend=-1) > 0, left[window.day], -1),
    )
