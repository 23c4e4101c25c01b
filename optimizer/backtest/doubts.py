"""What a fit cannot tell, and the signs that it is poor."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from optimizer.backtest.disaggregation import Group, Load, Split, beside_switches
from scenarios.arrays import Floats, episodes
from scenarios.build.metered import Metered
from scenarios.model.assets import PV, WASTE_HEAT
from scenarios.model.equipment import Unit

_PLAUSIBLE = 0.55, 1.35
"""A fitted power outside these shares of the stated one is more likely some other load."""
_FAR_SHARE, _MOST_FAR = 0.3, 0.08
"""A fit is poor if it misses the load by this share of the smallest machine, in over this share of the time."""
_LEAST_SHARPNESS = 0.8
"""A real switch shows as a step of the machine's whole power. A load that only swells shows less."""
_MOST_IMBALANCE = 0.35
"""Stated rates and recipes are seldom wrong by more than this share."""
_WHOLE_SHARE = 0.8
"""Of an interval, from which a run counts as covering it."""
_LEAST_RUN_H = 1.0
_STEADY_SHARE, _MOST_UNSTEADY = 0.1, 0.15
"""A running mill keeps the load within this share of its level, in all but this share of the time."""
_MOST_UNKNOWN = 0.1
"""The share of the time that may be filled in, or hidden under unmetered sources."""


def what_cannot_be_told(
    metered: Metered, groups: Sequence[Group], split: Split, unseen: Sequence[str]
) -> Iterator[str]:
    """A sentence for each thing that this meter leaves open."""
    case, hidden = (
        metered.case,
        [(g, kw) for g, kw in zip(groups, split.power_kw, strict=True) if g.known is None],
    )
    for group, count in zip(groups, split.running.T, strict=True):
        names = " and ".join(group.names)
        if len(group.names) > 1:
            yield f"{names} draw about the same power and cannot be told apart. Only the sum of their hours is known."
        if count.min() > 0 and not np.ptp(count):
            yield f"The load never shows {names} stop, so its power cannot be told apart from the base load."
        elif not count.any():
            yield f"The load never shows {names} run, so the scenario's power stands."
    for (one, one_kw), (two, two_kw) in itertools.combinations(hidden, 2):
        for other, kw in hidden:
            if other not in (one, two) and abs(one_kw + two_kw - kw) < 2 * split.sd_kw:
                yield f"{one.names[0]} and {two.names[0]} together look like {other.names[0]}, and may be mistaken."
    if split.rival_kw is not None:
        pairs = zip(groups, split.power_kw, split.rival_kw, strict=True)
        others = ", ".join(
            f"{g.names[0]} {other - kw:+,.0f} kW" for g, kw, other in pairs if round(other - kw)
        )
        yield f"Other powers explain the load nearly as well: {others}. A sub-meter or run flags would settle it."
    if unseen:
        yield f"Too small to be seen in this load, and so left where they ran: {', '.join(unseen)}."
    if several := [name for name, machine in case.machines.items() if len(machine.points) > 1]:
        yield f"A meter does not show products or modes. Each run of {', '.join(several)} counts at full rate."
    if case.pv_kw and PV not in metered.site_kw:
        yield "The meter file has no column pv_kw, so the scenario's PV output stands in for the real one."


def signs_of_a_poor_fit(
    metered: Metered,
    load: Load,
    groups: Sequence[Group],
    split: Split,
    error_kw: Floats,
    running: Mapping[str, Floats],
    power_kw: Mapping[str, float],
) -> Iterator[str]:
    """Each completes the sentence "The fit is poor: …"."""
    case = metered.case
    needed = [s.kind for s in case.other_sources if s.machine and s.kind != WASTE_HEAT] + [
        store.name for store in case.stores
    ]
    if lacking := [f"{kind}_kw" for kind in needed if kind not in metered.site_kw]:
        yield f"the meter file has no column {', '.join(lacking)}, so the plant's load is not known"
    if not any(np.ptp(share) for name, share in running.items() if not case.machines[name].must_run):
        yield "no mill is seen to start or stop"
    if (share := 1 - load.is_read.mean()) > _MOST_UNKNOWN:
        yield f"{share:.0%} of the time is missing from the meter file"
    moving = [name for name, share in running.items() if np.ptp(share) and name in power_kw]
    for name in moving:
        stated_kw = np.mean([unit.power_kw for unit in case.units_of[name]])
        if not _PLAUSIBLE[0] * stated_kw <= power_kw[name] <= _PLAUSIBLE[1] * stated_kw:
            yield f"what might be {name} draws {power_kw[name]:,.0f} kW, far from its {stated_kw:,.0f}"
    if split.base_kw.mean() < -2 * split.sd_kw:
        yield "the machines alone would draw more than the meter shows"
    smallest_kw = min((power_kw[name] for name in moving), default=np.inf)
    # A flag says nothing of where in its interval a switch fell.
    flags = split.running[:, [group.known is not None for group in groups]]
    is_far = (np.abs(error_kw) > _FAR_SHARE * smallest_kw) & ~(
        beside_switches(flags) & (metered.interval_h >= 0.5)
    )
    if (share := is_far.mean()) > _MOST_FAR:
        yield f"in {share:.0%} of the time the load lies at no level that the machines can make"
    if any(name not in (*metered.machine_kw, *metered.machine_share) for name in moving):
        yield from _unlike_mills(metered, groups, split, error_kw)
        yield from _unbalanced(metered, running)
        if (sharpness := _sharpness(load, split)) < _LEAST_SHARPNESS:
            yield f"where a machine seems to switch, the load steps by only {sharpness:.0%} of its power"
        steady_kw = sum(kw * len(g.names) for g, kw in zip(groups, split.power_kw, strict=True) if g.must_run)
        room_kw = load.kw - split.base_kw - steady_kw
        if (share := np.mean(load.is_bound & (room_kw > smallest_kw))) > _MOST_UNKNOWN:
            yield f"in {share:.0%} of the time nothing is imported, so a mill may run unseen on unmetered power"


def _unlike_mills(metered: Metered, groups: Sequence[Group], split: Split, error_kw: Floats) -> Iterator[str]:
    """Enough machines that switch often enough can mimic any load. Real ones run steadily, and for hours."""
    for group, kw, count in zip(groups, split.power_kw, split.running.T, strict=True):
        if group.known is not None or not np.ptp(count):
            continue
        name = group.names[0]
        runs_h = [(end - begin) * metered.interval_h for begin, end in episodes(count > _WHOLE_SHARE)]
        least_h = max(metered.case.machines[name].settings.min_on_h / 2, _LEAST_RUN_H)
        if not runs_h or np.median(runs_h) < least_h:
            yield f"what might be {name} seldom runs for as long as {least_h:g} h"
        elif not group.must_run:
            is_on = count >= 1
            scatter = np.mean(
                np.abs(error_kw[is_on]) > _STEADY_SHARE * np.maximum(split.load_kw[is_on], abs(kw))
            )
            if scatter > _MOST_UNSTEADY:
                yield f"the load is not steady while {name} seems to run"


def _unbalanced(metered: Metered, running: Mapping[str, Floats]) -> Iterator[str]:
    """A stage that makes far more or less than the next one takes has been mistaken for another."""
    case = metered.case

    def tonnes(unit: Unit) -> float:
        share = float(running[unit.machine].mean()) / len(case.units_of[unit.machine])
        return share * unit.rate_t_per_h * case.axis.steps * case.axis.step_h

    for name, silo in case.silos.items():
        makers, users = case.makers(name), case.users(name)
        seen = all(unit.machine in running for unit in (*makers, *(user for user, _ in users)))
        if makers and users and seen and name not in (*case.demand_t_per_h, *case.purchases):
            made_t, used_t = sum(map(tonnes, makers)), sum(ratio * tonnes(user) for user, ratio in users)
            if abs(made_t - used_t) > max(silo.capacity_t, _MOST_IMBALANCE * max(made_t, used_t)):
                yield f"the inferred hours make {made_t:,.0f} t of {name}, and use {used_t:,.0f} t"


def _sharpness(load: Load, split: Split) -> float:
    """At the inferred switches, the median step in the load as a share of the step in the fit."""
    machines_kw = split.running @ split.power_kw
    steps_kw, seen_kw = (values[2:] - values[:-2] for values in (machines_kw, load.kw))
    whole = (split.running == split.running.round()).all(axis=1) & ~load.is_bound
    switches = whole[2:] & whole[:-2] & (np.abs(steps_kw) > split.sd_kw)
    return float(np.median(seen_kw[switches] / steps_kw[switches])) if switches.any() else 0.0
