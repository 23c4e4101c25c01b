"""The weekly plan beside what happened."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.weekly.planner import WeeklyRecord
from scenarios.arrays import Bools, Floats
from scenarios.model.case import Case
from sim.trace import Trace
from sim.violations.evidence import stops_taken
from sunkiln.studies.frames import time_index


def weekly_frame(case: Case, record: WeeklyRecord, trace: Trace) -> pd.DataFrame:
    """One row for each week, or for each part of one that a month's end cuts. Levels are at its end."""
    axis = case.axis
    firsts = np.flatnonzero(np.diff(axis.day // 7, prepend=-1) | np.diff(axis.month_number, prepend=-1))
    lasts = np.append(firsts[1:], axis.steps) - 1

    def hours(shares: Floats | Bools) -> Floats:
        return np.add.reduceat(shares.astype(float), firsts) * axis.step_h

    columns = {"days": axis.day[lasts] - axis.day[firsts] + 1.0}
    for name, unit in case.units.items():
        if not unit.is_generator:
            columns[f"{name}_planned_h"] = hours(record.running[name]).round(1)
        columns[f"{name}_on_h"] = hours(trace.of(unit).on)
        if unit.stops:
            columns[f"{name}_stop_h"] = hours(record.stopped(case)[unit.machine])
    for bought in trace.purchases.values():  # in hours at its highest rate
        name = bought.purchase.name
        columns |= {
            f"{name}_planned_h": hours(record.running[name]).round(1),
            f"{name}_on_h": hours(bought.ordered),
        }
    for name, silo in trace.silos.items():
        columns[f"{name}_first_plan_t"] = record.first_level_t[name][lasts].round()
        columns[f"{name}_target_t"] = record.level_t[name][lasts].round()
        columns[f"{name}_t"] = silo.level_t[lasts]
    cap_kw = np.full(axis.steps, np.nan)
    for number, planned_kw in record.peak_cap_kw.items():
        steps = case.tariff.demand_periods[number].steps
        cap_kw[steps] = np.fmin(cap_kw[steps], planned_kw)
    columns["peak_budget_kw"] = np.fmax.reduceat(cap_kw, firsts)
    columns["peak_import_kw"] = np.maximum.reduceat(trace.import_kw, firsts)
    return pd.DataFrame(columns, index=time_index(axis)[firsts])


@dataclass(frozen=True)
class PlannedStop:
    """A stop with the dates that it got."""

    machine: str
    name: str
    start: str
    end: str
    movable: bool


def planned_stops(case: Case, record: WeeklyRecord | None, trace: Trace) -> list[PlannedStop]:
    """Earliest first. A movable one is where the weekly plan put it, or else where the schedule leaves room."""
    spans = []
    for name, machine in case.machines.items():
        taken = {
            id(stop): span for stop, span in stops_taken(machine, trace.machines[machine.name].commanded_on)
        }
        for number, stop in enumerate(machine.stops):
            is_planned = record and (name, number) in record.stops
            span = record.stops[name, number] if record and is_planned else taken[id(stop)]
            spans.append((span, name, stop.name, stop.movable))
    return [
        PlannedStop(machine, name, case.axis.iso(begin), case.axis.iso(end), movable)
        for (begin, end), machine, name, movable in sorted(spans)
    ]
