"""The weekly plan beside what happened."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.weekly.planner import WeeklyRecord
from scenarios.arrays import Bools, Floats, Span
from scenarios.model.axis import TimeAxis
from scenarios.model.case import Case
from scenarios.model.equipment import Stop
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


def placed_stops(case: Case, record: WeeklyRecord | None, trace: Trace) -> Iterator[tuple[str, Stop, Span]]:
    """By machine. A movable one is where the weekly plan put it, or else where the schedule leaves room."""
    if record:
        for name, machine in record.placed(case).machines.items():
            yield from ((name, stop, stop.usual) for stop in machine.stops if stop.quota)
    for name, machine in case.machines.items():
        numbers = {id(stop): number for number, stop in enumerate(machine.stops)}
        for stop, span in stops_taken(machine, trace.machines[name].commanded_on):
            if not record:
                yield name, stop, span
            elif not stop.quota:
                yield name, stop, record.stops.get((name, numbers[id(stop)]), span)


def planned_stops(axis: TimeAxis, placed: Iterable[tuple[str, Stop, Span]]) -> list[PlannedStop]:
    """Earliest first."""
    spans = sorted((span, machine, stop.name, stop.movable) for machine, stop, span in placed)
    return [
        PlannedStop(machine, name, axis.iso(begin), axis.iso(end), movable)
        for (begin, end), machine, name, movable in spans
    ]
