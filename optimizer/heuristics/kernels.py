"""The dynamic program for one unit, compiled by Numba. The first run compiles it, and later ones load it."""

import math

import numpy as np
from numba import njit

from optimizer.heuristics.state_graph import LAST_RESORT, Permits, StateGraph
from scenarios.arrays import Floats, Ints

_ROUNDING = 1e-7
"""Of a step's output: a limit that is missed by less is kept."""
_SLACK_STEPS = 2
"""States reach this far beyond the least and the most output. Those further out are merged."""


@njit(cache=True)
def price_moves(graph: StateGraph, permits: Permits, t: int, cost: Floats) -> None:
    """By state and command, fill in what the move costs in step t. It is infinite where the move is barred."""
    for state in range(len(cost)):
        for k in range(cost.shape[1]):
            barred = graph.to[state, k] < 0 or (graph.starts[state, k] and not permits.may_start[t, k])
            cost[state, k] = np.inf if barred else graph.cost[state, k] + permits.cost[t, k]
        # A stop or a breakdown may cut short the run that the window inherits. Otherwise `permits` holds that on.
        if graph.is_young[state] and not (permits.inherits_run and state == permits.opening + t):
            cost[state, 0] = np.inf


@njit(cache=True)
def price_all_moves(graph: StateGraph, permits: Permits) -> Floats:
    """The same for every step, as the first index."""
    cost = np.empty((len(permits.cost), graph.to.shape[0], graph.to.shape[1]))
    for t in range(len(cost)):
        price_moves(graph, permits, t, cost[t])
    return cost


@njit(cache=True)
def reduced_costs(graph: StateGraph, cost: Floats, by_load: Floats, credit: Floats, most: float) -> Floats:
    """`cost` by step, state and command, less `credit` and with the change in the cost to go.

    That comes from a backward pass in which the machine is alone, pays `by_load[t]` and earns `credit` for its output.
    No state's cost to go lies more than `most` over the best one's.
    """
    reduced, later, now = np.empty(cost.shape), np.zeros(cost.shape[1]), np.zeros(cost.shape[1])
    for t in range(len(cost) - 1, -1, -1):
        for state in range(len(now)):
            now[state] = np.inf
            for k in range(cost.shape[2]):
                reduced[t, state, k] = cost[t, state, k] - credit[state, k] + later[graph.to[state, k]]
                now[state] = min(now[state], reduced[t, state, k] + by_load[t, graph.load[state, k]])
        least = now.min()
        for state in range(len(now)):
            later[state] = min(now[state] - least, most) if least < LAST_RESORT else 0.0
            for k in range(cost.shape[2]):
                reduced[t, state, k] -= later[state]
    return reduced


@njit(cache=True)
def walk(graph: StateGraph, permits: Permits, commands: Ints) -> tuple[Ints, Ints, float]:
    """The state before each of `commands` and after the last, the starts left then, and the cost of the moves."""
    states, left = np.full(len(commands) + 1, permits.opening), np.zeros(len(commands) + 1, np.int64)
    cost, total = np.empty(graph.to.shape), 0.0
    for t in range(len(commands)):
        price_moves(graph, permits, t, cost)
        state, k = states[t], commands[t]
        left[t + 1] = (left[t] if permits.starts_left[t] < 0 else permits.starts_left[t]) - graph.starts[
            state, k
        ]
        total += cost[state, k] if left[t + 1] >= 0 else np.inf
        states[t + 1] = graph.to[state, k if graph.to[state, k] >= 0 else 0]
    return states, left, total


@njit(cache=True)
def _missed(amount: float, limits: Floats, weights: Floats, t: int) -> float:
    """The price of the limits that `amount` misses after step t. Part of a step's output counts as a whole."""
    cost = 0.0
    if limits[0, t] - amount > _ROUNDING:
        cost += weights[0] * math.ceil(limits[0, t] - amount - _ROUNDING)
    if limits[1, t] - amount > _ROUNDING:
        cost += weights[1] * math.ceil(limits[1, t] - amount - _ROUNDING)
    if amount - max(limits[2, t], 0.0) > _ROUNDING:
        cost += weights[2] * math.ceil(amount - max(limits[2, t], 0.0) - _ROUNDING)
    return cost


@njit(cache=True)
def _band(limits: Floats, fastest: float, classes: float) -> tuple[Ints, Ints]:
    """The lowest class of output that is told apart after each step, and how many are.

    Output never falls and grows by at most `fastest`, so each step's limits narrow the band of the later ones too.
    """
    lowest, widths = np.zeros(limits.shape[1], np.int64), np.zeros(limits.shape[1], np.int64)
    low = high = 0.0
    for t in range(limits.shape[1]):
        high = min(max(limits[2, t], 0.0) + _SLACK_STEPS, high + fastest)
        low = max(min(max(limits[1, t] - _SLACK_STEPS, low), high - 2 * _SLACK_STEPS), 0.0)
        lowest[t] = int(low * classes)
        widths[t] = int(high * classes) - lowest[t] + 2
    return lowest, widths


@njit(cache=True)
def _hold(graph: StateGraph, cost: Floats) -> None:
    """Bar each start and stop, except where the machine cannot stay as it is."""
    for state in range(len(cost)):
        runs_on = False
        for k in range(1, cost.shape[1]):
            runs_on |= cost[state, k] < LAST_RESORT and not graph.starts[state, k]
        if runs_on:
            cost[state, 0] = np.inf
        elif cost[state, 0] < LAST_RESORT:
            cost[state][1:].fill(np.inf)


@njit(cache=True)
def search_one(
    graph: StateGraph,
    permits: Permits,
    output: Floats,
    step_cost: Floats,
    limits: Floats,
    weights: Floats,
    classes: float,
    stride: int,
) -> Ints:
    """A forward pass over the states, the starts left and the classes of `output` so far, and the way back.

    Each keeps the exact output of its cheapest way. `step_cost` is by step and place in `graph.loads_kw`. Starts and
    stops fall on every `stride`-th step, counted from the window's end, as that is a whole hour.
    """
    steps, moves = len(step_cost), np.empty((len(graph.to), graph.to.shape[1]))
    counts = ((permits.starts_left >= 0) & (permits.starts_left < steps)).any()
    tallies = permits.starts_left.max() + 1 if counts else 1
    lowest, widths = _band(limits, output.max(), classes)
    width = widths.max()
    size = len(moves) * tallies * width
    cost, amount = np.full(size, np.inf), np.zeros(size)
    next_cost, next_amount = np.full(size, np.inf), np.zeros(size)
    came_from, command = np.empty((steps, size), np.int32), np.empty((steps, size), np.int16)
    reached = np.zeros((steps + 1, len(moves) * tallies), np.bool_)
    cost[permits.opening * tallies * width], reached[0, permits.opening * tallies] = 0.0, True
    for t in range(steps):
        price_moves(graph, permits, t, moves)
        if (steps - t) % stride:
            _hold(graph, moves)
        fine_from, fine_to = max(limits[0, t], limits[1, t]), limits[2, t]
        used_width, first, last = widths[t - 1] if t else 1, lowest[t], widths[t] - 1
        for own in range(reached.shape[1]):
            if not reached[t, own]:
                continue
            state, used = own // tallies, own % tallies
            if counts and permits.starts_left[t] >= 0:
                used = tallies - 1 - permits.starts_left[t]
            for k in range(moves.shape[1]):
                then_used = used + (counts and graph.starts[state, k])
                if moves[state, k] == np.inf or then_used == tallies:
                    continue
                to = graph.to[state, k] * tallies + then_used
                reached[t + 1, to] = True
                more, made = moves[state, k] + step_cost[t, graph.load[state, k]], output[state, k]
                for at in range(own * width, own * width + used_width):
                    if cost[at] < np.inf:
                        total, new = amount[at] + made, cost[at] + more
                        if total < fine_from or total > fine_to:
                            new += _missed(total, limits, weights, t)
                        target = to * width + min(max(int(total * classes + 0.5) - first, 0), last)
                        if new < next_cost[target]:
                            next_cost[target], next_amount[target] = new, total
                            came_from[t, target], command[t, target] = at, k
            cost[own * width : own * width + used_width].fill(np.inf)
        cost, next_cost, amount, next_amount = next_cost, cost, next_amount, amount
    commands, at = np.zeros(steps, np.int64), int(np.argmin(cost))
    for t in range(steps - 1 if cost[at] < np.inf else -1, -1, -1):
        commands[t], at = command[t, at], came_from[t, at]
    return commands
