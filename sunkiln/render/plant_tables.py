"""What was simulated, so that a report can be read without its scenario."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.equipment import Unit
from scenarios.schema.plant import MachineSpec
from sunkiln.render.page import Table, counted, exact, number


def plant_tables(case: Case) -> list[Table]:
    """The machines, the silos, and the power supply."""
    supply = [*_supply_rows(case), *_tariff_rows(case), *_uncertainty_rows(case)]
    return [_machines_table(case), _silos_table(case), Table("Power, tariff and uncertainty", supply, "ll")]


def _machines_table(case: Case) -> Table:
    rows = [
        (
            m.name,
            exact(m.power_kw),
            exact(m.rate_t_per_h),
            number(m.power_kw / m.rate_t_per_h, 1),
            m.output
            + (" from " if m.inputs else "")
            + " and ".join(f"{r:g} t {silo}" for silo, r in m.inputs),
            "; ".join(_rules(case, m)),
        )
        for m in case.mills
    ]
    for each in case.purchases.values():
        terms = f"bought at {exact(each.price_per_t)} {case.currency}/t"
        terms += f"; no deliveries in {1 - each.is_open.mean():.0%} of the hours" * (not each.is_open.all())
        rows.append((each.name, "", exact(each.max_t_per_h), "", each.silo, terms))
    return Table("Machines", rows, "lrrrll", ("", "kW", "t/h", "kWh/t", "Makes", "Rules"))


def _rules(case: Case, machine: Unit) -> Iterator[str]:
    if machine.must_run:
        yield "must run"
    if machine.needs_running:
        yield f"needs {machine.needs_running}"
    for words, steps in (
        ("on for at least", machine.min_on_steps),
        ("off for at least", machine.min_off_steps),
        ("heats up for", machine.heat_up_steps),
        ("a change of product takes", machine.changeover_steps),
        ("transport takes", machine.delay_steps),
    ):
        if steps:
            yield f"{words} {steps * case.axis.step_h:g} h"
    if machine.max_starts_per_day is not None:
        yield f"up to {machine.max_starts_per_day} starts a day"
    if machine.start_cost:
        yield f"a start costs {exact(machine.start_cost)} {case.currency}"
    if machine.changeover_cost:
        yield f"a change costs {exact(machine.changeover_cost)} {case.currency}"
    for point in machine.points[1:]:
        yield f"{point.name} at {exact(point.power_kw)} kW and {exact(point.rate_t_per_h)} t/h"
    if machine.idle_kw:
        yield f"idles at {exact(machine.idle_kw)} kW"
    if isinstance(machine.settings, MachineSpec) and machine.settings.start_loss_min:
        yield f"a start loses {exact(machine.settings.start_loss_min)} min"
    if machine.off_hours:
        yield f"may not run in {case.off_hours[machine.machine].mean():.0%} of the hours"
    if stops := [stop for stop in machine.stops if not stop.quota]:
        yield counted(len(stops), "planned stop")
    for quota in machine.quotas:
        yield f"a quota of {counted(quota.days, 'stop day')} in blocks of at least {quota.min_block_days}"


def _silos_table(case: Case) -> Table:
    rows = []
    for name, silo in case.silos.items():
        orders = case.demand_t_per_h.get(name)
        ordered_t = "" if orders is None else number(float(orders.sum()) * case.axis.step_h)
        rows.append(
            (
                name,
                *map(exact, (silo.capacity_t, silo.min_t, case.opening.level_t[name], silo.final_t)),
                ordered_t,
            )
        )
    header = ("", "Capacity", "Safety stock", "Opening stock", "Least closing stock", "Orders")
    return Table("Silos and orders (t)", rows, "lrrrrr", header)


def _supply_rows(case: Case) -> Iterator[tuple[str, str]]:
    yield "Base load", _range(case.base_load_kw, "kW", 0)
    for source in case.other_sources:
        rules = _rules(case, case.units[source.name]) if source.name in case.units else ()
        yield source.label, "; ".join([source.about, *rules])
    if case.pv_output_per_kw.any():
        capacity = f"{exact(case.pv_kw)} kW, yielding " if case.pv_kw else "Yields "
        yield "PV", f"{capacity}{number(case.pv_yield_kwh_per_kw, 1)} kWh/kW over the run"
    for store in case.stores:
        size = f"{exact(store.energy_kwh)} kWh and {exact(store.power_kw)} kW"
        yield store.label.capitalize(), f"{size}, with a round trip of {store.efficiency**2:.0%}"


def _tariff_rows(case: Case) -> Iterator[tuple[str, str]]:
    tariff, per_kwh = case.tariff, f"{case.currency}/kWh"
    yield "Price", _range(tariff.listed_price_per_kwh, per_kwh, 4)
    if (day := case.axis.billing_day) > 1:
        yield "Bills", f"Each begins on day {day} of the month"
    for charge in tariff.charges:
        yield from charge.describe(case.currency)
    if tariff.settlement:
        yield from tariff.settlement.describe(case.currency)
    if tariff.demand_periods:
        yield "Demand window", f"Peaks are the mean import over {tariff.demand_window_minutes} minutes"
    if tariff.power_factor < 1:
        yield "Power factor", f"{tariff.power_factor:g}. Demand is billed in kVA, and shown above in kW"
    if tariff.limits_import:
        yield (
            "Import",
            f"Up to {_range(tariff.import_limit_kw[np.isfinite(tariff.import_limit_kw)], 'kW', 0)}",
        )
    if tariff.export_limit_kw:
        yield (
            "Export",
            f"Up to {exact(tariff.export_limit_kw)} kW, at {_range(tariff.export_price_per_kwh, per_kwh, 4)}",
        )
    else:
        yield "Export", "Not allowed, so surplus PV is curtailed"


def _uncertainty_rows(case: Case) -> Iterator[tuple[str, str]]:
    spec = case.uncertainty
    sources = {
        "PV output": spec.pv,
        "orders": spec.demand,
        "breakdowns": spec.breakdowns,
        "the grid": spec.grid_outages,
    }
    uncertain = ", ".join(name for name, present in sources.items() if present)
    yield (
        "Uncertainty",
        f"In {uncertain} (seed {case.seed})" if uncertain else "None: forecasts are exact and nothing breaks",
    )


def _range(values: Floats, unit: str, decimals: int) -> str:
    least, mean, most = (
        exact(round(float(v), decimals)) for v in (values.min(), values.mean(), values.max())
    )
    return f"{mean} {unit}" if least == most else f"{least} to {most} {unit}, {mean} on average"
