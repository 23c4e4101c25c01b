"""Block coordinate descent: one unit, or a few together, get their cheapest hours given the others', until none moves.

This only supplies MIP starts. The formulation then checks each, works out its power flows and prices it.
"""

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from optimizer import tuning
from optimizer.heuristics.incumbent import CEILING, FLOOR, GOAL, Incumbent
from optimizer.heuristics.single_unit import cheapest_commands
from optimizer.heuristics.supply_cost import step_cost
from optimizer.planning.window import Window
from scenarios.arrays import Floats
from scenarios.model.equipment import Unit


def by_priority(like: Incumbent, shares: Mapping[str, Floats], stride: int, pulled: bool) -> Incumbent:
    """A priority list: each unit in turn gets its cheapest hours. Until then it runs by its relaxed `shares`.

    If the line is `pulled`, the cement mills come first and each unit's makers are left to follow it. Otherwise the
    largest unit does. Caps are soft, as later units can still give way.
    """
    now, silos = like.relaxed(shares), like.case.silos_downstream_first()
    for unit in sorted(_in_order(now.window.mills, now), key=lambda u: silos.index(u.output) * pulled):
        now = _placed(now, unit, tuning.ROUNDING_WEIGHT * now.dearest_per_kw, stride, makers_follow=pulled)
    return _with_generators(now, stride)


def rounded(like: Incumbent, shares: Mapping[str, Floats]) -> Incumbent:
    """Whole machines close to `shares`, a relaxed plan that keeps the caps of `like` with its use of the stores."""
    now = like.relaxed(shares)
    for unit in _in_order(now.window.mills, now):
        now = _placed(now, unit, now.over_per_kw, stride=1, near=shares[unit.name])
    return _with_generators(now, stride=1)


def _with_generators(now: Incumbent, stride: int) -> Incumbent:
    for unit in _in_order([unit for unit in now.window.free if unit.is_generator], now):
        now = _placed(now, unit, now.over_per_kw, stride)
    return now


def even_shares(window: Window) -> dict[str, Floats]:
    """The relaxed plan in which each mill just keeps up with the usual draw."""
    return {
        unit.name: np.where(window.bounds[unit.name].may_run, window.case.busy_share(unit), 0.0)
        for unit in window.mills
    }


def one_at_a_time(now: Incumbent, stride: int = 1) -> Incumbent:
    """Each unit in turn, as far as its silos allow. This also mends commands that have become unlawful."""
    broken = [name for name, course in now.courses.items() if course.cost == np.inf]
    # Until its turn, such a machine counts with its old flows. Were it off, its suppliers would stop too, for good.
    flows = {unit.name: now.throughput(unit) for unit in now.window.mills if unit.machine in broken}
    now = now.changed(
        {name: np.zeros(now.window.steps, dtype=np.int64) for name in broken}, shares=now.shares | flows
    )
    for unit in sorted(_in_order(now.window.free, now), key=lambda unit: unit.machine not in broken):
        moved = _placed(now, unit, now.over_per_kw, stride)
        now = moved if moved.cost <= now.cost or unit.machine in broken else now
    return now


def in_groups(now: Incumbent, moves: tuning.Moves) -> Incumbent:
    """Rounds of groups of units, each with a store. A move that gained nothing waits until another has gained."""
    from optimizer.heuristics.group_move import move_group  # brings in Numba

    settled: set[Hashable] = set()
    for turn in range(tuning.MOST_ROUNDS):
        before = now.cost
        for group, reach_steps in _round(now, turn, moves.reaches):
            if (key := (reach_steps, *(unit.name for unit in group))) not in settled:
                moved = move_group(now, group, reach_steps, _labels(now, moves))
                if moved.cost < now.cost - tuning.LEAST_GAIN * abs(moved.cost):
                    now, settled = moved, set()
                else:
                    settled.add(key)
        if not before - now.cost > moves.gain * abs(now.cost):
            break
    return now


def mended(now: Incumbent) -> Incumbent:
    """Rounds of the groups that move a silo which misses a limit, for as long as each halves the shortfall."""
    from optimizer.heuristics.group_move import move_group  # brings in Numba

    for turn in itertools.count():
        before = sum(now.missed.values())
        for group, reach_steps in _round(now, turn, tuning.PROBE.reaches):
            if any(silo in now.missed for unit in group for silo, _, _ in unit.flows_t_per_h):
                now = min(
                    now,
                    move_group(now, group, reach_steps, _labels(now, tuning.PROBE)),
                    key=lambda each: each.cost,
                )
        if sum(now.missed.values()) >= before / 2:
            break
    return now


def _labels(now: Incumbent, moves: tuning.Moves) -> int:
    more = tuning.ROUND_STEPS / (now.window.steps * max(len(_pairs(now)), len(moves.reaches)))
    return int(moves.labels * np.clip(more, 1 / tuning.MORE_LABELS, tuning.MORE_LABELS))


def _pairs(now: Incumbent) -> list[set[str]]:
    """Of the silos that mills fill. With fewer than two, there is one set."""
    silos = list(dict.fromkeys(unit.output for unit in _in_order(now.window.mills, now)))
    near = itertools.combinations(enumerate(silos), 2)
    return [{one, two} for (m, one), (n, two) in near if n - m <= tuning.MOST_PARTNERS] or [set(silos)]


def _in_order(units: Sequence[Unit], now: Incumbent) -> list[Unit]:
    """The largest first, but each after the machine that it needs. Generators fill what is left."""
    case = now.case

    def fuel(unit: Unit) -> float:
        return sum(source.cost_per_kwh.mean() for source in case.driven_by(unit))

    # The dearest generator is decided while the others are still relaxed, so it runs only where they do not suffice.
    return sorted(
        units,
        key=lambda u: (u.is_generator, len(case.chain(u.machine)), -u.power_kw, -fuel(u)),
    )


def _round(now: Incumbent, turn: int, reaches: Sequence[int]) -> Iterator[tuple[list[Unit], int]]:
    """The makers of each two silos, with a corridor's reach. Generators, and surplus makers, take turns."""
    mills, generators = _in_order(now.window.mills, now), [u for u in now.window.free if u.is_generator]
    pairs = _pairs(now)
    # A plant with one pair has time for each reach in every round.
    moves = (
        [(pairs[0], reach) for reach in reaches]
        if len(pairs) == 1
        else [(pair, reaches[turn % len(reaches)]) for pair in pairs]
    )
    for number, (pair, reach_steps) in enumerate(moves):
        makers = [unit for unit in mills if unit.output in pair]
        machines = list(dict.fromkeys(unit.machine for unit in makers))
        if len(machines) > tuning.GROUP_MACHINES:
            machines = (
                np.random.default_rng([turn, number]).permutation(machines)[: tuning.GROUP_MACHINES].tolist()
            )
        generator = generators[(turn + number) % max(len(generators), 1) :][:1]
        yield [unit for unit in makers if unit.machine in machines] + generator, reach_steps


def _placed(
    now: Incumbent,
    unit: Unit,
    over_per_kw: float,
    stride: int,
    near: Floats | None = None,
    makers_follow: bool = False,
) -> Incumbent:
    """With the unit's cheapest hours, where each kW over a cap or the import limit costs up to `over_per_kw`.

    A step in which it departs from the shares `near` costs as much more as a step can cost.
    """
    window, machine, graph = now.window, unit.machine, now.graphs[unit.machine]
    without = now.changed(shares=now.shares | {unit.name: np.zeros(window.steps)})
    unplaced = [each for each in now.case.siblings(unit) if each.name in now.shares]
    others_kw = without.load_kw - (now.courses[machine].load_kw if machine in now.courses else 0)
    others_kw -= sum(now.case.net_power_kw(each) * now.shares[each.name] for each in unplaced)
    loads_kw = others_kw + graph.loads_kw[:, None]
    if unit.is_generator:
        orders = (now.order_with({machine: np.full(window.steps, command)}) for command in (0, 1))
        off, on = (
            step_cost(window, order, kw, now.caps, over_per_kw)
            for order, kw in zip(orders, (loads_kw[0], loads_kw[1:]), strict=True)
        )
        cost, limits = on - off, np.zeros((3, window.steps))
    else:
        by_load = step_cost(window, now.order, loads_kw, now.caps, over_per_kw)
        # Another product that is not yet placed keeps the hours that the relaxed plan gave it.
        departure = sum(now.shares[each.name] for each in unplaced) + (0 if near is None else 1 - 2 * near)
        cost, limits = (
            by_load[1:] - by_load[0] + departure * now.run_step_cost(unit),
            _limits(without, unit, makers_follow, now.most_bought_t),
        )
    output = graph.output * (unit.own(np.arange(graph.output.shape[1])) > 0) * (not unit.is_generator)
    weights = now.search_weights(
        unit.output, now.weights * now.run_step_cost(unit), unit.rate_t_per_h * now.case.axis.step_h
    ).tolist()
    stride = 1 if now.case.siblings(unit) else stride  # the other products' runs need not begin on the hour
    commands = cheapest_commands(
        unit, graph, now.permits([unit])[machine], output, cost, limits, weights, stride
    )
    if unit.name not in now.shares and now.has({machine: commands}):
        return now
    return now.changed(
        {machine: commands}, shares={name: each for name, each in now.shares.items() if name != unit.name}
    )


def _limits(without: Incumbent, unit: Unit, makers_follow: bool, can_buy_t: Mapping[str, Floats]) -> Floats:
    """By step, the output so far that its goal wants, and the least and the most that its silos allow.

    If `makers_follow`, those that are not yet placed may fill its inputs at any rate, or not at all.
    """
    window, case = without.window, without.case
    step_t, most = unit.rate_t_per_h * case.axis.step_h, window.steps * unit.speeds.max()
    limits = np.zeros((3, window.steps))
    limits[CEILING] = most
    needs_t = without.movable_t(unit.output, can_buy_t) * [[-1], [-1], [1]]
    limits[:, : max(window.steps - unit.delay_steps, 0)] = needs_t[:, unit.delay_steps :] / step_t
    for silo, ratio in unit.inputs:
        makers = case.makers(silo)
        following = [maker.name for maker in makers if makers_follow and maker.name in without.shares]
        idle, flat_out = (
            without.changed(
                shares=without.shares | {n: np.where(window.bounds[n].may_run, rate, 0.0) for n in following}
            )
            if following
            else without
            for rate in (0.0, 1.0)
        )
        limits[FLOOR] = np.maximum(
            limits[FLOOR], -idle.movable_t(silo, can_buy_t)[CEILING] / (ratio * step_t)
        )
        # A silo may fall to its floor if a purchase or a free machine is behind it, as their turn is still to come.
        is_fixed = silo not in can_buy_t and all(maker.is_fixed for maker in makers)
        spare_t = flat_out.movable_t(silo, can_buy_t)[GOAL if is_fixed else FLOOR]
        limits[CEILING] = np.minimum(limits[CEILING], spare_t / (ratio * step_t))
    return limits.clip(0, most)
