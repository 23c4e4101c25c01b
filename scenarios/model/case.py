"""A case: a scenario with its files read, its times in steps and its series on one axis.

It is all that a simulation needs, and it can be sent to another process.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from scenarios.arrays import Bools, Floats, Ints, within
from scenarios.model.assets import PowerSource, Store, pv_source
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.events import Event
from scenarios.model.climate import Climate
from scenarios.model.demand_window import WithinStep
from scenarios.model.equipment import Machine, Silo, Unit
from scenarios.model.purchases import Purchase
from scenarios.model.state import PlantState
from scenarios.model.tariff import Tariff
from scenarios.schema.scenario import Control
from scenarios.schema.uncertainty import Uncertainty


@dataclass(frozen=True)
class FileReading:
    """How a file was understood, in words."""

    key: str
    file: str
    format: str
    column: str
    unit: str
    zone: str
    stamps: str
    period: str
    first_rows: tuple[tuple[str, str, str], ...] = ()
    """A few rows: each as the file has it, then the time and the value that were understood."""

    @property
    def details(self) -> list[tuple[str, str]]:
        """Each of its words that applies, beside its title."""
        keys = ("format", "column", "unit", "zone", "stamps", "period")
        return [(key.capitalize(), getattr(self, key)) for key in keys if getattr(self, key)]


@dataclass(frozen=True, eq=False)
class Case:
    """One plant over one period. PV and the battery stand apart from the other assets, as sizing varies them."""

    name: str
    currency: str
    seed: int
    axis: TimeAxis
    silos: Mapping[str, Silo]
    machines: Mapping[str, Machine]
    """With the generators, which are switched in the same way."""
    purchases: Mapping[str, Purchase]
    """By silo."""
    opening: PlantState
    """The state that a run starts from."""
    other_sources: tuple[PowerSource, ...]
    base_load_kw: Floats
    demand_t_per_h: Mapping[str, Floats]
    margin_per_t: Mapping[str, float]
    """By silo with orders, the profit on a tonne."""
    trip_order: tuple[str, ...]
    """The machines that the scenario has switched off first when power falls short."""
    pv_kw: float
    pv_output_per_kw: Floats
    climate: Climate | None
    """Only where PV is uncertain."""
    battery: Store | None
    other_stores: tuple[Store, ...]
    tariff: Tariff
    within_step: WithinStep | None
    """Only where the meter's demand window is shorter than a step, and load or PV vary that fast."""
    events: tuple[Event, ...]
    control: Control
    uncertainty: Uncertainty
    files: tuple[FileReading, ...]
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
    def units_of(self) -> Mapping[str, Sequence[Unit]]:
        """By machine, a unit for each of its products, or one."""
        return {name: machine.units() for name, machine in self.machines.items()}

    @cached_property
    def units(self) -> Mapping[str, Unit]:
        return {unit.name: unit for units in self.units_of.values() for unit in units}

    @property
    def kilns(self) -> list[Machine]:
        return [machine for machine in self.machines.values() if machine.is_kiln]

    @cached_property
    def mills(self) -> list[Unit]:
        """The units that move material: all but the generators."""
        return [unit for unit in self.units.values() if not unit.is_generator]

    @cached_property
    def stores(self) -> list[Store]:
        """In the order of their names."""
        return sorted(filter(None, (self.battery, *self.other_stores)), key=lambda store: store.name)

    @property
    def solar_kw(self) -> float:
        """The nameplate of all arrays that have the weather of the `pv` block."""
        return self.pv_kw + sum(source.pv_kw for source in self.other_sources)

    @property
    def idle_kw(self) -> float:
        """What the machines draw while all are off."""
        return sum(machine.idle_kw for machine in self.machines.values())

    @cached_property
    def off_hours(self) -> Mapping[str, Bools]:
        """By machine, the steps in which it may not run."""
        return {name: within(machine.off_hours, self.axis.steps) for name, machine in self.machines.items()}

    def siblings(self, unit: Unit) -> list[Unit]:
        """The other products of its mill."""
        return [other for other in self.units_of[unit.machine] if other.name != unit.name]

    def commands(self, by_unit: Mapping[str, Ints | Bools]) -> dict[str, Ints]:
        """The machines' commands, from those of their units."""
        return {name: self.commands_of(name, by_unit) for name in self.machines}

    def commands_of(self, machine: str, by_unit: Mapping[str, Ints | Bools]) -> Ints:
        """The same for one machine."""
        own = [(by_unit[u.name] + u.first_point) * (by_unit[u.name] > 0) for u in self.units_of[machine]]
        return np.asarray(np.max(own, axis=0))

    def sources_over(self, span: slice, pv_output_per_kw: Floats) -> list[PowerSource]:
        """Every source in the steps of `span`. Arrays have the output that is given for those steps."""
        pv = pv_source(self.pv_kw * pv_output_per_kw, self.tariff.curtailment_penalty_per_kwh)
        return [pv, *(source.over(span).in_sun(pv_output_per_kw) for source in self.other_sources)]

    @cached_property
    def sources(self) -> list[PowerSource]:
        """Over the whole run, as the scenario gives them."""
        return self.sources_over(slice(None), self.pv_output_per_kw)

    def known_at(self, step: int) -> Self:
        """The case with the prices and events that can be known when `step` begins. A policy sees no other."""
        tariff = self.tariff.known_at(step, self.axis)
        events = tuple(event for event in self.events if event.notice_step <= step < event.end)
        unchanged = tariff is self.tariff and events == self.events
        return self if unchanged else replace(self, tariff=tariff, events=events)

    @property
    def steps_per_demand_window(self) -> int:
        """More than 1 where the meter averages demand over several steps."""
        return max(self.tariff.demand_window_minutes // self.axis.step_minutes, 1)

    @property
    def pv_forecast_errs(self) -> bool:
        return bool(self.solar_kw and self.uncertainty.pv and self.uncertainty.pv.forecast_rmse_per_kw)

    @property
    def bills_parts_of_steps(self) -> bool:
        """Whether a demand charge counts only some of a step's windows, and those can differ."""
        return bool(self.within_step) and any(
            period.windows is not None for period in self.tariff.demand_periods
        )

    def hidden_peak_kw(self, steps: slice, solar_kw: Floats) -> Floats:
        """By step, what the meter's highest window adds to the step's mean import."""
        if self.within_step is None:
            return np.zeros(len(solar_kw))
        return self.within_step.hidden_peak_kw(steps, solar_kw)

    def makers(self, silo: str) -> list[Unit]:
        """The units that fill `silo`."""
        return [unit for unit in self.units.values() if unit.output == silo]

    def suppliers(self, silo: str) -> list[str]:
        """Their names, and that of its purchase."""
        purchase = self.purchases.get(silo)
        return [unit.name for unit in self.makers(silo)] + ([purchase.name] if purchase else [])

    def users(self, silo: str) -> list[tuple[Unit, float]]:
        """The units that draw from `silo`, each with its tonnes per tonne of output."""
        return [(unit, ratio) for unit in self.units.values() for name, ratio in unit.inputs if name == silo]

    def chain(self, name: str) -> list[Machine]:
        """The machine of that name, and all that it needs running."""
        machine = self.machines[name]
        return [machine, *(self.chain(machine.needs_running) if machine.needs_running else [])]

    def driven_by(self, unit: Unit) -> list[PowerSource]:
        """The sources that run with it, such as a kiln's waste-heat generator."""
        return [source for source in self.other_sources if source.machine == unit.machine]

    def net_power_kw(self, unit: Unit) -> float:
        """What it adds to the load at its own point, less the firm power that it drives."""
        return unit.power_kw - unit.idle_kw - sum(source.firm_kw for source in self.driven_by(unit))

    def net_powers_kw(self, unit: Unit) -> Floats:
        """The same by command."""
        return unit.added_kw - unit.speeds * sum(source.firm_kw for source in self.driven_by(unit))

    def draw_t_per_h(self, silo: str) -> float:
        """The usual draw on `silo`: its mean orders, and what its users take to keep up with their own silos."""
        return self._draws_t_per_h[silo]

    def busy_share(self, unit: Unit) -> float:
        """The share of time that it runs to keep up with the usual draw."""
        return self._busy_share(unit, self.draw_t_per_h(unit.output))

    def _busy_share(self, unit: Unit, draw_t_per_h: float) -> float:
        return (
            1
            if unit.must_run
            else min(draw_t_per_h / sum(m.rate_t_per_h for m in self.makers(unit.output)), 1)
        )

    @cached_property
    def _draws_t_per_h(self) -> dict[str, float]:
        draws: dict[str, float] = {}
        for silo in self.silos_downstream_first():
            draws[silo] = float(np.mean(self.demand_t_per_h.get(silo, 0.0)))
            for user, ratio in sorted(self.users(silo), key=lambda pair: pair[0].name):
                draws[silo] += ratio * user.rate_t_per_h * self._busy_share(user, draws.get(user.output, 0.0))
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
