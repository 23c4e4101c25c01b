"""A power source: PV, a waste-heat generator, or any other."""

from simpy.events import ProcessGenerator

from agents.clock import Clock, Phase
from agents.machine import MachineAgent
from scenarios.model.assets import PowerSource


class SourceAgent:
    """One that a machine drives warms up once that produces, follows its throughput, and is cold when it stops."""

    def __init__(self, clock: Clock, spec: PowerSource, driver: MachineAgent | None) -> None:
        self.clock, self.spec, self._driver = clock, spec, driver
        self.activity = [0.0 if driver else 1.0] * clock.steps
        """By step, the share of its full power that it offers."""
        if driver:
            clock.env.process(self._follow(driver))

    def expected_activity(self) -> float:
        """For this step, before the machines act. A kiln that then starves gives less."""
        if self._driver is None:
            return 1.0
        _, throughput, produced_steps = self._driver.expected()
        return throughput * (produced_steps >= self.spec.warmup_steps)

    def _follow(self, driver: MachineAgent) -> ProcessGenerator:
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.MOVE)
            producing_for_steps = step - driver.since_step - driver.spec.heat_up_steps
            if driver.is_producing and producing_for_steps >= self.spec.warmup_steps:
                self.activity[step] = driver.throughput
