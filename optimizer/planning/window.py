"""One planning window as a policy sees it: what is already fixed, and what is left to decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from optimizer import tuning
from optimizer.planning.commitment import CommitmentBounds, commitment_bounds
from optimizer.planning.fixed_load import Run, fixed_load
from optimizer.planning.levels import add_flows, margin_level_t, reachable_targets_t
from optimizer.planning.peaks import PeakTerms, peak_terms, peaks_outside_kw
from optimizer.planning.shortfall import ShortfallPrices, shortfall_prices
from optimizer.planning.targets import Targets
from scenarios.arrays import Bools, Floats, Ints, reproducible
from scenarios.model.assets import PowerSource, pooled, solar_kw
from scenarios.model.case import Case
from scenarios.model.charges.meter import Readings, Totals, summed
from scenarios.model.equipment import Unit
from scenarios.model.merit_order import MeritOrder
from scenarios.model.state import PlantState
from scenarios.model.tariff import Prices
from sim.policy import Forecast, Plan


@dataclass(frozen=True, eq=False)
class Window:
    """Arrays have one entry for each step of the window."""

    case: Case
    """With the prices and events that are known at `start`."""
    start: int
    steps: int
    ends_run: bool
    bounds: Mapping[str, CommitmentBounds]
    """By unit."""
    free: tuple[Unit, ...]
    """The units that are left to decide on. The others run whenever they may."""
    fixed_level_t: Mapping[str, Floats]
    """Each silo's level if no free machine ran, whether or not that is within its limits."""
    demand_t: Mapping[str, Floats]
    floor_t: Mapping[str, Floats]
    """The least level: safety stock and, at the end of the run, `final_t`."""
    goal_t: Mapping[str, Floats]
    """The floor plus the planning margin and, in the last step, the stock target, as far as they can be reached."""
    ceiling_t: Mapping[str, Floats]
    fixed_load_kw: Floats
    """Base load and the machines that must run, less firm power."""
    sources: Sequence[PowerSource]
    """The firm power of those that no free unit drives is in `fixed_load_kw`."""
    hidden_peak_kw: Floats
    """What the meter's highest demand window adds to a step's mean import, and a margin for clouds."""
    day: Ints
    """The window's first day is 0."""
    peaks: Sequence[PeakTerms]
    peaks_so_far_kw: Sequence[float]
    peak_cap_kw: Mapping[int, float]
    totals: Totals
    """What the run's other steps add to the tariff's registers: those so far, and the later ones as planned."""
    worth: Totals | None
    opening_kwh: Floats
    closing_kwh: Floats
    """By store: its charge, and the least at the window's end."""
    metered_kw: float
    pinned: Mapping[str, Ints] = field(default_factory=dict)
    """By free unit, the commands in its last steps, where it joins a longer plan."""

    @property
    def span(self) -> slice:
        """Its steps in an array over the whole run."""
        return slice(self.start, self.start + self.steps)

    @property
    def hours(self) -> float:
        return self.steps * self.case.axis.step_h

    @cached_property
    def shortfall_prices(self) -> dict[str, ShortfallPrices]:
        return shortfall_prices(self.case, self.hours)

    @cached_property
    def most_import_kw(self) -> Floats:
        """With every free machine on, and the stores charging."""
        machines = dict.fromkeys(unit.machine for unit in self.free)
        free_kw = sum(max(unit.added_kw.max() for unit in self.case.units_of[name]) for name in machines)
        return np.asarray((self.fixed_load_kw + free_kw + pooled(self.case.stores).power_kw).clip(min=0))

    @property
    def most_demand_kw(self) -> Floats:
        return self.most_import_kw + self.hidden_peak_kw

    @cached_property
    def most_export_kw(self) -> Floats:
        """With every source and store giving its most, as far as the grid takes that."""
        given_kw = sum(source.flexible_kw for source in self.sources) + pooled(self.case.stores).power_kw
        return np.asarray(
            (given_kw - self._least_load_kw).clip(0, self.case.tariff.export_limits_kw[self.span])
        )

    @cached_property
    def _least_load_kw(self) -> Floats:
        """With only those free units on that give more firm power than they draw."""
        return np.asarray(self.fixed_load_kw + sum(self.case.net_powers_kw(unit).min() for unit in self.free))

    @cached_property
    def most_dumped_kw(self) -> Floats:
        return np.asarray((-self._least_load_kw).clip(min=0))

    @cached_property
    def can_buy_t(self) -> dict[str, Floats]:
        """By silo with a purchase."""
        return {
            silo: each.most_t(self.case.axis.step_h, self.span) for silo, each in self.case.purchases.items()
        }

    @cached_property
    def outside(self) -> Readings:
        """What the bill would be made of if nothing crossed the meter in this window."""
        peaks_kw = peaks_outside_kw(self.case, self.span, self.peaks_so_far_kw, self.peak_cap_kw)
        return self.case.tariff.readings(self.totals, peaks_kw)

    @cached_property
    def charged_outside(self) -> dict[str, Floats]:
        return self.case.tariff.charged(self.outside)

    @property
    def import_limit_kw(self) -> Floats:
        """That of the connection, or a peak's bar if that is lower."""
        limit_kw = self.case.tariff.import_limit_kw[self.span]
        for terms in self.peaks:
            limit_kw = np.where(
                terms.inside, limit_kw.clip(max=terms.bar_kw * self.case.steps_per_demand_window), limit_kw
            )
        return limit_kw

    def stores_kw(self, stored_kwh: Floats) -> Floats:
        """By store, the power that gives it that charge after each step. It is positive while it discharges."""
        gain_kwh = np.diff(stored_kwh, prepend=self.opening_kwh[:, None])
        efficiency = np.array([store.efficiency for store in self.case.stores])[:, None]
        return np.asarray(
            -gain_kwh / self.case.axis.step_h * np.where(gain_kwh > 0, 1 / efficiency, efficiency)
        )

    def committed(self, commands: Mapping[str, Ints]) -> "Window":
        """With the free units fixed at `commands`, so that only the flows of power are left to decide."""
        runs = {
            unit.name: Run.of(unit, commands[unit.name], self.bounds[unit.name].state) for unit in self.free
        }
        levels_t = dict(self.fixed_level_t)
        for run in runs.values():
            add_flows(levels_t, run.unit, run.throughput(), self.case.axis.step_h)
        return replace(
            self,
            free=(),
            fixed_level_t=levels_t,
            fixed_load_kw=self.fixed_load_kw + sum(run.net_load_kw(self.case) for run in runs.values()),
            sources=[
                s.driven(runs[s.machine].throughput(s.warmup_steps)) if s.machine in runs else s
                for s in self.sources
            ],
            pinned={},
        )

    def first(self, steps: int) -> "Window":
        """Its first steps only. They aim at no stock and no charge beyond what those steps must keep."""

        def cut(by_silo: Mapping[str, Floats]) -> dict[str, Floats]:
            return {silo: each[:steps] for silo, each in by_silo.items()}

        if steps == self.steps:
            return self
        return replace(
            self,
            steps=steps,
            ends_run=False,
            bounds={name: each.first(steps) for name, each in self.bounds.items()},
            fixed_level_t=cut(self.fixed_level_t),
            demand_t=cut(self.demand_t),
            floor_t=cut(self.floor_t),
            goal_t=cut(self.goal_t),
            ceiling_t=cut(self.ceiling_t),
            fixed_load_kw=self.fixed_load_kw[:steps],
            sources=[source.over(slice(steps)) for source in self.sources],
            hidden_peak_kw=self.hidden_peak_kw[:steps],
            day=self.day[:steps],
            peaks=peak_terms(
                self.case, slice(self.start, self.start + steps), self.peaks_so_far_kw, self.peak_cap_kw
            ),
            closing_kwh=0 * self.closing_kwh,
        )

    @property
    def solar_kw(self) -> Floats:
        return solar_kw(self.sources)

    @cached_property
    def mills(self) -> list[Unit]:
        """The free units that move material."""
        return [unit for unit in self.free if not unit.is_generator]

    @cached_property
    def merit_order(self) -> MeritOrder:
        """With the free generators relaxed."""
        return self.merit_order_with({})

    def merit_order_with(self, committed: Mapping[str, Ints]) -> MeritOrder:
        """With those generators on as commanded, whose firm power is then part of the load, and the others relaxed."""
        sources = list(self.sources)
        for place, source in enumerate(sources):
            if source.machine and source.machine in committed:
                sources[place] = source.driven((committed[source.machine] > 0).astype(float))
            elif source.machine and self.case.units[source.machine].is_generator:
                sources[place] = source.relaxed(self.bounds[source.machine].may_run)
        return self.case.tariff.merit_order(self.span, sources, self._prices)

    @cached_property
    def _prices(self) -> Prices | None:
        return None if self.worth is None else self.case.tariff.prices_at(self.worth)

    def plan(self, by_unit: Mapping[str, Ints | Bools], set_points: Mapping[str, Floats]) -> Plan:
        """With those commands for the free units, and the others on whenever they may be."""
        steps = min(map(len, by_unit.values()), default=self.steps)
        commands = {name: by_unit.get(name, bounds.may_run)[:steps] for name, bounds in self.bounds.items()}
        return Plan(self.case.commands(commands), set_points, self.solar_kw)


def _cloud_margin_kw(case: Case, span: slice, available_kw: Floats) -> Floats | float:
    """The PV that may be missing before a mill that counts on it can be stopped. It follows the clear sky."""
    if not (case.pv_forecast_errs and case.uncertainty.pv and case.climate and case.tariff.demand_periods):
        return 0.0
    clear = case.climate.clear_per_kw
    bound_h = (
        max(unit.shortest_run_steps * (not unit.is_fixed) for unit in case.units.values()) * case.axis.step_h
    )
    error_kw = case.solar_kw * case.uncertainty.pv.forecast_rmse_per_kw * np.sqrt(bound_h / 24)
    errors = tuning.CLOUD_MARGIN_WITH_CONTROLLER if case.control.demand_controller else tuning.CLOUD_MARGIN
    shape = clear[span] / (np.sqrt(np.square(clear).sum() / max((clear > 0).sum(), 1)) or 1.0)
    return np.asarray(np.minimum(errors * error_kw * reproducible(shape), available_kw))


def planning_window(state: PlantState, forecast: Forecast, targets: Targets) -> Window:
    """The window that `forecast` covers."""
    case = forecast.case
    start, steps, step_h = state.step, forecast.steps, case.axis.step_h
    span = slice(start, start + steps)
    ends_run = start + steps == case.axis.steps
    machines = commitment_bounds(case, state, targets, steps)
    demand_t = {silo: rate * step_h for silo, rate in forecast.demand_t_per_h.items()}
    levels_t, floor_t = {}, {}
    for name, silo in case.silos.items():
        change_t = -demand_t.get(name, np.zeros(steps))
        for offset, tonnes in state.arriving_t[name]:
            change_t[offset : offset + 1] += tonnes
        levels_t[name] = state.level_t[name] + np.cumsum(change_t)
        floor_t[name] = np.full(steps, float(silo.min_t))
        if ends_run:
            floor_t[name][-1] = max(silo.min_t, silo.final_t)
    fixed = {
        n: Run.of(u, machines[n].may_run, machines[n].state) for n, u in case.units.items() if u.is_fixed
    }
    for _, run in sorted(fixed.items()):
        add_flows(levels_t, run.unit, run.throughput(), step_h)
    load_kw, sources = fixed_load(case, span, forecast.pv_output_per_kw, fixed)
    can_buy_t = dict.fromkeys(case.silos, np.zeros(steps)) | {
        silo: np.cumsum(purchase.most_t(step_h, span)) for silo, purchase in case.purchases.items()
    }
    goal_t = {
        name: np.maximum(
            floor_t[name], margin_level_t(case, name, machines, levels_t[name] + can_buy_t[name])
        )
        for name in case.silos
    }
    for name, target_t in (
        () if ends_run else reachable_targets_t(case, machines, levels_t, can_buy_t, targets).items()
    ):
        goal_t[name][-1] = max(goal_t[name][-1], target_t)
    stored_kwh = [min(max(state.stored_kwh[store.name], 0.0), store.energy_kwh) for store in case.stores]
    # Every window ends with the run's closing charge, or as near as it can get.
    closing_kwh = [
        min(store.closing_kwh, kwh + store.gain_kwh(-store.power_kw, steps * step_h))
        for store, kwh in zip(case.stores, stored_kwh, strict=True)
    ]
    tariff, later = case.tariff, slice(span.stop, None)
    return Window(
        case=case,
        start=start,
        steps=steps,
        ends_run=ends_run,
        bounds=machines,
        free=tuple(case.units[name] for name in sorted(case.units) if not case.units[name].is_fixed),
        fixed_level_t=levels_t,
        demand_t=demand_t,
        floor_t=floor_t,
        goal_t=goal_t,
        ceiling_t={name: np.full(steps, float(silo.capacity_t)) for name, silo in case.silos.items()},
        fixed_load_kw=load_kw,
        sources=sources,
        hidden_peak_kw=case.hidden_peak_kw(span, solar_kw(sources))
        + _cloud_margin_kw(case, span, solar_kw(sources)),
        day=case.axis.day[span] - case.axis.day[start],
        peaks=peak_terms(case, span, state.peaks_kw, targets.peak_cap_kw),
        peaks_so_far_kw=state.peaks_kw,
        peak_cap_kw=targets.peak_cap_kw,
        totals=summed(state.totals, tariff.totals_on(tariff.expected, later)) if tariff.expected else {},
        worth=targets.worth,
        opening_kwh=np.array(stored_kwh, dtype=float),
        closing_kwh=np.array(closing_kwh, dtype=float),
        metered_kw=state.metered_kw,
    )
