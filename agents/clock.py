"""Steps, and the phases inside each.

Agents that act in the same phase never read what another writes in it, so the order in which they were
created has no effect.
"""

from array import array
from collections.abc import MutableSequence
from enum import IntEnum

import simpy

from scenarios.arrays import Floats

TOLERANCE_T = 1e-6
"""Tonnes under which a shortfall or an excess is rounding error."""
TOLERANCE_KW = 1e-6
"""The same for power."""


class Phase(IntEnum):
    """The parts of a step, in their order."""

    EVENTS = 0
    """Machines fail or are repaired, and transport arrives."""
    CONTROL = 1
    """The policy sees the plant and gives commands."""
    SHED = 2
    """Machines are tripped if the supply cannot carry them."""
    ASK = 3
    """Machines and customers ask for material and room."""
    ALLOCATE = 4
    """The requests are netted against the silos."""
    MOVE = 5
    """What was granted moves."""
    BALANCE = 6
    """The stores see the load."""
    BOOK = 7
    """Silos and the meter close the step."""


_TICKS_PER_STEP = len(Phase)


class Clock:
    """Hands out one shared event for each phase of each step."""

    def __init__(self, steps: int, step_h: float) -> None:
        self.env = simpy.Environment()
        self.steps = steps
        self.step_h = step_h
        self.step = 0
        self.alarm = self.env.event()
        """Calls the control room, which puts a new event in its place."""
        self._pending: dict[int, simpy.Event] = {}

    def series(self, values: Floats | None = None) -> MutableSequence[float]:
        """A number for each step, by default 0. A list of floats would take four times the memory."""
        return array("d", [0.0]) * self.steps if values is None else array("d", values.tolist())

    def at(self, step: int, phase: Phase) -> simpy.Event:
        """The event of `phase` in `step`."""
        tick = step * _TICKS_PER_STEP + phase
        event = self._pending.get(tick)
        if event is None:
            event = self._pending[tick] = self.env.timeout(tick - self.env.now, tick)
            event.callbacks.append(self._strike)
        return event

    def next(self, phase: Phase) -> simpy.Event:
        """The next time that `phase` comes round."""
        tick = self.step * _TICKS_PER_STEP + phase
        return self.at(self.step + (tick <= self.env.now), phase)

    def alert(self) -> None:
        """Tell the control room that something unforeseen has become known."""
        if not self.alarm.triggered:
            self.alarm.succeed()

    def run(self) -> None:
        """Run every step to its end."""
        self.env.run(until=self.steps * _TICKS_PER_STEP)

    def _strike(self, event: simpy.Event) -> None:
        tick = int(self.env.now)
        self.step = tick // _TICKS_PER_STEP
        del self._pending[tick]
