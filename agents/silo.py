"""A silo."""

from simpy.events import ProcessGenerator

from agents.clock import TOLERANCE_T, Clock, Phase
from agents.transport import Line
from scenarios.model.equipment import Silo


class SiloAgent:
    """Nets each step's flows: gives what was granted, and takes from its lines as much as fits."""

    def __init__(self, clock: Clock, spec: Silo, level_t: float) -> None:
        self.clock = clock
        self.spec = spec
        self.level_t = level_t
        self.lines: list[Line] = []
        self.leaving_t = 0.0
        self.levels_t = clock.series()
        self.short_t = clock.series()
        """What was asked for and not there."""
        self.refused_t = clock.series()
        """What was offered and did not fit."""
        clock.env.process(self._keep_stock())

    @property
    def at_gate_t(self) -> float:
        return sum([line.at_gate_t for line in self.lines])

    def new_line(self, delay_steps: int) -> Line:
        """A transport line that ends here."""
        self.lines.append(Line(self.clock, delay_steps))
        return self.lines[-1]

    def _keep_stock(self) -> ProcessGenerator:
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.BOOK)
            offered_t = self.at_gate_t
            self.level_t += offered_t - self.leaving_t
            self.leaving_t = 0.0
            excess_t = min(self.level_t - self.spec.capacity_t, offered_t)
            kept_out = excess_t / offered_t if excess_t > TOLERANCE_T else 0.0
            for line in self.lines:
                line.backed_up_t = line.at_gate_t = line.at_gate_t * kept_out
            if kept_out:
                self.level_t -= excess_t
                self.refused_t[step] += excess_t
            self.levels_t[step] = self.level_t
