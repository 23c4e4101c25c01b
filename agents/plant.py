"""The agents of one plant, joined up."""

from collections.abc import Mapping, Sequence

from agents.clock import Clock
from agents.demand_controller import DemandController
from agents.flows import Allocation
from agents.generator import GeneratorAgent
from agents.kiln import KilnAgent
from agents.load_shedding import LoadShedding
from agents.machine import MachineAgent
from agents.purchase import PurchaseAgent
from agents.shipping import ShippingAgent
from agents.silo import SiloAgent
from agents.source import SourceAgent
from agents.switchboard import Switchboard
from scenarios.arrays import Floats, Span
from scenarios.model.case import Case
from scenarios.model.equipment import Machine
from scenarios.model.state import MachineState, PlantState


def _agent_for(spec: Machine) -> type[MachineAgent]:
    return GeneratorAgent if spec.is_generator else KilnAgent if spec.is_kiln else MachineAgent


class Plant:
    """Agents are kept in the order of their names, so that sums do not depend on the order in the file."""

    def __init__(
        self,
        case: Case,
        opening: PlantState,
        pv_output_per_kw: Floats,
        demand_t_per_h: Mapping[str, Floats],
        outages: Mapping[str, Sequence[Span]],
    ) -> None:
        self.clock = clock = Clock(case.axis.steps, case.axis.step_h)
        self._axis = case.axis
        allocation = Allocation(clock)
        self.silos = {
            name: SiloAgent(clock, case.silos[name], opening.level_t[name]) for name in sorted(case.silos)
        }
        for name, loads in opening.arriving_t.items():
            for delay_steps, tonnes in loads:
                self.silos[name].new_line(delay_steps).send(tonnes)
        self.machines = {
            name: _agent_for(spec)(clock, spec, opening.machines[name], self.silos, allocation)
            for name, spec in sorted(case.machines.items())
        }
        for name, machine in self.machines.items():
            if machine.spec.needs_running:
                machine.needs = self.machines[machine.spec.needs_running]
            clock.env.process(machine.suffer(outages.get(name, ())))
        self.purchases = {
            silo: PurchaseAgent(clock, spec, self.silos[silo], allocation)
            for silo, spec in case.purchases.items()
        }
        for kiln in self.machines.values():
            if isinstance(kiln, KilnAgent):
                kiln.supply_from(list(self.machines.values()), self.purchases)
        self.sources = [
            SourceAgent(clock, spec, self.machines[spec.machine] if spec.machine else None)
            for spec in case.sources_over(slice(None), pv_output_per_kw)
        ]
        self.shipping = {
            name: ShippingAgent(clock, self.silos[name], demand, allocation)
            for name, demand in demand_t_per_h.items()
        }
        self.switchboard = Switchboard(clock, case, opening, list(self.machines.values()), self.sources)
        self.controller = (
            DemandController(clock, case, self.machines, self.silos, self.switchboard)
            if case.control.demand_controller
            else None
        )
        if case.tariff.limit_trips:
            LoadShedding(clock, case, self.machines, self.switchboard)

    def state(self, step: int) -> PlantState:
        """What the control room sees at the start of `step`, which is now."""
        board = self.switchboard
        board.read_meter(until=step)
        return PlantState(
            step=step,
            level_t={name: silo.level_t for name, silo in self.silos.items()},
            arriving_t={
                name: [(0, silo.at_gate_t)]
                + [(due - step, tonnes) for line in silo.lines for due, tonnes in line.under_way_t.items()]
                for name, silo in self.silos.items()
            },
            machines={name: self._state_of(machine, step) for name, machine in self.machines.items()},
            peaks_kw=tuple(board.meter.peaks_kw),
            stored_kwh={store.spec.name: store.stored_kwh for store in board.stores},
            metered_kw=board.meter.metered_kw,
            totals=board.meter.totals,
        )

    def _state_of(self, machine: MachineAgent, step: int) -> MachineState:
        midnight = int(self._axis.day_edges[self._axis.day[min(step, self._axis.steps - 1)]])
        return MachineState(
            on=machine.on,
            age_steps=step - machine.since_step,
            starts_today=machine.starts_since(midnight),
            broken_steps=None if machine.broken_since is None else step - machine.broken_since,
            point=machine.point,
            loss_left=machine.loss_left,
        )
