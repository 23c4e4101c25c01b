"""Rules on one machine's schedule. They judge the commands: what a breakdown forces is no violation."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Ints, episodes
from scenarios.model.equipment import Unit
from sim.violations.checks import judges_machine
from sim.violations.evidence import Evidence, Violation


@judges_machine(must_run="A must-run machine stands")
def check_must_run(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It is on, except in its stops and where a failure keeps it off."""
    if not unit.must_run:
        return
    on = evidence.on[unit.name]
    excused = evidence.broken(unit) | evidence.stopped(unit.machine) | evidence.case.off_hours[unit.machine]
    if unit.needs_running:
        excused |= ~evidence.on[unit.needs_running]
    for begin, end in episodes(~on):  # a pause that was forced on it may last its minimum time
        if begin == 0 and not evidence.opening[unit.name].on:
            excused[: min(max(unit.min_off_steps - evidence.opening[unit.name].age_steps, 0), end)] = True
        elif excused[begin]:
            excused[begin : min(begin + unit.min_off_steps, end)] = True
    for span in episodes(~on & ~excused):
        hours = evidence.hours(span[1] - span[0])
        what, cause = f"{unit.name} must run but stops for {hours:g} h", "the schedule has it off"
        yield evidence.violation("must_run", unit.name, span, hours, "h", what, cause)


@judges_machine(stop="A planned stop is missed")
def check_stops(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It is not told to run inside a planned stop."""
    commanded_on = evidence.of[unit.name].commanded_on
    for stop, (first, last) in evidence.stop_spans[unit.machine]:
        for begin, end in () if stop.quota else episodes(commanded_on[first:last]):
            hours = evidence.hours(end - begin)
            what = f'{unit.name} is scheduled for {hours:g} h inside its stop "{stop.name}"'
            cause = f"that stop lasts from {evidence.when(first)} to {evidence.when(last)}"
            if stop.movable:
                cause = f"no pause of {evidence.hours(last - first):g} h is left for it inside its window"
            yield evidence.violation("stop", unit.name, (first + begin, first + end), hours, "h", what, cause)


@judges_machine(stop="A planned stop is missed")
def check_quotas(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It is off for all days of each quota, in blocks that are long enough."""
    if unit.first_point:  # a quota is the machine's, whatever it makes
        return
    for quota, runs in evidence.missed_quotas(unit.machine).items():
        pauses = {span: int(quota.days_in([span]).sum()) for span in evidence.pauses(unit.machine, quota)}
        too_short = [span for span, days in pauses.items() if days < quota.min_block_days]
        served = sum(days for span, days in pauses.items() if span not in too_short)
        what = f'{unit.machine} misses its quota "{quota.name}"'
        cause = f"it is off for only {served} of the {quota.days} whole days that are due"
        if too_short:
            span = max(too_short, key=pauses.__getitem__)
            cause += (
                f": the block from {evidence.when(span[0])} is too short to count, "
                f"with {pauses[span]} of at least {quota.min_block_days} days"
            )
        yield evidence.violation("stop", unit.machine, runs, 24 * (quota.days - served), "h", what, cause)


@judges_machine(off_hours="A machine runs in its off hours")
def check_off_hours(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It is not told to run in the hours in which it may not."""
    for span in episodes(evidence.of[unit.name].commanded_on & evidence.case.off_hours[unit.machine]):
        hours = evidence.hours(span[1] - span[0])
        what, cause = f"{unit.name} runs for {hours:g} h of its off hours", "the schedule has it on"
        yield evidence.violation("off_hours", unit.name, span, hours, "h", what, cause)


@judges_machine(interlock="An interlock is ignored")
def check_interlock(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It is told to run only while the machine that it needs is on."""
    if needed := unit.needs_running:
        commanded_on = evidence.of[unit.name].commanded_on
        for span in episodes(commanded_on & ~evidence.on[needed] & ~evidence.broken(unit)):
            hours = evidence.hours(span[1] - span[0])
            what, cause = f"{unit.name} cannot run for {hours:g} h", f"it needs {needed}, which is off"
            yield evidence.violation("interlock", unit.name, span, hours, "h", what, cause)


@judges_machine(min_on="A run is too short", min_off="A pause is too short")
def check_minimum_times(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """Each run and each pause lasts long enough, unless a stop or a failure cuts it short."""
    if max(unit.min_on_steps, unit.min_off_steps) < 2 and evidence.opening[unit.name].age_steps:
        return
    commanded_on = evidence.of[unit.name].commanded_on
    broken = evidence.broken(unit)
    in_stop = np.any(
        [
            evidence.stopped(link.name) | evidence.case.off_hours[link.name]
            for link in evidence.case.chain(unit.machine)
        ],
        axis=0,
    )
    since = -evidence.opening[unit.name].age_steps
    for step in np.flatnonzero(np.diff(commanded_on, prepend=evidence.opening[unit.name].on)).tolist():
        starts = bool(commanded_on[step])
        least = unit.min_off_steps if starts else unit.min_on_steps
        inherited = (
            evidence.opening[unit.name].on and since == -evidence.opening[unit.name].age_steps
        )  # the plan did not start it
        unavoidable = (
            broken[step] or (step and broken[step - 1]) or (in_stop[step] and (unit.must_run or inherited))
        )
        if inherited and unit.needs_running:
            unavoidable |= not evidence.trace.opening.machines[unit.needs_running].on
        if step - since < least and (starts or not unavoidable):
            short_h, least_h = evidence.hours(least - (step - since)), evidence.hours(least)
            rule, verb, state = ("min_off", "starts", "off") if starts else ("min_on", "stops", "on")
            what = f"{unit.name} {verb} {short_h:g} h too early"
            cause = f"it has been {state} since {evidence.when(since, step)} and must stay {state} for {least_h:g} h"
            yield evidence.violation(rule, unit.name, (step, since + least), short_h, "h", what, cause)
        since = step
        while not starts and since > 0 and broken[since - 1]:  # its pause began when it failed or was tripped
            since -= 1


@judges_machine(max_starts="Too many starts in a day")
def check_starts_per_day(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """The starts of all its products count together."""
    most = unit.max_starts_per_day
    products = evidence.case.units_of[unit.machine]
    if most is None or unit.must_run or unit is not products[0]:
        return
    earlier = np.zeros(evidence.opening[unit.name].starts_today, dtype=int)
    starts = np.sort(
        np.concatenate([earlier, *(_commanded_starts(evidence, product) for product in products)])
    )
    day = evidence.case.axis.day[starts]
    for busy_day in np.flatnonzero(np.bincount(day) > most):
        steps = starts[day == busy_day].tolist()
        what = f"{unit.machine} passes its {most} starts a day"
        cause = f"the schedule starts it {len(steps)} times that day"
        span = (steps[most], steps[-1] + 1)
        yield evidence.violation("max_starts", unit.machine, span, len(steps) - most, "starts", what, cause)


@judges_machine(changeover="A changeover is too short")
def check_changeover(evidence: Evidence, unit: Unit) -> Iterator[Violation]:
    """It stands long enough between two products."""
    for other in evidence.case.siblings(unit):
        before = -1 if evidence.opening[other.name].on else -1 - evidence.opening[other.name].age_steps
        on_steps = np.append(before, np.flatnonzero(evidence.of[other.name].commanded_on))
        for step in _commanded_starts(evidence, unit).tolist():
            ready = (
                int(on_steps[np.searchsorted(on_steps, step, side="right") - 1]) + 1 + unit.changeover_steps
            )
            if step < ready:
                short_h, least_h = evidence.hours(ready - step), evidence.hours(unit.changeover_steps)
                what = f"{unit.machine} changes to {unit.product} {short_h:g} h too early"
                cause = f"it must stand for {least_h:g} h after {other.product}"
                yield evidence.violation("changeover", unit.machine, (step, ready), short_h, "h", what, cause)


def _commanded_starts(evidence: Evidence, unit: Unit) -> Ints:
    commanded_on = evidence.of[unit.name].commanded_on
    return np.flatnonzero(np.diff(commanded_on, prepend=evidence.opening[unit.name].on) & commanded_on)
