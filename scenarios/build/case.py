"""Build the case that a scenario describes."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from scenarios.arrays import reproducible
from scenarios.build.assets import build_battery, build_sources, build_stores
from scenarios.build.events import build_events
from scenarios.build.machines import build_machines, build_purchases, initial_state
from scenarios.build.pv import pv_output
from scenarios.build.series import on_axis
from scenarios.build.tariff import build_tariff
from scenarios.build.uncertainty import settle_uncertainty
from scenarios.build.usual_blocks import with_usual_blocks
from scenarios.checks.mass_balance import bottlenecks, surpluses
from scenarios.checks.units import unit_slips
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis, build_axis
from scenarios.model.case import Case
from scenarios.model.charges.meter import Meter
from scenarios.model.demand_window import WithinStep, within_step
from scenarios.model.equipment import Silo
from scenarios.model.state import PlantState
from scenarios.readers.units import Quantity
from scenarios.schema.scenario import Country, Scenario, TimeSpec


def build_case(scenario: Scenario) -> Case:
    """Read the scenario's files and put everything on its axis. All faults are raised together."""
    diagnostics = Diagnostics(scenario)
    time, plant = scenario.time, scenario.plant
    with diagnostics.about("time"):
        axis = build_axis(
            time.start,
            time.days,
            time.step_minutes,
            time.timezone,
            _holidays(time),
            scenario.grid.billing_day,
        )
    diagnostics.raise_problems()
    demand = {
        silo: on_axis(spec.t_per_h, Quantity.ORDERS, axis, diagnostics, "demand", silo, "t_per_h")
        for silo, spec in scenario.demand.items()
    }
    ordered = sum(demand.values(), np.zeros(axis.steps))
    pv = pv_output(scenario, axis, diagnostics)
    uncertainty, climate = settle_uncertainty(scenario, axis, pv, diagnostics)
    machines = build_machines(scenario, axis, ordered, diagnostics)
    sources, battery = build_sources(scenario, axis, diagnostics), build_battery(scenario.battery)
    other_stores = build_stores(scenario)
    base_load_kw = on_axis(plant.base_load_kw, Quantity.POWER, axis, diagnostics, "plant", "base_load_kw")
    tariff = build_tariff(scenario.grid, axis, diagnostics)
    if plant.trip_order or uncertainty.grid_outages:
        tariff = replace(tariff, limit_trips=True)
    case = Case(
        name=scenario.name,
        currency=scenario.currency,
        seed=scenario.seed,
        axis=axis,
        silos={
            name: Silo(
                name, s.capacity_t, s.min_t, s.initial_t, s.initial_t if s.final_t is None else s.final_t
            )
            for name, s in plant.silos.items()
        },
        machines=machines,
        purchases=build_purchases(scenario, axis),
        opening=PlantState(
            step=0,
            level_t={name: float(silo.initial_t) for name, silo in plant.silos.items()},
            arriving_t=dict.fromkeys(plant.silos, ()),
            machines={name: initial_state(machine, axis) for name, machine in machines.items()},
            peaks_kw=(0.0,) * len(tariff.demand_periods),
            stored_kwh={store.name: store.closing_kwh for store in (battery, *other_stores) if store},
        ),
        other_sources=sources,
        base_load_kw=base_load_kw,
        demand_t_per_h=demand,
        margin_per_t={silo: spec.margin_per_t for silo, spec in scenario.demand.items()},
        trip_order=plant.trip_order,
        pv_kw=scenario.pv.capacity_kw if scenario.pv else 0.0,
        pv_output_per_kw=reproducible(pv.per_kw),
        climate=climate,
        tariff=tariff,
        within_step=None,
        battery=battery,
        other_stores=other_stores,
        events=build_events(axis, diagnostics),
        control=scenario.control,
        uncertainty=uncertainty,
        files=(),
        warnings=(),
        assumptions=(),
    )
    diagnostics.raise_problems()
    case = with_usual_blocks(case)
    if not tariff.is_linear:
        case = replace(case, tariff=tariff.expecting(rough_meter(case)))
    if case.tariff.demand_periods:
        case = replace(case, within_step=_within_step(case.tariff.demand_window_minutes, axis, diagnostics))
    if case.bills_parts_of_steps:
        diagnostics.assumptions.append(
            "The hours of a demand charge begin or end inside a step. The bill counts only the meter's windows in "
            "those hours, but plans guard against the highest window of the whole step."
        )
    doubts = (*unit_slips(scenario, case), *bottlenecks(case), *surpluses(case))
    return replace(
        case,
        files=tuple(diagnostics.files),
        warnings=tuple(dict.fromkeys((*doubts, *scenario._warnings, *diagnostics.warnings))),
        assumptions=tuple(diagnostics.assumptions),
    )


def _holidays(time: TimeSpec) -> Collection[dt.date]:
    if not isinstance(time.holidays, Country):
        return time.holidays
    import holidays

    years = range(time.start.year, (time.start + dt.timedelta(time.days)).year + 1)
    try:
        return list(
            holidays.country_holidays(time.holidays.country.upper(), time.holidays.subdivision, years)
        )
    except NotImplementedError as error:
        raise InputError(
            f"holidays: {error}. Use an ISO code such as CN, IN or DE, or list the dates."
        ) from None


def rough_meter(case: Case) -> Meter:
    """A first guess at a run: each machine at its mean load, and the sources in merit order."""
    mean_kw = sum(case.net_power_kw(unit) * case.busy_share(unit) for unit in case.mills)
    load_kw = case.base_load_kw + case.idle_kw + mean_kw
    flows = case.tariff.merit_order(slice(None), [s for s in case.sources if not s.machine]).dispatch(load_kw)
    peak_kw = case.base_load_kw + sum(max(u.power_kw for u in units) for units in case.units_of.values())
    return Meter(case.axis, flows.import_kw, flows.export_kw, peak_kw)


def _within_step(window_minutes: int, axis: TimeAxis, diagnostics: Diagnostics) -> WithinStep | None:
    """Read load and PV again at the meter's own interval, or warn of the peaks that the step averages away."""
    scenario = diagnostics.scenario
    if window_minutes > axis.step_minutes or scenario.grid.demand_window_minutes == axis.step_minutes:
        return None
    if window_minutes == axis.step_minutes:
        diagnostics.warnings += [
            f"{key} has values for every {minutes} minutes, but the demand charge is billed on their means over "
            f"{axis.step_minutes}, which hides peaks. Set grid.demand_window_minutes to the meter's own interval."
            for key, minutes in diagnostics.averaged.items()
            if key.startswith(("plant.", "pv.", "renewables."))
        ]
        return None
    fine, again = axis.with_steps_of(window_minutes), Diagnostics(scenario)
    load_kw = on_axis(scenario.plant.base_load_kw, Quantity.POWER, fine, again, "plant", "base_load_kw")
    load_kw = load_kw - sum(
        source.flexible_kw
        for source in build_sources(scenario, fine, again)
        if not (source.machine or source.pv_kw)
    )
    output_per_kw = reproducible(pv_output(scenario, fine, again).per_kw)
    again.raise_problems()
    diagnostics.assumptions.append(
        f"Demand is billed over {window_minutes} minutes. Within a step, base load and renewables follow their data, "
        "and machines and a battery hold their power."
    )
    return within_step(load_kw, output_per_kw, axis.steps)
