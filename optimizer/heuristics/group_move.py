"""One move of the descent: a few machines and the largest store get their cheapest commands together."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from optimizer import tuning
from optimizer.heuristics.corridor import search_corridor
from optimizer.heuristics.group_tables import Machines, Path, Silos, Supply
from optimizer.heuristics.incumbent import Incumbent
from optimizer.heuristics.kernels import price_all_moves, reduced_costs
from optimizer.heuristics.state_graph import StateGraph
from optimizer.heuristics.supply_cost import free_import_kw, step_cost
from scenarios.arrays import Bools, Floats
from scenarios.model.assets import Store, pooled
from scenarios.model.equipment import Unit
from scenarios.model.merit_order import MeritOrder


def _largest_store(now: Incumbent) -> tuple[Store, Bools]:
    """It, or one of no size, and by store whether it is that one. The formulation dispatches the others."""
    stores = now.case.stores
    largest = max(stores, key=lambda store: store.energy_kwh, default=pooled(()))
    return largest, np.array([store is largest for store in stores], dtype=bool)


def move_group(now: Incumbent, free: Sequence[Unit], reach_steps: int, labels: int) -> Incumbent:
    """The cheapest schedule that is found by changing only the units `free` and that store."""
    names = list(dict.fromkeys(unit.machine for unit in free))
    silos = list(dict.fromkeys(silo for unit in free for silo, _, _ in unit.flows_t_per_h))
    supply, (store, is_moved) = _supply(now, names), _largest_store(now)
    sizes_kw = [np.abs(now.graphs[name].loads_kw).max() for name in names]
    sizes_kw.append(store.power_kw)
    # About what it costs to have all of the group in the wrong state for one step.
    beam = (
        supply.worth * now.case.axis.step_h * sum(sizes_kw)
        + sum(now.graphs[name].cost.max() for name in names)
        or 1.0
    )
    machines = _machines(now, free, names, silos, supply, beam)
    commands, stored_kwh = search_corridor(
        machines,
        _silos(now, free, silos, reach_steps),
        supply,
        _path(now, names, machines),
        float(beam),
        labels,
    )
    by_machine = dict(zip(names, commands, strict=True))
    if is_moved.any():
        return now.changed(by_machine, np.where(is_moved[:, None], stored_kwh, now.stored_kwh))
    return now if now.has(by_machine) else now.changed(by_machine)


def _silos(now: Incumbent, free: Sequence[Unit], silos: list[str], reach_steps: int) -> Silos:
    without = now.changed(shares={unit.name: np.zeros(now.window.steps) for unit in free})
    limits_t = np.array(
        [without.movable_t(silo, now.most_bought_t) * [[-1], [-1], [1]] for silo in silos]
    ).reshape(-1, 3, now.window.steps)
    class_t, reach_t = np.full((2, len(silos)), np.inf)
    filled = {unit.output for unit in free if unit.output}
    for silo in filled:
        makers = [unit for unit in free if unit.output == silo]
        steps_t = {unit.rate_t_per_h * now.case.axis.step_h for unit in makers}
        is_whole = len(steps_t) == 1 and all(unit.counts_whole_steps for unit in makers)
        class_t[silos.index(silo)] = min(steps_t) / (1 if is_whole else tuning.CLASSES_PER_STEP)
        # One stock needs far fewer labels than two, which leaves room for a wider corridor.
        reach_t[silos.index(silo)] = (reach_steps ** (2 / len(filled)) + 0.5) * max(steps_t)
    weights = np.array([now.search_weights(silo, now.silo_weights[silo]) for silo in silos]).reshape(-1, 3)
    return Silos(limits_t.transpose(2, 0, 1).copy(), weights, class_t, reach_t)


def _machines(
    now: Incumbent, free: Sequence[Unit], names: list[str], silos: list[str], supply: Supply, beam: float
) -> Machines:
    graphs, permits, steps = [now.graphs[name] for name in names], now.permits(free), now.window.steps
    shape = len(names), *(max((graph.to.shape[axis] for graph in graphs), default=1) for axis in (0, 1))
    to, load, output = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64), np.zeros(shape)
    starts, (cost, reduced_cost) = np.zeros(shape, dtype=bool), np.full((2, steps, *shape), np.inf)
    tonnes, filled = np.zeros((len(names), shape[2], len(silos))), np.full((len(names), shape[2]), -1)
    by_loads = supply.least_cost.reshape(steps, *(len(graph.loads_kw) for graph in graphs))
    credits = _credits(now, free, names, by_loads)
    for m, (name, graph) in enumerate(zip(names, graphs, strict=True)):
        own = m, slice(graph.to.shape[0]), slice(graph.to.shape[1])
        to[own], output[own], starts[own] = graph.to, graph.output, graph.starts
        load[own] = graph.load * np.prod(by_loads.shape[m + 2 :], dtype=int)
        cost[:, *own] = moves = price_all_moves(graph, permits[name])
        reduced_cost[:, *own] = reduced_costs(
            graph, moves, _alone(m, graphs, credits, by_loads), credits[m], beam
        )
        for unit in (unit for unit in free if unit.machine == name and unit.output):
            commands = slice(unit.first_point + 1, unit.first_point + 1 + len(unit.points))
            filled[m, commands] = silos.index(unit.output)
            for silo, rate_t_per_h, _ in unit.flows_t_per_h:
                tonnes[m, commands, silos.index(silo)] += rate_t_per_h * now.case.axis.step_h
    starts_left = np.array([permits[name].starts_left for name in names], dtype=np.int64).reshape(-1, steps)
    delay = np.array([now.case.machines[name].delay_steps for name in names], dtype=np.int64)
    kinds = [
        (cost[:, m].tobytes(), tonnes[m].tobytes(), each.loads_kw.tobytes(), delay[m])
        for m, each in enumerate(graphs)
    ]
    twin = np.array([kinds.index(kind) for kind in kinds], dtype=np.int64)
    return Machines(to, output, starts, load, cost, reduced_cost, starts_left, tonnes, filled, delay, twin)


def _credits(now: Incumbent, free: Sequence[Unit], names: list[str], by_loads: Floats) -> list[Floats]:
    """By machine, state and command, the worth of the output: what a tonne costs in its silo's dearer steps now."""
    step_h, steps, costs = (
        now.case.axis.step_h,
        np.arange(now.window.steps),
        defaultdict[str, list[float]](list),
    )
    loads = [now.graphs[n].load[now.courses[n].states[:-1], now.courses[n].commands] for n in names]
    as_placed = by_loads[steps, *loads]
    for unit in (unit for unit in free if unit.output):
        without = by_loads[
            steps, *(each * (name != unit.machine) for name, each in zip(names, loads, strict=True))
        ]
        runs = (now.throughput(unit) > 0) & np.isfinite(as_placed) & np.isfinite(without)
        added = as_placed[runs] - without[runs]
        per_h = (added / step_h).clip(max=now.order.price_per_kwh.max() * unit.power_kw)
        costs[unit.output] += (per_h / unit.rate_t_per_h).tolist()
    worth = {silo: _quantile(each, tuning.WORTH_QUANTILE) for silo, each in costs.items() if each}
    return [
        now.graphs[name].output
        * [
            0.0,
            *(worth.get(u.output, 0.0) * u.rate_t_per_h * step_h for u in now.units[name] for _ in u.points),
        ]
        for name in names
    ]


def _quantile(values: Sequence[float], share: float) -> float:
    """As `np.quantile`, whose generality costs ten times as much as the work on a window's few values."""
    return float(np.interp(share * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def _alone(m: int, graphs: Sequence[StateGraph], credits: Sequence[Floats], by_loads: Floats) -> Floats:
    """By step and load of machine m, the cost of power if the others do what is best in that step."""
    cost = by_loads.T.copy()  # NumPy is slow to reduce a short last axis, so the steps go there
    for other in reversed(range(len(graphs))):
        if other != m:
            credit = np.zeros(len(graphs[other].loads_kw))
            np.maximum.at(credit, graphs[other].load, credits[other])
            axis = int(other < m)  # the later machines have been reduced away, all but m
            cost = (cost - credit.reshape(-1, *[1] * (cost.ndim - axis - 1))).min(axis=axis)
    return np.ascontiguousarray(cost.T)


def _path(now: Incumbent, names: list[str], machines: Machines) -> Path:
    courses, steps = [now.courses[name] for name in names], now.window.steps
    stock_t = np.zeros((steps + 1, machines.tonnes.shape[2]))
    for course, tonnes in zip(courses, machines.tonnes, strict=True):
        stock_t[1:] += np.cumsum(course.output[:, None] * tonnes[course.commands], axis=0)
    states, starts_left = (
        np.array(each, dtype=np.int64).reshape(-1, steps + 1).T.copy()
        for each in ([course.states for course in courses], [course.starts_left for course in courses])
    )
    stored_kwh = np.hstack([now.window.opening_kwh[:, None], now.stored_kwh])[_largest_store(now)[1]].sum(
        axis=0
    )
    return Path(states, starts_left, stock_t, stored_kwh)


def _supply(now: Incumbent, names: list[str]) -> Supply:
    window, case, (store, is_moved) = now.window, now.case, _largest_store(now)
    others_kw = (
        now.load_kw + now.stores_kw[is_moved].sum(axis=0) - sum(now.courses[name].load_kw for name in names)
    )
    places = list(itertools.product(*(range(len(now.graphs[name].loads_kw)) for name in names)))
    generators = [name for name in names if now.units[name][0].is_generator]
    by_order: dict[tuple[bool, ...], list[int]] = {}
    for number, place in enumerate(places):
        by_order.setdefault(tuple(place[names.index(name)] > 0 for name in generators), []).append(number)
    added_kw = np.array(
        [sum(now.graphs[n].loads_kw[k] for n, k in zip(names, place, strict=True)) for place in places]
    )
    parts = []
    for running, numbers in by_order.items():
        commands = {
            name: np.full(window.steps, int(on)) for name, on in zip(generators, running, strict=True)
        }
        order = now.order_with(commands) if commands else now.order
        parts.append(_broken_lines(now, order, others_kw + added_kw[numbers, None], store))
    place_of = np.argsort(np.concatenate(list(by_order.values())), kind="stable")
    corners_kw, cost, choices_kw = (
        np.concatenate(each, axis=1)[:, place_of].transpose(2, 1, 0).copy()
        for each in zip(*parts, strict=True)
    )
    for one, other in itertools.permutations(range(len(names)), 2):
        if case.machines[names[one]].needs_running == names[other]:
            cost[:, [place[one] > 0 and not place[other] for place in places]] = np.inf
    gain_h = case.axis.step_h * store.efficiency, case.axis.step_h / store.efficiency
    worth = float(np.abs(now.order.price_per_kwh).mean()) or 1.0
    return Supply(
        corners_kw,
        cost,
        (cost + worth * corners_kw * np.where(corners_kw < 0, *gain_h)).min(axis=2),
        choices_kw,
        energy_kwh=float(store.energy_kwh),
        gain_h=gain_h,
        class_kwh=store.energy_kwh / tuning.CHARGE_CLASSES or 1.0,
        worth=worth,
        closing_kwh=float(window.closing_kwh[is_moved].sum()),
        shortfall=now.over_per_kw,
    )


def _broken_lines(
    now: Incumbent, order: MeritOrder, load_kw: Floats, store: Store
) -> tuple[Floats, Floats, Floats]:
    """The corners, their costs and the choices of `Supply`, each by its number, the combination and the step."""
    window, idle_kw = now.window, np.zeros_like(load_kw)
    corners_kw, choices_kw = idle_kw[None], idle_kw[None][:0]
    if store.power_kw:
        most_kw = (load_kw + order.export_limit_kw).clip(0, store.power_kw)
        ceiling_kw = np.minimum(
            free_import_kw(window, now.caps) - window.hidden_peak_kw, order.import_limit_kw
        )
        least_kw = load_kw - order.flexible_kw
        # It stands by, keeps the meter at zero, or keeps it at the cap, with or without the dearer sources.
        choices_kw = np.array(
            [idle_kw, least_kw + order.dear_kw, least_kw - ceiling_kw, least_kw + order.dear_kw - ceiling_kw]
        )
        choices_kw = np.sort(choices_kw.clip(-store.power_kw, most_kw), axis=0)
        corners_kw = np.concatenate([[idle_kw - store.power_kw], choices_kw, [most_kw]])
    cost = step_cost(window, order, load_kw - corners_kw, now.caps, now.over_per_kw)
    return (
        corners_kw,
        cost + store.wear_cost_per_kwh * now.case.axis.step_h * corners_kw.clip(min=0),
        choices_kw,
    )
