"""The dynamic program for a few machines and the store together, compiled by Numba.

This is discrete differential dynamic programming (Heidari et al., 1971): only paths whose stock stays in a corridor
around the present schedule's are followed. A *cell* is one class of each stock and of the store's charge. A *label*
is the cheapest known way to one cell and one state of the machines.
As in a beam search, each step keeps only its best labels.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from optimizer.heuristics.group_tables import Machines, Path, Silos, Supply
from scenarios.arrays import Floats, Ints

_SAME = 1e-6
"""Tonnes or kWh within which two paths have met."""
_MIX = 6364136223846793005
"""An odd multiplier that spreads states and classes over 64 bits."""
_WIDER = 1.5
"""A move that lies this many times further behind than the last step kept is not worked out."""
_ROOM = 16
"""For the labels that a step finds, as a multiple of those that it keeps."""
# Without reference counts, a call costs next to nothing. Such a function may not allocate.
_inner = njit(cache=True, _nrt=False, forceinline=True, error_model="numpy")


class Labels(NamedTuple):
    """Those of one step. Label 0 is the cheapest way to the exact state of the present schedule."""

    cost: Floats
    rank: Floats
    """The cost less the worth of what has been made and stored, plus an estimate of the cost to go."""
    stored_kwh: Floats
    parent: Ints
    cell: Ints
    states: Ints
    starts_left: Ints
    commands: Ints
    sent_t: Floats
    """These four are by machine too."""
    stock_t: Floats
    """By silo too: the machines' net flow so far, with what is in transit."""


class Table(NamedTuple):
    """A hash table that each step begins empty."""

    step: Ints
    key: Ints
    value: Ints


class History(NamedTuple):
    """By step and kept label. It serves the way back, and tells what is in transit."""

    parent: NDArray[np.int32]
    stored_kwh: Floats
    commands: NDArray[np.int16]
    sent_t: Floats


class Work(NamedTuple):
    """Room that every step uses anew."""

    found: Labels
    move: Labels
    """The one that is being worked out."""
    by_cell: Table
    by_label: Table
    cell_ranks: Floats
    scores: Floats
    options: Ints
    digits: Ints
    transit_t: Floats


@njit(cache=True)
def _labels(size: int, machines: int, silos: int) -> Labels:
    cost, rank, stored_kwh = np.zeros(size), np.zeros(size), np.zeros(size)
    parent, cell, shape = np.zeros(size, np.int64), np.zeros(size, np.int64), (size, machines)
    states, starts_left, commands = (
        np.zeros(shape, np.int64),
        np.zeros(shape, np.int64),
        np.zeros(shape, np.int64),
    )
    return Labels(
        cost,
        rank,
        stored_kwh,
        parent,
        cell,
        states,
        starts_left,
        commands,
        np.zeros(shape),
        np.zeros((size, silos)),
    )


@njit(cache=True)
def _table(room: int) -> Table:
    size = 2 ** int(math.log2(room) + 2)
    return Table(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64))


@_inner
def _look_up(table: Table, t: int, key: int, if_new: int) -> int:
    slot = (key >> 32) & (len(table.key) - 1)
    while table.step[slot] == t + 1 and table.key[slot] != key:
        slot = (slot + 1) & (len(table.key) - 1)
    if table.step[slot] != t + 1:
        table.step[slot], table.key[slot], table.value[slot] = t + 1, key, if_new
    return int(table.value[slot])


@_inner
def _copy(source: Labels, n: int, target: Labels, at: int) -> None:
    target.cost[at], target.rank[at], target.stored_kwh[at] = (
        source.cost[n],
        source.rank[n],
        source.stored_kwh[n],
    )
    target.parent[at], target.cell[at] = source.parent[n], source.cell[n]
    for m in range(source.states.shape[1]):
        target.states[at, m], target.starts_left[at, m] = source.states[n, m], source.starts_left[n, m]
        target.commands[at, m], target.sent_t[at, m] = source.commands[n, m], source.sent_t[n, m]
    for silo in range(source.stock_t.shape[1]):
        target.stock_t[at, silo] = source.stock_t[n, silo]


@njit(cache=True)
def search_corridor(
    machines: Machines, silos: Silos, supply: Supply, path: Path, beam: float, most: int
) -> tuple[Ints, Floats]:
    """The commands, and the store's charge after each step. They cost no more than `path`, if that is lawful.

    A step keeps at most `most` labels besides label 0, and none that lies more than `beam` behind in its cell.
    """
    steps, count, silo_count, room = len(supply.cost), len(machines.delay), len(silos.reach_t), _ROOM * most
    kept, by_machine = _labels(most + 1, count, silo_count), (steps, most + 1, count)
    past = History(
        np.empty(by_machine[:2], np.int32),
        np.empty(by_machine[:2]),
        np.empty(by_machine, np.int16),
        np.empty(by_machine),
    )
    work = Work(
        _labels(room, count, silo_count),
        _labels(1, count, silo_count),
        _table(room),
        _table(room),
        np.zeros(room),
        np.zeros(room),
        np.zeros((count, machines.to.shape[2] + 1), np.int64),
        np.zeros(count, np.int64),
        np.zeros(silo_count),
    )
    labels, width, kept.stored_kwh[0] = 1, np.inf, path.stored_kwh[0]
    for m in range(count):
        kept.states[0, m] = path.states[0, m]
    for t in range(steps):
        found, cells = _extend(machines, silos, supply, path, past, work, kept, labels, t, beam, width)
        labels, width = _keep_best(work.found, found, work.cell_ranks[:cells], beam, work.scores, kept)
        for n in range(labels):
            past.parent[t, n], past.stored_kwh[t, n] = kept.parent[n], kept.stored_kwh[n]
            for m in range(count):
                past.commands[t, n, m], past.sent_t[t, n, m] = kept.commands[n, m], kept.sent_t[n, m]
    commands, stored_kwh, n = (
        np.zeros((count, steps), np.int64),
        np.zeros(steps),
        int(np.argmin(kept.cost[:labels])),
    )
    for t in range(steps - 1 if kept.cost[n] < np.inf else -1, -1, -1):
        for m in range(count):
            commands[m, t] = past.commands[t, n, m]
        stored_kwh[t], n = past.stored_kwh[t, n], past.parent[t, n]
    return commands, stored_kwh


@_inner
def _extend(
    machines: Machines,
    silos: Silos,
    supply: Supply,
    path: Path,
    past: History,
    work: Work,
    kept: Labels,
    labels: int,
    t: int,
    beam: float,
    width: float,
) -> tuple[int, int]:
    """Fill `work.found` with every move from the labels `kept`, unless it lies `width` behind the best so far.

    Returns how many labels and how many cells that gives.
    """
    found, move = work.found, work.move
    found.cost[0], count, cells, best = np.inf, 1, 0, np.inf
    for n in range(labels):
        _in_transit(machines, past, t, n, work.transit_t)
        for number in range(_options(machines, kept, t, n, work.options) if kept.cost[n] < np.inf else 0):
            _next_digits(work.digits, work.options, number)
            load, states_key, on_path = _switch(machines, path, kept, t, n, work.options, work.digits, move)
            if move.rank[0] + supply.least_cost[t, load] > best + width and not on_path:
                continue
            stock_key, meets = _move_stock(machines, silos, path, kept, t, n, work.transit_t, move)
            cost, rank, tried_kw = move.cost[0], move.rank[0], np.inf
            for choice in range(supply.choices_kw.shape[2] + 1 if cost < np.inf else 0):
                kw = _store_kw(supply, path, t, load, choice, kept.stored_kwh[n])
                if kw == tried_kw:
                    continue
                _dispatch(supply, t, load, kw, kept.stored_kwh[n], cost, rank, move)
                tried_kw, best = kw, min(best, move.rank[0])
                if on_path and meets and abs(move.stored_kwh[0] - path.stored_kwh[t + 1]) < _SAME:
                    if move.cost[0] < found.cost[0]:
                        _copy(move, 0, found, 0)
                elif move.rank[0] < best + width and max(count, cells) < len(found.cost):
                    key = (stock_key + math.floor(move.stored_kwh[0] / supply.class_kwh + _SAME)) * _MIX
                    count, cells = _enter(work, t, key, states_key, beam, int(count), int(cells))
    return count, cells


@_inner
def _enter(
    work: Work, t: int, cell_key: int, states_key: int, beam: float, count: int, cells: int
) -> tuple[int, int]:
    """Make a label of `work.move`, if it is the best of its kind. Returns the new numbers of labels and of cells."""
    rank, cell = work.move.rank[0], _look_up(work.by_cell, t, cell_key, cells)
    if cell == cells or rank < work.cell_ranks[cell]:
        work.cell_ranks[cell], cells = rank, max(cells, cell + 1)
    if rank <= work.cell_ranks[cell] + beam:
        at = _look_up(work.by_label, t, (cell_key + states_key) * _MIX, count)
        if at == count or rank < work.found.rank[at]:
            _copy(work.move, 0, work.found, at)
            work.found.cell[at], count = cell, max(count, at + 1)
    return count, cells


@_inner
def _in_transit(machines: Machines, past: History, t: int, n: int, transit_t: Floats) -> None:
    """By silo, fill in what label n sent before step t and has not arrived by its end."""
    for silo in range(len(transit_t)):
        transit_t[silo] = 0.0
    for m in range(len(machines.delay)):
        back = n
        for earlier in range(t - 1, max(t - machines.delay[m], -1), -1):
            if past.sent_t[earlier, back, m]:
                transit_t[machines.silo[m, past.commands[earlier, back, m]]] += past.sent_t[earlier, back, m]
            back = past.parent[earlier, back]


@_inner
def _options(machines: Machines, kept: Labels, t: int, n: int, options: Ints) -> int:
    """By machine, fill in how many commands are open to it, and then those. Returns the number of combinations."""
    combinations = 1
    for m in range(len(options)):
        if machines.starts_left[m, t] >= 0:
            kept.starts_left[n, m] = machines.starts_left[m, t]
        state, count = kept.states[n, m], 0
        for k in range(machines.to.shape[2]):
            if (
                machines.cost[t, m, state, k] < np.inf
                and kept.starts_left[n, m] >= machines.starts[m, state, k]
            ):
                count += 1
                options[m, count] = k
        options[m, 0] = count
        combinations *= count
    return combinations


@_inner
def _next_digits(digits: Ints, options: Ints, number: int) -> None:
    """Count through the combinations of `options`, like an odometer."""
    for m in range(len(digits)):
        if number and digits[m] < options[m, 0]:
            digits[m] += 1
            return
        digits[m] = 1


@_inner
def _switch(
    machines: Machines, path: Path, kept: Labels, t: int, n: int, options: Ints, digits: Ints, move: Labels
) -> tuple[int, int, bool]:
    """Begin `move` from label n. Returns the combination, their states' key, and whether `path` has those."""
    cost, rank, load, key, on_path = kept.cost[n], kept.rank[n], 0, 0, True
    for m in range(len(digits)):
        state, k = kept.states[n, m], options[m, digits[m]]
        to, left = machines.to[m, state, k], kept.starts_left[n, m] - machines.starts[m, state, k]
        move.commands[0, m], move.states[0, m], move.starts_left[0, m] = k, to, left
        cost, load = cost + machines.cost[t, m, state, k], load + machines.load[m, state, k]
        rank += machines.reduced_cost[t, m, state, k]
        mixed = (1 + to + machines.twin[m] * machines.to.shape[1]) * _MIX
        key += mixed * (mixed >> 32)
        on_path &= to == path.states[t + 1, m] and left >= path.starts_left[t + 1, m]
    move.cost[0], move.rank[0], move.parent[0] = cost, rank, n
    return load, key, on_path


@_inner
def _move_stock(
    machines: Machines,
    silos: Silos,
    path: Path,
    kept: Labels,
    t: int,
    n: int,
    transit_t: Floats,
    move: Labels,
) -> tuple[int, bool]:
    """Add the flows to `move`, and the price of limits missed. Returns its stock's key, and whether `path` has it."""
    cost, key, meets = 0.0, 0, True
    for m in range(len(machines.delay)):
        move.sent_t[0, m] = 0.0
    for silo in range(len(transit_t)):
        stock_t, late_t = kept.stock_t[n, silo], transit_t[silo]
        for m in range(len(machines.delay)):
            k = move.commands[0, m]
            flow_t = machines.output[m, kept.states[n, m], k] * machines.tonnes[m, k, silo]
            stock_t += flow_t
            if machines.silo[m, k] == silo:
                move.sent_t[0, m] = flow_t
                late_t += flow_t if machines.delay[m] else 0.0
        move.stock_t[0, silo], ahead_t, level_t = (
            stock_t,
            stock_t - path.stock_t[t + 1, silo],
            stock_t - late_t,
        )
        if abs(ahead_t) > silos.reach_t[silo]:
            cost = np.inf
            break
        key, meets = (
            (key + math.floor(ahead_t / silos.class_t[silo] + 0.5)) * _MIX,
            meets and abs(ahead_t) < _SAME,
        )
        cost += silos.weights[silo, 0] * max(silos.limits_t[t, silo, 0] - level_t, 0.0)
        cost += silos.weights[silo, 1] * max(silos.limits_t[t, silo, 1] - level_t, 0.0)
        cost += silos.weights[silo, 2] * max(level_t - silos.limits_t[t, silo, 2], 0.0)
    move.cost[0] += cost
    move.rank[0] += cost
    return key, meets


@_inner
def _store_kw(supply: Supply, path: Path, t: int, load: int, choice: int, stored_kwh: float) -> float:
    """That choice, as far as the charge allows. The one after the last leads back to the path's charge."""
    if not supply.energy_kwh:
        return 0.0
    gain_kwh = path.stored_kwh[t + 1] - stored_kwh
    kw = -gain_kwh / (supply.gain_h[0] if gain_kwh > 0 else supply.gain_h[1])
    if choice < supply.choices_kw.shape[2]:
        kw = supply.choices_kw[t, load, choice]
    kw = max(kw, supply.store_kw[t, load, 0], (stored_kwh - supply.energy_kwh) / supply.gain_h[0])
    return float(min(kw, supply.store_kw[t, load, -1], stored_kwh / supply.gain_h[1]))


@_inner
def _dispatch(
    supply: Supply, t: int, load: int, kw: float, stored_kwh: float, cost: float, rank: float, move: Labels
) -> None:
    """Finish `move`, which has that `cost` and `rank` so far, with the store at `kw`."""
    corner = 0
    while supply.store_kw[t, load, corner] < kw:
        corner += 1
    more = supply.cost[t, load, corner]
    if corner and more < np.inf:
        high_kw, low_kw = supply.store_kw[t, load, corner], supply.store_kw[t, load, corner - 1]
        more += (supply.cost[t, load, corner - 1] - more) * (high_kw - kw) / (high_kw - low_kw)
    gain_kwh = -kw * (supply.gain_h[0] if kw < 0 else supply.gain_h[1])
    if t == len(supply.cost) - 1:
        more += supply.shortfall * max(supply.closing_kwh - stored_kwh - gain_kwh - _SAME, 0.0)
    move.stored_kwh[0], move.cost[0], move.rank[0] = (
        stored_kwh + gain_kwh,
        cost + more,
        rank + more - supply.worth * gain_kwh,
    )


@_inner
def _keep_best(
    found: Labels, count: int, cell_ranks: Floats, beam: float, scores: Floats, kept: Labels
) -> tuple[int, float]:
    """Fill `kept` with the labels that lie least behind. Returns how many, and how far behind the next step's may lie.

    Lying behind in a cell counts in full. A cell that lies behind counts for at most `beam`, as the worth of stock
    is only a guess: the cell that has made more may be the only one that gets through a dull week.
    """
    best, most = np.inf, len(kept.cost) - 1
    for rank in cell_ranks:
        best = min(best, rank)
    for at in range(1, count):
        behind = cell_ranks[found.cell[at]] - best
        scores[at] = (found.rank[at] - cell_ranks[found.cell[at]]) / beam + behind / (behind + beam)
    low, high, worst = 0.0, 2.0, 2.0
    for _ in range(16 if count > most else 0):  # bisection, until nearly `most` score no worse
        worst, inside = (low + high) / 2, 0
        for score in scores[1:count]:
            inside += score <= worst
        if 0.9 * most <= inside <= most:
            break
        low, high = (low, worst) if inside > most else (worst, high)
    labels = 0
    for at in range(count):
        if not at or (scores[at] <= worst and labels <= most):
            _copy(found, at, kept, labels)
            labels += 1
    return labels, _WIDER * beam * worst / (1 - worst) if worst < 1 else np.inf
