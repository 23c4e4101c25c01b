"""The delivery of bought material."""

from simpy.events import ProcessGenerator

from agents.clock import Clock, Phase
from agents.flows import Allocation, Request
from agents.silo import SiloAgent
from scenarios.model.purchases import Purchase


class PurchaseAgent:
    """Unloads what was ordered for each step, as far as its silo has room."""

    def __init__(self, clock: Clock, spec: Purchase, silo: SiloAgent, allocation: Allocation) -> None:
        self.clock, self.spec, self._silo, self._allocation = clock, spec, silo, allocation
        self.ordered = [0.0] * clock.steps
        """As a share of its highest rate."""
        self.delivered_t = clock.series()
        clock.env.process(self._unload())

    def _unload(self) -> ProcessGenerator:
        line = self._silo.new_line(0)
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.ASK)
            if tonnes := self.ordered[step] * self.spec.max_t_per_h * self.clock.step_h:
                request = Request(self.spec.name, draws_t=(), fills_t=[(self._silo, tonnes)])
                self._allocation.requests.append(request)
                yield self.clock.at(step, Phase.MOVE)
                self.delivered_t[step] = tonnes * request.share
                line.send(self.delivered_t[step])
