"""A case and its trace as DataFrames, indexed by the start of each step."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Ints
from scenarios.limits import MAX_MAGNITUDE
from scenarios.model.axis import TimeAxis
from scenarios.model.case import Case
from scenarios.model.equipment import Machine
from scenarios.model.schedule import Schedule
from sim.accounting.bill import demand_kw
from sim.accounting.off_site import arrived_kw
from sim.trace import Trace, tripped_kw
from sim.violations import Violation


def time_index(axis: TimeAxis) -> pd.DatetimeIndex:
    """The start of each step, in local time."""
    return pd.DatetimeIndex(pd.to_datetime(axis.start_s, unit="s", utc=True), name="time").tz_convert(
        axis.timezone
    )


def by_step(axis: TimeAxis, columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table with a row for each step."""
    return pd.DataFrame(columns, index=time_index(axis))


def schedule_frame(case: Case, schedule: Schedule) -> pd.DataFrame:
    """In the plan format of `validate` and `stress`."""
    commands = {name: _as_written(case.machines[name], each) for name, each in schedule.commands.items()}
    return by_step(case.axis, {**commands, **schedule.set_points})


def _as_written(machine: Machine, commands: Ints) -> Any:
    """0 or 1; or, for a machine with named operating points, "0" or a name."""
    if not any(point.name for point in machine.points):
        return commands.astype(int)
    return np.array(["0", *(point.name or "1" for point in machine.points)])[commands]


def timeseries_frame(case: Case, trace: Trace) -> pd.DataFrame:
    """What happened in each step."""
    columns: dict[str, Any] = {}
    for name, machine in case.machines.items():
        record = trace.machines[name]
        columns[f"{name}_on"] = record.on.astype(int)
        if machine.points[0].product:
            products = np.array(["", *(point.product for point in machine.points)])
            columns[f"{name}_product"] = products[record.commands * record.on]
        if len(machine.points) > len(case.units_of[name]):
            columns[f"{name}_mode"] = _as_written(machine, record.commands * record.on)
    for bought in trace.purchases.values():
        columns[f"{bought.purchase.name}_on"] = (bought.delivered_t > 0).astype(int)
    columns |= {f"{name}_t": silo.level_t for name, silo in trace.silos.items()}
    for name in ("load_kw", "pv_available_kw", "pv_used_kw", "whr_kw", "import_kw", "export_kw"):
        columns[name] = getattr(trace, name)
    columns["price_per_kwh"] = case.tariff.listed_price_per_kwh
    for source in case.other_sources:
        columns.setdefault(f"{source.kind}_kw", trace.used_kw(source.kind))
    if case.tariff.off_site:
        columns["off_site_kw"] = arrived_kw(case, trace)
    if case.tariff.limit_trips:
        columns["unserved_kw"] = trace.unserved_kw + sum(tripped_kw(case, trace).values())
    for name, each in trace.stores.items():
        columns |= {each.store.column: each.power_kw, f"{name}_kwh": each.level_kwh}
    if case.tariff.demand_window_minutes != case.axis.step_minutes:
        columns["demand_kw"] = demand_kw(case, trace)
    for bought in trace.purchases.values():
        columns[f"{bought.purchase.name}_t_per_h"] = bought.delivered_t / case.axis.step_h
    return by_step(case.axis, columns)


def inputs_frame(case: Case) -> pd.DataFrame:
    """The series as they were read and resampled."""
    columns = {
        "price_per_kwh": case.tariff.listed_price_per_kwh,
        "pv_output_per_kw": case.pv_output_per_kw,
        "base_load_kw": case.base_load_kw,
    }
    columns |= {f"{silo}_demand_t_per_h": rate for silo, rate in case.demand_t_per_h.items()}
    if case.tariff.limit_trips:
        columns["import_limit_kw"] = case.tariff.import_limit_kw.clip(max=MAX_MAGNITUDE)
    if case.tariff.export_limit_kw:
        columns["export_price_per_kwh"] = case.tariff.export_price_per_kwh
    return by_step(case.axis, columns)


def violations_frame(violations: Sequence[Violation]) -> pd.DataFrame:
    """A row for each violation."""
    return pd.DataFrame(map(asdict, violations), columns=[field.name for field in fields(Violation)])
