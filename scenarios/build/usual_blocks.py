"""How an operator splits a quota of stop days: into the fewest blocks that the stock can bridge.

These are the quota's usual blocks. The baselines keep them, and the weekly model starts from them.
"""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Bools, Floats, Ints, Span, joined
from scenarios.model.bridging import Stock
from scenarios.model.case import Case
from scenarios.model.equipment import Machine, Stop
from scenarios.model.quota import Quota

_DECIMALS = 3
"""Tonnes that differ by less are equal, so that rounding noise never buys a restart."""


def with_usual_blocks(case: Case) -> Case:
    """Each quota in turn, earliest first, with the machines' other stops on their usual dates."""
    quotas = [(quota, name) for name, machine in sorted(case.machines.items()) for quota in machine.quotas]
    quotas.sort(key=lambda pair: pair[0].between)
    for (
        quota,
        name,
    ) in quotas:  # until it has its turn, a quota must not seem to empty a silo on some early date
        case = _with_blocks(case, name, quota, joined(quota.held))
    for quota, name in quotas:
        machine = case.machines[name]
        left = machine.beside_its_stops(quota)
        later = [q.open_days[0][0] for q, _ in quotas if q.open_days and q.between[0] > quota.between[1]]
        is_off = _fewest_blocks(case, machine, left, min(later, default=case.axis.steps))
        case = _with_blocks(case, name, quota, left.blocks(is_off))
    return case


def _with_blocks(case: Case, name: str, quota: Quota, blocks: list[Span]) -> Case:
    machine = case.machines[name].with_blocks(quota, blocks)
    if (
        machine.is_generator
    ):  # it fills no silo, so its blocks are then moved to where its power is missed least
        machine = replace(
            machine, stops=tuple(_free_to_move(s) if s.quota == quota else s for s in machine.stops)
        )
    return replace(case, machines={**case.machines, name: machine})


def _free_to_move(block: Stop) -> Stop:
    assert block.quota
    quota, days = block.quota, int(block.quota.days_in([block.usual]).sum())
    if any(begin == block.usual[0] for begin, _ in quota.held):
        return block
    firsts = np.flatnonzero(replace(quota, min_block_days=days).may_begin)
    return replace(
        block, options=tuple((quota.open_days[n][0], quota.open_days[n + days - 1][1]) for n in firsts)
    )


@dataclass(frozen=True)
class _Courses:
    """Ways to have served part of the quota up to some day, one in each row."""

    served: Ints
    blocks: Ints
    block_days: Ints
    """How long the present block has lasted, up to its least length. 0 while the machine runs."""
    run_days: Ints
    """How long it has run since the last block, up to its shortest run."""
    harm_t: Floats
    ordered_t: Floats
    """On the days off."""
    level_t: Floats
    is_off: Bools
    """By open day."""

    def rows(self, rows: Ints) -> "_Courses":
        return _Courses(**{name: column[rows] for name, column in vars(self).items()})

    def best_of_each_kind(self) -> "_Courses":
        """Courses with the same counts have the same choices ahead, so only the one that has fared best goes on."""
        counts = np.stack([self.served, self.blocks, self.block_days, self.run_days])
        kind = np.ravel_multi_index(tuple(counts), tuple(counts.max(axis=1) + 1))
        flat_out_t = self.level_t[:, : self.level_t.shape[1] // 2].sum(axis=1)
        order = np.lexsort(np.round([self.ordered_t, -flat_out_t, self.harm_t], _DECIMALS))
        return self.rows(order[np.unique(kind[order], return_index=True)[1]])


def _fewest_blocks(case: Case, machine: Machine, quota: Quota, end: int) -> Bools:
    """By open day, whether it is off: the least harm to stock before the step `end`, then the fewest blocks, and then
    the days on which least is ordered. It is a dynamic program over the days."""
    if not quota.days:
        return np.zeros(len(quota.open_days), dtype=bool)
    stock, axis, least = Stock(case, machine), case.axis, quota.min_block_days
    heat_up_days, shortest_run = (
        machine.heat_up_steps * axis.step_h / 24,
        machine.shortest_run_days(axis.step_h),
    )
    ordered_t = quota.by_day(sum(case.demand_t_per_h.values(), np.zeros(axis.steps))) * axis.step_h
    places = {int(axis.day[begin]): n for n, (begin, _) in enumerate(quota.open_days)}
    none, no_day = np.zeros(1, dtype=np.int64), np.zeros((1, len(places)), dtype=bool)
    now = _Courses(
        none, none, none, none + shortest_run, np.zeros(1), np.zeros(1), stock.opening_t[None], no_day
    )
    for day in range(axis.day[end - 1] + 1):
        n, can_stop = places.get(day), np.zeros(len(now.served), dtype=bool)
        can_run = np.isin(now.block_days, (0, least))
        if n is not None:
            if n == 0 and quota.follows[0]:
                now = replace(now, block_days=none + least)
            # Straight after another stop of the machine, there is no run to finish.
            may_begin = quota.may_begin[n] & ((now.run_days == shortest_run) | ~quota.follows[n])
            can_stop = (now.served < quota.days) & np.where(now.block_days > 0, quota.follows[n], may_begin)
            can_run &= quota.days - now.served < len(places) - n
        off = np.repeat([False, True], [can_run.sum(), can_stop.sum()])
        now = now.rows(np.append(np.flatnonzero(can_run), np.flatnonzero(can_stop)))
        if n is not None:
            now.is_off[:, n] = off
        level_t, harm_t = stock.after(
            day, now.level_t, np.where(off, 1, (heat_up_days - now.run_days).clip(0, 1))
        )
        now = _Courses(
            served=now.served + off,
            blocks=now.blocks + (off & (now.block_days == 0)),
            block_days=np.minimum(now.block_days + 1, least) * off,
            run_days=np.minimum(now.run_days + 1, shortest_run) * ~off,
            harm_t=now.harm_t + harm_t,
            ordered_t=now.ordered_t + off * (0 if n is None else ordered_t[n]),
            level_t=level_t,
            is_off=now.is_off,
        ).best_of_each_kind()
    is_unlawful = (now.served < quota.days) | ~np.isin(now.block_days, (0, least))
    ranks = np.stack([now.ordered_t, now.blocks, now.harm_t, is_unlawful]).round(_DECIMALS)
    return np.asarray(now.is_off[np.lexsort(ranks)[0]])
