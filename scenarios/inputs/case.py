"""A case: a scenario with its files read, its times in steps and its series on one axis.

It is all that a simulation needs, and it can be sent to another process.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scenarios.arrays import Bools, Floats, Ints
from scenarios.inputs.axis import TimeAxis
from scenarios.inputs.climate import Climate
from scenarios.schema.plant import MachineSpec
from scenarios.schema.scenario import Control
from scenarios.schema.uncertainty import Uncertainty

LONG_STEPS = 10**9
"""Longer than any run: the age of a state that has always been."""


@dataclass(frozen=True)
class Silo:
    name: str
    capacity_t: float
    min_t: float
    initial_t: float
    final_t: float


@dataclass(frozen=True)
class Stop:
    """A planned stop, as the spans of steps (first, after last) that it may take. A fixed one has one."""

    name: str
    options: tuple[tuple[int, int], ...]
    usual: tuple[int, int]
    """The option taken when no weekly plan chooses: the one in which least is ordered."""

    @property
    def movable(self) -> bool:
        return len(self.options) > 1


@dataclass(frozen=True)
class Machine:
    """A machine, or one product of a mill that has several. Those are named "mill:product"."""

    name: str
    unit: str
    """The name in the scenario."""
    product: str | None
    settings: MachineSpec = field(compare=False)
    """Its block of the scenario, for the keys that need no conversion."""
    power_kw: float
    rate_t_per_h: float
    inputs: tuple[tuple[str, float], ...]
    """Each silo that it draws from, with the tonnes drawn per tonne of output."""
    output: str
    delay_steps: int
    min_on_steps: int
    min_off_steps: int
    heat_up_steps: int
    start_cost: float
    must_run: bool
    needs_running: str | None
    max_starts_per_day: int | None
    stops: tuple[Stop, ...]
    initially_on: bool
    initial_age_steps: int
    initially_set_up: bool
    changeover_cost: float
    changeover_steps: int
    """The shortest pause after another product."""

    def stopped(self, steps: int, movable_too: bool = False) -> Bools:
        """The steps inside its fixed stops and, on request, inside its movable ones on their usual dates."""
        mask = np.zeros(steps, dtype=bool)
        for stop in self.stops:
            if movable_too or not stop.movable:
                mask[slice(*stop.usual)] = True
        return mask


@dataclass(frozen=True)
class Whr:
    """A waste-heat generator."""

    kiln: str
    net_kwh_per_t: float
    warmup_steps: int


@dataclass(frozen=True)
class Battery:
    """Power is positive while it discharges."""

    energy_kwh: float
    power_kw: float
    efficiency: float
    """One way."""
    initial_kwh: float
    wear_cost_per_kwh: float

    def gain_kwh(self, power_kw: float, hours: float) -> float:
        return -power_kw * hours * (self.efficiency if power_kw < 0 else 1 / self.efficiency)

    def power_to_gain_kw(self, gain_kwh: float, hours: float) -> float:
        return -gain_kwh / hours * (1 / self.efficiency if gain_kwh > 0 else self.efficiency)


@dataclass(frozen=True)
class Event:
    """A demand-response event over the steps from `begin` up to `end`."""

    name: str
    notice_step: int
    begin: int
    end: int
    baseline_kw: float
    committed_kw: float
    max_kw: float
    payment_per_kwh: float
    penalty_per_kwh: float

    def steps_from(self, start: int) -> slice:
        """Its steps in an array that begins at step `start`."""
        return slice(max(self.begin - start, 0), max(self.end - start, 0))


@dataclass(frozen=True, eq=False)
class DemandPeriod:
    """Steps whose highest import is charged once."""

    label: str
    steps: Ints
    rate_per_kw_month: float
    share_of_month: float
    ratchet: tuple[tuple[int, float], ...] = ()
    """Earlier periods by number, each with the share of its peak that is billed here at the least."""
    least_kw: float = 0.0
    """The same floor from before the run."""

    @property
    def charge_per_kw(self) -> float:
        return self.rate_per_kw_month * self.share_of_month


@dataclass(frozen=True, eq=False)
class Tariff:
    price_per_kwh: Floats
    export_price_per_kwh: Floats
    demand_periods: tuple[DemandPeriod, ...]
    import_limit_kw: float
    """Infinite when there is none."""
    export_limit_kw: float
    curtailment_penalty_per_kwh: float
    co2_kg_per_kwh: float | None
    fixed_charge: float
    """For the whole run."""

    def billed_kw(self, peaks_kw: Sequence[float]) -> list[float]:
        """By demand period, its peak or its ratchet, whichever is higher."""
        return [
            max(peak_kw, period.least_kw, *(share * peaks_kw[earlier] for earlier, share in period.ratchet))
            for peak_kw, period in zip(peaks_kw, self.demand_periods, strict=True)
        ]


@dataclass(frozen=True)
class Source:
    """How a file was understood, in words."""

    key: str
    file: str
    format: str
    column: str
    unit: str
    zone: str
    stamps: str
    period: str


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    currency: str
    seed: int
    axis: TimeAxis
    silos: Mapping[str, Silo]
    machines: Mapping[str, Machine]
    whrs: tuple[Whr, ...]
    base_load_kw: Floats
    demand_t_per_h: Mapping[str, Floats]
    pv_kw: float
    pv_output_per_kw: Floats
    climate: Climate | None
    """Only where PV is uncertain."""
    battery: Battery | None
    tariff: Tariff
    events: tuple[Event, ...]
    control: Control
    uncertainty: Uncertainty
    sources: tuple[Source, ...]
    warnings: tuple[str, ...]
    """What the user should act on."""
    assumptions: tuple[str, ...]
    """What was taken for granted, filled in or rounded."""

    @property
    def horizon_steps(self) -> int:
        return min(self.axis.steps_in(self.control.horizon_h), self.axis.steps)

    @property
    def replan_steps(self) -> int:
        return min(self.axis.steps_in(self.control.replan_h or 24), self.horizon_steps)

    @property
    def pv_yield_kwh_per_kw(self) -> float:
        return float(self.pv_output_per_kw.sum()) * self.axis.step_h

    @cached_property
    def units(self) -> Mapping[str, Sequence[Machine]]:
        """The scenario's machines, each as its products or as itself."""
        units: dict[str, list[Machine]] = {}
        for machine in self.machines.values():
            units.setdefault(machine.unit, []).append(machine)
        return units

    @property
    def kilns(self) -> list[Machine]:
        return [machine for machine in self.machines.values() if machine.settings.kind == "kiln"]

    def siblings(self, machine: Machine) -> list[Machine]:
        """The other products of its mill."""
        return [other for other in self.units[machine.unit] if other.name != machine.name]

    def announced(self, step: int) -> list[Event]:
        """The events that are known in `step` and not yet over. A policy reads no others."""
        return [event for event in self.events if event.notice_step <= step < event.end]

    def makers(self, silo: str) -> list[Machine]:
        """The machines that fill `silo`."""
        return [machine for machine in self.machines.values() if machine.output == silo]

    def users(self, silo: str) -> list[tuple[Machine, float]]:
        """The machines that draw from `silo`, each with its tonnes per tonne of output."""
        return [(m, ratio) for m in self.machines.values() for name, ratio in m.inputs if name == silo]

    def chain(self, machine: Machine) -> list[Machine]:
        """`machine` and all that it needs running."""
        needed = machine.needs_running
        return [machine, *(self.chain(self.machines[needed]) if needed else [])]

    def net_power_kw(self, machine: Machine) -> float:
        """Its power less the waste-heat power that it gives."""
        recovered = sum(whr.net_kwh_per_t for whr in self.whrs if whr.kiln == machine.name)
        return machine.power_kw - recovered * machine.rate_t_per_h

    def whr_kw(self, kiln: Machine, age_steps: Ints) -> Floats:
        """By step, its generator's power at full throughput, when it has been on for `age_steps` before."""
        power_kw = np.zeros(len(age_steps))
        for whr in self.whrs:
            if whr.kiln == kiln.name:
                warm = age_steps >= kiln.heat_up_steps + whr.warmup_steps
                power_kw += whr.net_kwh_per_t * kiln.rate_t_per_h * warm
        return power_kw

    def draw_t_per_h(self, silo: str) -> float:
        """The usual draw on `silo`: its mean orders, and what its users take to keep up with their own silos."""
        return self._draws_t_per_h[silo]

    @cached_property
    def _draws_t_per_h(self) -> dict[str, float]:
        draws: dict[str, float] = {}
        for silo in self.silos_downstream_first():
            draws[silo] = float(np.mean(self.demand_t_per_h.get(silo, 0.0)))
            for user, ratio in sorted(self.users(silo), key=lambda pair: pair[0].name):
                busy = draws.get(user.output, 0.0) / sum(m.rate_t_per_h for m in self.makers(user.output))
                draws[silo] += ratio * user.rate_t_per_h * (1 if user.must_run else min(busy, 1))
        return draws

    def silos_downstream_first(self) -> list[str]:
        """Each silo before those that its makers draw from. A recycling loop is cut where it is entered."""
        order: list[str] = []
        seen: set[str] = set()

        def visit(silo: str) -> None:
            if silo not in seen:
                seen.add(silo)
                for later in sorted(machine.output for machine, _ in self.users(silo)):
                    visit(later)
                order.append(silo)

        for name in sorted(self.silos):
            visit(name)
        return order
