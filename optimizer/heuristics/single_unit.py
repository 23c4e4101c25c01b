"""Single-unit dynamic programming: the cheapest commands for one unit, given all the others."""

from collections.abc import Sequence

import numpy as np

from optimizer import tuning
from optimizer.heuristics.state_graph import Permits, StateGraph, permits, state_graph
from optimizer.planning.commitment import CommitmentBounds
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.equipment import Unit

_EARLY = 1e-7
"""Of a step's mean cost, from the window's first step to its last. It settles ties in favour of running early."""


def cheapest_commands(
    unit: Unit,
    graph: StateGraph,
    allowed: Permits,
    output: Floats,
    step_cost: Floats,
    limits: Floats,
    weights: Sequence[float],
    stride: int = 1,
) -> Ints:
    """The commands that keep the machine's own limits at the least cost. If none do, it is off throughout.

    A step in which the machine is on costs `step_cost[k, t]` more than off, where k counts its loads. The rows of
    `limits` hold, by step, the unit's `output` so far that is wanted, the least and the most, in full steps at its
    own point. Each has a weight for a step's output missed. Starts and stops are a multiple of `stride` steps apart.
    """
    from optimizer.heuristics.kernels import search_one  # brings in Numba

    steps = step_cost.shape[1]
    later = _EARLY * (float(np.abs(step_cost).mean()) or 1.0) * np.arange(1, steps + 1) / steps
    by_step = np.vstack([np.zeros(steps), step_cost + later]).T.copy()
    classes = (1 if unit.counts_whole_steps else tuning.CLASSES_PER_STEP) / stride
    commands: Ints = search_one(
        graph,
        allowed,
        output,
        by_step,
        np.ascontiguousarray(limits),
        np.array(weights, dtype=float),
        classes,
        stride,
    )
    return commands


def cheapest_runs(
    window: Window,
    unit: Unit,
    bounds: CommitmentBounds,
    step_cost: Floats,
    limits: Floats,
    weights: Sequence[float],
) -> Ints:
    """The same for a unit on its own, whose `step_cost` is by operating point."""
    graph = state_graph(window, [unit])
    load = np.zeros_like(graph.load) + np.arange(graph.load.shape[1])
    graph = graph._replace(load=load, cost=np.where(graph.starts, float(unit.start_cost), 0.0))
    return cheapest_commands(
        unit, graph, permits(window, [unit], [bounds]), graph.output, step_cost, limits, weights
    )
