"""The relays that trip machines when the supply cannot carry them."""

from collections.abc import Mapping

import numpy as np
from simpy.events import ProcessGenerator

from agents.clock import TOLERANCE_KW, Clock, Phase
from agents.machine import MachineAgent, Status
from agents.switchboard import Switchboard
from scenarios.model.case import Case


def trip_order(case: Case) -> list[str]:
    """The machines that the scenario names, then the others from the cement mills upstream, and kilns last."""
    by_silo = [
        unit.machine
        for silo in case.silos_downstream_first()
        for unit in sorted(case.makers(silo), key=lambda u: u.name)
    ]
    names = dict.fromkeys([*case.trip_order, *by_silo])
    drawing = [name for name in names if any(point.power_kw for point in case.machines[name].points)]
    return sorted(drawing, key=lambda name: case.machines[name].is_kiln)


class LoadShedding:
    """Before each step it trips machines in their order, until the supply can carry the rest."""

    def __init__(
        self, clock: Clock, case: Case, machines: Mapping[str, MachineAgent], board: Switchboard
    ) -> None:
        self.clock, self.board = clock, board
        self._order = [machines[name] for name in trip_order(case)]
        self._limit_kw = case.tariff.import_limit_kw
        clock.env.process(self._watch())

    def _watch(self) -> ProcessGenerator:
        for step in np.flatnonzero(np.isfinite(self._limit_kw)).tolist():
            yield self.clock.at(step, Phase.SHED)
            tripped = False
            for machine in self._order:
                if self.board.expected_import_kw(step) <= self._limit_kw[step] + TOLERANCE_KW:
                    break
                if machine.may_run():
                    machine.statuses[step], tripped = Status.TRIPPED, True
            if tripped:
                yield self.clock.at(step + 1, Phase.EVENTS)
                self.clock.alert()
