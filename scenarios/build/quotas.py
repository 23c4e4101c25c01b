"""A machine's quotas of stop days: what is due in a run, and what is left of that in a state."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.arrays import Span, overlap
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis
from scenarios.model.equipment import Machine, Stop
from scenarios.model.quota import Quota, arrangements_around
from scenarios.schema.plant import StopSpec
from scenarios.schema.state import MachineNow


def build_quota(
    machine: str,
    spec: StopSpec,
    stops: Sequence[Stop],
    earlier: Sequence[Quota],
    axis: TimeAxis,
    diagnostics: Diagnostics,
) -> Quota | None:
    """It must fit beside the machine's other `stops` and its `earlier` quotas. None if no day is due in the run."""
    assert spec.between and spec.days and spec.min_block_days
    first, last = spec.between
    for other in earlier:
        if first <= other.between[1] and other.between[0] <= last:
            raise InputError(
                f'its window overlaps that of the quota "{other.name}", and a day can serve only one of them. '
                "Give them separate windows, or join them."
            )
    edges = axis.day_edges.tolist()
    begin, end = (first - axis.first_day).days, (last - axis.first_day).days + 1
    inside = tuple((edges[day], edges[day + 1]) for day in range(max(begin, 0), min(end, axis.days)))
    quota = Quota(spec.name, spec.between, inside, spec.days, spec.min_block_days)
    quota = quota.without(stop.usual for stop in stops if not stop.movable)
    if len(inside) < end - begin:
        quota = _share_of_run(quota, max(-begin, 0), max(end - axis.days, 0))
        _say_share(machine, spec, quota, len(inside), diagnostics)
    if quota.days and _with_room_for([*earlier, quota], stops) is None:
        raise InputError(
            f"{quota.days} days in blocks of at least {quota.min_block_days} do not fit between this machine's other "
            "stops, whose days do not count for the quota. Widen the window, or lower days or min_block_days."
        )
    return quota if quota.days else None


def _share_of_run(quota: Quota, days_before: int, days_after: int) -> Quota:
    """The quota is spread evenly over its window, of which so many days lie before and after the run.

    Both ends are rounded alike, so that the shares of runs that follow each other add up to the whole.
    """
    per_day = quota.days / (days_before + len(quota.open_days) + days_after)
    served = round(per_day * days_before)
    due = round(per_day * (days_before + len(quota.open_days))) - served
    return replace(quota, days=due, min_block_days=min(quota.min_block_days, due), days_before=served)


def _say_share(
    machine: str, spec: StopSpec, quota: Quota, days_inside: int, diagnostics: Diagnostics
) -> None:
    if not days_inside:
        diagnostics.assumptions.append(f'The stop "{spec.name}" of {machine} falls outside this run.')
        return
    window_days = (quota.between[1] - quota.between[0]).days + 1
    words = (
        f'The run holds {days_inside} of the {window_days} days in the window of the quota "{spec.name}" of '
        f"{machine}, and bears its share: {quota.days} of the {spec.days} stop days."
    )
    if quota.days and quota.min_block_days != spec.min_block_days:
        diagnostics.warnings.append(
            f"{words} That is less than a block of {spec.min_block_days}, so it is placed as one shorter block. "
            "For lawful dates, simulate more of the window."
        )
    else:
        diagnostics.assumptions.append(words)


def with_quotas(stops: Sequence[Stop], quotas: Sequence[Quota]) -> list[Stop]:
    """`stops`, moved where the `quotas` need the room, and the earliest lawful blocks of those. All must fit."""
    if not quotas:
        return list(stops)
    moved = _with_room_for(quotas, stops)
    assert moved is not None
    taken = [stop.usual for stop in moved if _is_single(stop)]
    for quota in quotas:
        left = quota.without(taken)
        moved += [
            Stop.block(quota, span) for span in left.blocks(left.cheapest(np.zeros(len(left.open_days))))
        ]
    return moved


def _is_single(stop: Stop) -> bool:
    """Whether it is a movable stop that may not share its days with a quota. A recurring service may."""
    return stop.movable and not stop.recurs


def _with_room_for(quotas: Sequence[Quota], stops: Sequence[Stop]) -> list[Stop] | None:
    singles = [stop for stop in stops if _is_single(stop)]
    found = next(arrangements_around(quotas, [s.usual for s in singles], [s.options for s in singles]), None)
    if found is None:
        return None
    spans = iter(found)
    return [replace(stop, usual=next(spans)) if _is_single(stop) else stop for stop in stops]


def quota_on(machine: Machine, day: dt.date) -> Quota | None:
    """The one whose window holds that day."""
    return next((q for q in machine.quotas if q.between[0] <= day <= q.between[1]), None)


def served_so_far(
    machine: Machine, quota: Quota, now: MachineNow, today: dt.date
) -> tuple[int, dt.date | None]:
    """As a state has it: the days of the blocks that have ended, and the first day of one that is under way."""
    if quota != quota_on(machine, today):
        return quota.days_before, None
    since = now.quota_block_since and max(now.quota_block_since, quota.between[0])
    if quota.name in now.stops_done:
        return quota.days_before + quota.days, since
    return quota.days_before if now.quota_days_served is None else now.quota_days_served, since


def with_quotas_ahead(
    stops: Sequence[Stop],
    machine: Machine,
    now: MachineNow,
    axis: TimeAxis,
    step: int,
    diagnostics: Diagnostics,
) -> list[Stop]:
    """The other `stops` that lie ahead at `step`, and what is left of the machine's quotas. All count from there."""
    today = axis.local(step).date()
    _check_state(machine, now, today, diagnostics)
    quotas: list[Quota] = []
    for whole in (quota for quota in machine.quotas if quota.between[1] >= today):
        left = _left(whole, *served_so_far(machine, whole, now, today), axis, step)
        stops = [_beside(stop, left.held) for stop in stops]
        # A rest that is shorter than a block takes a whole one. If that does not fit, it gets what does.
        longer = range(left.days, left.days + left.min_block_days)
        for days in (*longer, *range(left.days - 1, -1, -1)):
            if _with_room_for([*quotas, replace(left, days=days)], stops) is not None:
                quotas.append(replace(left, days=days))
                break
        if days < left.days:
            diagnostics.warnings.append(
                f'The quota "{left.name}" of {machine.name} can no longer be met: {left.days} more days are due, '
                f"and only {days} fit into its window. The plan takes those. Check quota_days_served."
            )
    return with_quotas(stops, quotas)


def _check_state(machine: Machine, now: MachineNow, today: dt.date, diagnostics: Diagnostics) -> None:
    quota = quota_on(machine, today)
    if now.quota_block_since and now.quota_block_since > today:
        raise InputError(
            "quota_block_since lies after the state's time. Give the day on which the block began."
        )
    if quota is None and (now.quota_days_served or now.quota_block_since):
        diagnostics.warnings.append(
            f"No quota of {machine.name} is due on {today}, so quota_days_served and quota_block_since have no effect."
        )
    elif (
        quota
        and quota.between[0] < today
        and now.quota_days_served is None
        and quota.name not in now.stops_done
    ):
        diagnostics.warnings.append(
            f'The state does not say how much of the quota "{quota.name}" {machine.name} has served, so that is '
            f"taken as {quota.days_before} days. Give quota_days_served."
        )


def _left(quota: Quota, served: int, since: dt.date | None, axis: TimeAxis, step: int) -> Quota:
    """Counted from `step`. A block under way is held to the day's end, and until it has its least length."""
    held: tuple[Span, ...] = ()
    if since:
        next_day = axis.local(step - 1).date() + dt.timedelta(1)
        until = max(
            next_day, min(since + dt.timedelta(quota.min_block_days), quota.between[1] + dt.timedelta(1))
        )
        held = ((0, min(round(axis.position(until)), axis.steps) - step),)
        served += (until - since).days
    first = step + (held[0][1] if held else 0)
    return replace(
        quota,
        open_days=tuple((begin - step, end - step) for begin, end in quota.open_days if begin >= first),
        days=max(quota.days_before + quota.days - served, 0),
        held=held,
    )


def _beside(stop: Stop, held: Sequence[Span]) -> Stop:
    """A movable stop that the block under way leaves no other date is done during that block."""
    if _is_single(stop) and all(any(overlap(span, block) for block in held) for span in stop.options):
        return replace(stop, options=(stop.usual,))
    return stop
