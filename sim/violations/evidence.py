"""What the checks share: the trace, who was kept from running when, and the words for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, permutations

import numpy as np

from agents.machine import Status
from scenarios.arrays import Bools, Span, episodes, overlap, within
from scenarios.model.case import Case
from scenarios.model.equipment import Machine, Stop, Unit
from scenarios.model.quota import Quota, arrangements_around
from sim.trace import Trace

_MAX_STOP_ORDERS = 24


@dataclass(frozen=True)
class Violation:
    """One episode in which a rule is broken."""

    time: str
    """The start of the step in which it begins."""
    rule: str
    where: str
    """The machine or silo, or "grid"."""
    size: float
    unit: str
    duration_h: float
    cause: str
    message: str
    step: int


class Evidence:
    """The trace of a run, by unit: a mill with products is judged one product at a time."""

    def __init__(self, case: Case, trace: Trace) -> None:
        self.case, self.trace = case, trace
        self.of = {name: trace.of(unit) for name, unit in case.units.items()}
        self.on = {name: record.on for name, record in {**trace.machines, **self.of}.items()}
        """By machine and by unit."""
        self.opening = {name: unit.state_in(trace.opening) for name, unit in case.units.items()}
        self.stop_spans = {
            name: stops_taken(machine, trace.machines[name].commanded_on, self._forced_off(name))
            for name, machine in case.machines.items()
        }

    def broken(self, unit: Unit) -> Bools:
        """The steps in which a failure, a trip or no feed, its own or that of a machine it needs, keeps it off."""
        return self._forced_off(unit.machine)

    def _forced_off(self, machine: str) -> Bools:
        statuses = [self.trace.machines[link.name].status for link in self.case.chain(machine)]
        return np.asarray(np.any(np.isin(statuses, (Status.BROKEN, Status.TRIPPED, Status.UNFED)), axis=0))

    def stopped(self, machine: str) -> Bools:
        """The steps in its planned stops, where the schedule takes them."""
        spans = [span for _, span in self.stop_spans[machine]]
        # Where a quota is missed, its own violation says what is wrong with these pauses.
        spans += [span for quota in self.missed_quotas(machine) for span in self.pauses(machine, quota)]
        return within(spans, self.case.axis.steps)

    def missed_quotas(self, machine: str) -> dict[Quota, Span]:
        """Each with the first steps in which the machine is commanded on, though the nearest lawful blocks stop it."""
        commanded_on, missed = self.trace.machines[machine].commanded_on, dict[Quota, Span]()
        for stop, (first, last) in self.stop_spans[machine]:
            if stop.quota and (runs := episodes(commanded_on[first:last])):
                missed.setdefault(stop.quota, (first + runs[0][0], first + runs[0][1]))
        return missed

    def pauses(self, machine: str, quota: Quota) -> list[Span]:
        """The stretches of whole days that it is commanded off in the quota's window, outside its other stops."""
        left = quota.without(
            span for stop, span in self.stop_spans[machine] if not (stop.quota or stop.recurs)
        )
        return left.blocks(left.by_day(self.trace.machines[machine].commanded_on) == 0)

    def when(self, step: int, beside: int | None = None) -> str:
        """A time in a plant engineer's words, without the day if it is that of the step `beside`."""
        axis = self.case.axis
        moment = axis.local(step)
        if beside is not None and axis.local(beside).date() == moment.date():
            return f"{moment:%H:%M}"
        year = f" {moment.year}" if axis.days > 366 else ""
        return f"{moment:%a} {moment.day} {moment:%b}{year} {moment:%H:%M}"

    def hours(self, steps: int) -> float:
        """How long that many steps last."""
        return steps * self.case.axis.step_h

    def violation(
        self, rule: str, where: str, span: Span, size: float, unit: str, what: str, cause: str
    ) -> Violation:
        """`what` says what happens, and `cause` completes "because …"."""
        begin, end = span
        return Violation(
            time=self.case.axis.iso(begin),
            rule=rule,
            where=where,
            size=float(size),
            unit=unit,
            duration_h=self.hours(end - begin),
            cause=cause,
            message=f"{what} at {self.when(begin)}, because {cause}",
            step=begin,
        )


def stops_taken(
    machine: Machine, commanded_on: Bools, forced_off: Bools | None = None
) -> list[tuple[Stop, Span]]:
    """Where a schedule takes each stop: a movable one lies where the machine is commanded on least.

    Among equal days, a quota takes those on which the machine was not `forced_off` anyway.
    """
    fixed = [(stop, stop.usual) for stop in machine.stops if not stop.movable]
    movable = [stop for stop in machine.stops if stop.movable and not (stop.recurs or stop.quota)]
    recurring = [stop for stop in machine.stops if stop.movable and stop.recurs]
    best = [(stop, stop.usual) for stop in movable]
    on_before = np.concatenate([[0], np.cumsum(commanded_on)]) if movable or recurring else np.zeros(0)

    def steps_on(span: Span) -> int:
        return int(on_before[span[1]] - on_before[span[0]])

    for order in islice(permutations(movable), _MAX_STOP_ORDERS):
        placed: list[tuple[Stop, Span]] = []
        for stop in order:
            free = [s for s in stop.options if not any(overlap(s, taken) for _, taken in placed)]
            if free:
                placed.append((stop, min(free, key=steps_on)))
        if len(placed) == len(movable):
            best = min(best, placed, key=lambda spans: sum(steps_on(span) for _, span in spans))
    if machine.quotas:
        best = _with_quotas(machine, best, commanded_on, forced_off)
    # A service may be done while the machine stands for another reason.
    return fixed + best + [(stop, min(stop.options, key=steps_on)) for stop in recurring]


def _with_quotas(
    machine: Machine, placed: list[tuple[Stop, Span]], commanded_on: Bools, forced_off: Bools | None
) -> list[tuple[Stop, Span]]:
    """The movable stops that are `placed` and the quotas' blocks. Such a stop moves if a quota needs its pause."""
    # One step that is commanded on outweighs all steps that are forced off.
    cost = commanded_on * len(commanded_on) + (0 if forced_off is None else forced_off)
    stops = [stop for stop, _ in placed]

    def steps_on(spans: Iterable[Span]) -> int:
        return sum(int(commanded_on[begin:end].sum()) for begin, end in spans)

    as_good = [[s for s in stop.options if steps_on([s]) <= steps_on([span])] for stop, span in placed]
    usual = [(stop, stop.usual) for stop in machine.stops if stop.quota or stop in stops]
    found = []
    for spans in arrangements_around(machine.quotas, [span for _, span in placed], as_good):
        taken = list(zip(stops, spans, strict=True))
        for quota in machine.quotas:
            left = quota.without(spans)
            taken += [(Stop.block(quota, s), s) for s in left.blocks(left.cheapest(left.by_day(cost)))]
        found.append(taken)
        if steps_on(span for _, span in taken) == steps_on(spans):
            break
    return min([*found, usual], key=lambda taken: steps_on(span for _, span in taken))
