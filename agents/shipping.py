"""The loading of customers' orders."""

from simpy.events import ProcessGenerator

from agents.clock import Clock, Phase
from agents.flows import Allocation, Request
from agents.silo import SiloAgent
from scenarios.arrays import Floats


class ShippingAgent:
    """Loads each step's orders from one silo. What the silo cannot give is lost, not served later."""

    def __init__(self, clock: Clock, silo: SiloAgent, demand_t_per_h: Floats, allocation: Allocation) -> None:
        self.clock = clock
        self.silo = silo
        self.allocation = allocation
        self.ordered_t = clock.series(demand_t_per_h * clock.step_h)
        self.delivered_t = clock.series()
        clock.env.process(self._serve())

    def _serve(self) -> ProcessGenerator:
        name = f"\0{self.silo.spec.name}"  # no machine can have this name
        for step, tonnes in enumerate(self.ordered_t):
            if tonnes > 0:
                yield self.clock.at(step, Phase.ASK)
                request = Request(name, [(self.silo, tonnes)])
                self.allocation.requests.append(request)
                yield self.clock.at(step, Phase.MOVE)
                self.delivered_t[step] = tonnes * request.share
