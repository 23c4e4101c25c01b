"""A generator's engine. Its `SourceAgent` gives the power."""

from simpy.events import ProcessGenerator

from agents.clock import Phase
from agents.machine import MachineAgent, Status


class GeneratorAgent(MachineAgent):
    """It is switched, and it fails, as a machine does. While it is on, all of its power is on offer."""

    @property
    def is_producing(self) -> bool:
        return self.on

    @property
    def throughput(self) -> float:
        return float(self.on)

    def expected(self) -> tuple[float, float, int]:
        return 0.0, float(self.may_run()), 0

    def _produce(self) -> ProcessGenerator:
        while self.may_run():
            self.statuses[self.clock.step] = Status.RUNNING
            yield self.clock.next(Phase.ASK)
