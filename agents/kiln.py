"""A kiln: heat up, burn, starve, cool, and heat up again once feed is in sight."""

from collections.abc import Mapping, Sequence

from simpy.events import ProcessGenerator

from agents.clock import TOLERANCE_T, Phase
from agents.flows import Request
from agents.machine import MachineAgent, Status
from agents.purchase import PurchaseAgent


class KilnAgent(MachineAgent):
    """With some feed it burns at a lower rate. After a step with none it stops, and calls for a new plan."""

    _is_unfed = False

    def supply_from(self, machines: Sequence[MachineAgent], purchases: Mapping[str, PurchaseAgent]) -> None:
        """Tell it of all that could fill its silos."""
        self._machines, self._purchases = machines, purchases

    def may_run(self) -> bool:
        return super().may_run() and not (self._is_unfed and not self._may_light())

    def _may_light(self) -> bool:
        rested = self.clock.step - self.since_step >= self.spec.min_off_steps
        return rested and all(self._is_in_sight(silo) for silo, _ in self.spec.points[0].inputs)

    def _is_in_sight(self, name: str) -> bool:
        """Whether that silo has feed, or is to get some by the time that the kiln is hot."""
        silo, now = self._silos[name], self.clock.step
        hot = now + self.spec.heat_up_steps
        if silo.level_t + silo.at_gate_t > TOLERANCE_T or any(
            due <= hot for line in silo.lines for due in line.under_way_t
        ):
            return True
        if name in self._purchases and any(self._purchases[name].ordered[now : hot + 1]):
            return True
        for other in self._machines:
            # A mill that needs the kiln cannot send anything sooner.
            last = max(
                hot - other.spec.delay_steps - other.spec.heat_up_steps,
                now if other.needs is self else now - 1,
            )
            commands = filter(None, other.commands[now : last + 1] if other.broken_since is None else ())
            if any(other.spec.points[command - 1].output == name for command in commands):
                return True
        return False

    def _close_step(self, request: Request) -> ProcessGenerator:
        step = self.clock.step
        if request.starved and self.output_t[step] <= TOLERANCE_T:
            self._is_unfed = True
            yield self.clock.at(step + 1, Phase.EVENTS)
            self._switch(False)
            self.clock.alert()
        yield self.clock.at(step + 1, Phase.ASK)

    def _runs_on(self) -> bool:
        return self.on and super()._runs_on()

    def _note_pause(self) -> None:
        step = self.clock.step
        if self._is_unfed and (self.commands[step] or step == self.since_step) and not self._may_light():
            self.statuses[step] = Status.UNFED

    def _switch(self, on: bool) -> None:
        super()._switch(on)
        if on and self._is_unfed:
            self._is_unfed = False
            self.clock.env.process(self._report_restart())

    def _report_restart(self) -> ProcessGenerator:
        yield self.clock.next(Phase.EVENTS)
        self.clock.alert()
