"""The record of one run. Every reported figure is worked out from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.demand_controller import Shed
from agents.machine import Status
from agents.plant import Plant
from agents.store import StoreAgent
from scenarios.arrays import Bools, Floats, Ints, Span
from scenarios.model.assets import PV, WASTE_HEAT, PowerSource, Store
from scenarios.model.case import Case
from scenarios.model.equipment import Unit
from scenarios.model.purchases import Purchase
from scenarios.model.schedule import CURTAIL_COLUMN, Schedule, source_column
from scenarios.model.state import PlantState


@dataclass(frozen=True, eq=False)
class MachineTrace:
    """What a machine was told, and what it did."""

    commands: Ints
    status: Ints
    output_t: Floats
    starts: int
    changeovers: int

    @property
    def commanded_on(self) -> Bools:
        return self.commands > 0

    @property
    def on(self) -> Bools:
        return self.status >= int(Status.HEATING)


@dataclass(frozen=True, eq=False)
class SiloTrace:
    """A silo's level, and what it could not give or take."""

    level_t: Floats
    """At the end of each step."""
    short_t: Floats
    refused_t: Floats
    ordered_t: Floats
    delivered_t: Floats
    in_transit_t: float
    """On its lines when the run ends."""


@dataclass(frozen=True, eq=False)
class SourceTrace:
    """What a power source offered, and what became of it."""

    source: PowerSource
    activity: Floats
    """The share of its full power that it offered."""
    flexible_used_kw: Floats
    dumped_kw: Floats

    @property
    def available_kw(self) -> Floats:
        return (self.source.firm_kw + self.source.flexible_kw) * self.activity

    @property
    def used_kw(self) -> Floats:
        """On site or exported."""
        return self.source.firm_kw * self.activity + self.flexible_used_kw - self.dumped_kw

    @property
    def cost_per_h(self) -> Floats:
        return (
            self.source.standing_cost_per_h * self.activity + self.source.cost_per_kwh * self.flexible_used_kw
        )


@dataclass(frozen=True, eq=False)
class StoreTrace:
    """Power is positive while it discharges."""

    store: Store
    fixed_kw: Floats | None
    """The set-points of a fixed schedule. A policy that re-plans only advises the store."""
    power_kw: Floats
    level_kwh: Floats


@dataclass(frozen=True, eq=False)
class PurchaseTrace:
    """What was ordered, as a share of the highest rate, and what found room."""

    purchase: Purchase
    ordered: Floats
    delivered_t: Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays have one entry for each step."""

    opening: PlantState
    closing: PlantState
    machines: Mapping[str, MachineTrace]
    silos: Mapping[str, SiloTrace]
    sources: Mapping[str, SourceTrace]
    stores: Mapping[str, StoreTrace]
    purchases: Mapping[str, PurchaseTrace]
    """By silo."""
    load_kw: Floats
    import_kw: Floats
    export_kw: Floats
    unserved_kw: Floats
    """Load that found no supply, although every machine was tripped."""
    curtail_up_to_kw: Floats | None = None
    """What the switchboard was told, where that bears on the bill."""
    sheds: tuple[Shed, ...] = ()
    """What the demand controller did."""
    followed_set_points: bool = False
    """Whether the sources' set-points changed any flow from what the merit order gives."""
    grid_outages: Sequence[Span] = ()
    """Those that came unannounced."""

    def of(self, unit: Unit) -> MachineTrace:
        """The record of its machine, which counts as off while it makes another product."""
        machine = self.machines[unit.machine]
        if unit.product is None:
            return machine
        commands = unit.own(machine.commands)
        elsewhere = machine.on & (commands == 0)
        status, output_t = np.where(elsewhere, int(Status.OFF), machine.status), machine.output_t * ~elsewhere
        return replace(machine, commands=commands, status=status, output_t=output_t)

    def used_kw(self, kind: str) -> Floats:
        """What the sources of one kind gave, on site or for export."""
        return sum(
            (each.used_kw for each in self.sources.values() if each.source.kind == kind), 0 * self.load_kw
        )

    @property
    def spare_kw(self) -> Floats:
        """What the sources offered beyond the site's own use."""
        return sum((each.available_kw - each.used_kw for each in self.sources.values()), self.export_kw)

    @property
    def pv_available_kw(self) -> Floats:
        return self.sources[PV].available_kw

    @property
    def solar_kw(self) -> Floats:
        """What all arrays together offered."""
        return np.asarray(sum(each.available_kw for each in self.sources.values() if each.source.is_solar))

    @property
    def pv_used_kw(self) -> Floats:
        return self.used_kw(PV)

    @property
    def pv_on_site_kw(self) -> Floats:
        """Other sources serve the load first, so what is exported counts as PV before it counts as theirs."""
        return (self.pv_used_kw - self.export_kw).clip(min=0)

    @property
    def pv_curtailed_kw(self) -> Floats:
        return (self.pv_available_kw - self.pv_used_kw).clip(min=0)

    @property
    def whr_kw(self) -> Floats:
        return self.used_kw(WASTE_HEAT)

    @property
    def whr_vented_kw(self) -> Floats:
        vented = (each.dumped_kw for each in self.sources.values() if each.source.kind == WASTE_HEAT)
        return sum(vented, 0 * self.load_kw)

    @property
    def stores_kw(self) -> Floats:
        """Of all stores together. Positive while they discharge."""
        return sum((each.power_kw for each in self.stores.values()), np.zeros(len(self.load_kw)))

    @property
    def schedule(self) -> Schedule:
        """The commands, the purchases and what the stores did. Played again, it gives the same run."""
        set_points = {each.purchase.name: each.ordered for each in self.purchases.values()}
        set_points |= {each.store.column: each.power_kw for each in self.stores.values()}
        if self.curtail_up_to_kw is not None:
            set_points[CURTAIL_COLUMN] = self.curtail_up_to_kw
        for name, each in self.sources.items() if self.followed_set_points else ():
            if each.source.flexible_kw.any():
                set_points[source_column(name)] = each.used_kw + each.dumped_kw
        return Schedule({name: machine.commands for name, machine in self.machines.items()}, set_points)


def tripped_kw(case: Case, trace: Trace) -> dict[str, Floats]:
    """By machine and step, the power that it was told to draw while it was tripped."""
    return {
        name: np.array([0, *(p.power_kw for p in case.machines[name].points)])[each.commands]
        * (each.status == int(Status.TRIPPED))
        for name, each in trace.machines.items()
    }


def collect(case: Case, opening: PlantState, plant: Plant, fixed: bool) -> Trace:
    """Gather what the agents recorded. `fixed` says that they played a fixed schedule."""
    closing, nothing = plant.state(case.axis.steps), np.zeros(case.axis.steps)
    machines, silos = {}, {}
    for name in case.machines:
        machine = plant.machines[name]
        machines[name] = MachineTrace(
            commands=np.array(machine.commands, dtype=np.int16),
            status=np.array(machine.statuses, dtype=np.int8),
            output_t=np.array(machine.output_t),
            starts=len(machine.start_steps) - opening.machines[name].starts_today,
            changeovers=machine.changeovers,
        )
    for name in case.silos:
        silo, shipping = plant.silos[name], plant.shipping.get(name)
        silos[name] = SiloTrace(
            level_t=np.array(silo.levels_t),
            short_t=np.array(silo.short_t),
            refused_t=np.array(silo.refused_t),
            ordered_t=np.array(shipping.ordered_t) if shipping else nothing,
            delivered_t=np.array(shipping.delivered_t) if shipping else nothing,
            in_transit_t=sum(line.content_t for line in silo.lines),
        )
    board, sources = plant.switchboard, _sources(plant)
    dear = [(each, each.source.cost_per_kwh > case.tariff.prices.least_per_kwh) for each in sources.values()]
    displaced = [is_dear & (each.used_kw + each.dumped_kw < each.available_kw) for each, is_dear in dear]
    curtail_up_to_kw = np.fmin(board.curtail_up_to_kw, board.import_kw) * np.any(displaced, axis=0)
    # Without the column, no fuel would be burned to hold a peak.
    shaves = any(
        (is_dear & (each.source.cost_per_kwh * each.flexible_used_kw > 0)).any() for each, is_dear in dear
    )
    bears_on_bill = case.tariff.demand_periods and (shaves or curtail_up_to_kw.any())
    return Trace(
        opening=opening,
        closing=closing,
        machines=machines,
        silos=silos,
        sources=sources,
        stores={agent.spec.name: _store(agent, fixed) for agent in board.stores},
        purchases={
            silo: PurchaseTrace(agent.spec, np.array(agent.ordered), np.array(agent.delivered_t))
            for silo, agent in plant.purchases.items()
        },
        load_kw=np.array(board.load_kw),
        import_kw=board.import_kw,
        export_kw=board.export_kw,
        unserved_kw=board.unserved_kw,
        curtail_up_to_kw=curtail_up_to_kw if bears_on_bill else None,
        sheds=tuple(plant.controller.actions) if plant.controller else (),
        followed_set_points=board.followed_set_points,
    )


def _store(agent: StoreAgent, fixed: bool) -> StoreTrace:
    fixed_kw = np.array(agent.set_points_kw) if fixed else None
    return StoreTrace(agent.spec, fixed_kw, np.array(agent.power_kw), np.array(agent.levels_kwh))


def _sources(plant: Plant) -> dict[str, SourceTrace]:
    """Firm power is dumped from one source after the other."""
    traces, left_kw = {}, plant.switchboard.dumped_kw
    for agent in plant.sources:
        source, activity = agent.spec, np.array(agent.activity)
        dumped_kw = np.minimum(left_kw, source.firm_kw * activity)
        traces[source.name] = SourceTrace(source, activity, plant.switchboard.used_kw[source.name], dumped_kw)
        left_kw = left_kw - dumped_kw
    return traces
