"""Crushers and mills. Kilns and generators share their life: stand by, heat up, produce, break down."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from enum import IntEnum

import simpy
from simpy.events import ProcessGenerator

from agents.clock import Clock, Phase
from agents.flows import Allocation, Request
from agents.silo import SiloAgent
from scenarios.arrays import Span
from scenarios.model.equipment import Machine
from scenarios.model.state import MachineState


class Status(IntEnum):
    """What a machine does in a step. From HEATING on, it draws power."""

    OFF = 0
    BROKEN = 1
    TRIPPED = 2
    UNFED = 3
    """A kiln that has starved, and waits for feed before it heats up again."""
    HEATING = 4
    RUNNING = 5
    STARVED = 6
    BLOCKED = 7


class MachineAgent:
    """Follows its commands as far as its interlock, its stops, its health and its silos allow."""

    def __init__(
        self,
        clock: Clock,
        spec: Machine,
        opening: MachineState,
        silos: Mapping[str, SiloAgent],
        allocation: Allocation,
    ) -> None:
        self.clock, self.spec, self.allocation = clock, spec, allocation
        self.needs: MachineAgent | None = None
        self._silos = silos
        self._lines = {
            name: silos[name].new_line(spec.delay_steps)
            for name in dict.fromkeys(unit.output for unit in spec.units() if unit.flows_t_per_h)
        }
        self._in_fixed_stop = spec.stopped(clock.steps).tobytes()

        self.on = opening.on
        self.point = opening.point
        """The place of the operating point at which it runs, or ran last."""
        self.since_step = -opening.age_steps
        """When it was last switched."""
        self.loss_left = opening.loss_left
        self.broken_since: int | None = None
        self.request: Request | None = None
        """This step's work, while it produces."""
        self._full_t = 0.0
        self.start_steps: list[int] = [0] * opening.starts_today
        self.changeovers = 0

        self.commands = [0] * clock.steps
        self.statuses = [Status.OFF] * clock.steps
        self.output_t = clock.series()
        self._life = clock.env.process(self._operate())

    @property
    def power_kw(self) -> float:
        """What it draws now."""
        return self.spec.points[self.point].power_kw if self.on else self.spec.idle_kw

    @property
    def is_producing(self) -> bool:
        return self.request is not None

    @property
    def throughput(self) -> float:
        """Its output now, as a share of that at its first operating point."""
        own_t = self.spec.points[0].rate_t_per_h * self.clock.step_h
        return self.request.share * (self._full_t / own_t) if self.request else 0.0

    def expected(self) -> tuple[float, float, int]:
        """For this step, before it acts: its power, its throughput, and how long it will have produced."""
        step = self.clock.step
        if not self.may_run():
            return self.spec.idle_kw, 0.0, -1
        point, age = self.spec.points[self.commands[step] - 1], step - self.since_step if self.on else 0
        return (
            point.power_kw,
            point.rate_t_per_h / self.spec.points[0].rate_t_per_h,
            age - self.spec.heat_up_steps,
        )

    def starts_since(self, step: int) -> int:
        """How often it has started from that step on."""
        return len(self.start_steps) - bisect_left(self.start_steps, step)

    def may_run(self) -> bool:
        """Whether it is told to run in this step, and nothing keeps it from that."""
        step = self.clock.step
        return (
            self.commands[step] > 0
            and self.broken_since is None
            and self.statuses[step] is not Status.TRIPPED
            and not self._in_fixed_stop[step]
            and (self.needs is None or self.needs.may_run())
            and (
                self._is_set_up() or (0 if self.on else step - self.since_step) >= self.spec.changeover_steps
            )
        )

    def _is_set_up(self) -> bool:
        """Whether this step's command is for the product that it made last."""
        points = self.spec.points
        return points[self.commands[self.clock.step] - 1].product == points[self.point].product

    def _runs_on(self) -> bool:
        """Whether its run goes on. Another product makes a new run."""
        if not (self.may_run() and self._is_set_up()):
            return False
        self.point = self.commands[self.clock.step] - 1
        return True

    def suffer(self, outages: Sequence[Span]) -> ProcessGenerator:
        """Interrupt the machine at the start of each outage."""
        for begin, end in outages:
            yield self.clock.at(begin, Phase.EVENTS)
            self._life.interrupt(end)
            self.clock.alert()

    def _operate(self) -> ProcessGenerator:
        step = 0
        while True:
            try:
                yield self.clock.at(step, Phase.ASK)
                while True:
                    yield from self._stand_by()
                    yield from self._heat_up()
                    yield from self._produce()
            except simpy.Interrupt as failure:
                assert isinstance(failure.cause, int)
                step = failure.cause
                yield from self._await_repair(step)

    def _stand_by(self) -> ProcessGenerator:
        while not self.may_run():
            self._switch(False)
            self._note_pause()
            yield self.clock.next(Phase.ASK)
        if not self._is_set_up():
            self._switch(False)
            self.point = self.commands[self.clock.step] - 1
            self.changeovers += 1
        self._switch(True)

    def _note_pause(self) -> None:
        """Record why it is off in this step, if that is more than its command."""

    def _heat_up(self) -> ProcessGenerator:
        while self.clock.step - self.since_step < self.spec.heat_up_steps and self._runs_on():
            self.statuses[self.clock.step] = Status.HEATING
            yield self.clock.next(Phase.ASK)

    def _produce(self) -> ProcessGenerator:
        while self._runs_on():
            step, point = self.clock.step, self.spec.points[self.point]
            line, full_t = self._lines[point.output], point.rate_t_per_h * self.clock.step_h
            if step - self.since_step == self.spec.heat_up_steps:
                full_t *= 1 - self.spec.start_loss * self.loss_left
            self._full_t = full_t
            self.request = request = Request(
                self.spec.name,
                draws_t=[(self._silos[name], ratio * full_t) for name, ratio in point.inputs],
                fills_t=[(self._silos[point.output], full_t)] if not line.delay_steps else (),
                share=max(1 - line.backed_up_t / full_t, 0.0),
            )
            self.allocation.requests.append(request)
            yield self.clock.at(step, Phase.MOVE)
            self.output_t[step] = request.share * full_t
            line.send(self.output_t[step])
            held_back = Status.STARVED if request.starved else Status.BLOCKED
            self.statuses[step] = Status.RUNNING if request.share == 1 else held_back
            yield from self._close_step(request)
        self.request = None

    def _close_step(self, request: Request) -> ProcessGenerator:
        yield self.clock.next(Phase.ASK)

    def _await_repair(self, end: int) -> ProcessGenerator:
        self._switch(False)
        self.request = None
        self.broken_since = self.clock.step
        for step in range(self.broken_since, min(end, self.clock.steps)):
            self.statuses[step] = Status.BROKEN
        yield self.clock.at(end, Phase.EVENTS)
        self.broken_since = None
        self.clock.alert()

    def _switch(self, on: bool) -> None:
        if on != self.on:
            self.on, self.since_step, self.loss_left = on, self.clock.step, 1.0
            if on:
                self.start_steps.append(self.since_step)
