"""The page of `plan`: a shift sheet, and the tables that follow it."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from optimizer.studies.shift_plan import Revision, ShiftPlan
from scenarios.model.case import Case
from sim.accounting.bill import read_meter
from sunkiln.render.outcome_tables import violations_table
from sunkiln.render.page import Page, Table, counted, number
from sunkiln.studies.quotas import quota_tables

_SHIFT_H = 8
_MOST_LEVEL_ROWS = 8


def plan_page(
    plan: ShiftPlan,
    tables: Mapping[str, pd.DataFrame],
    revision: Revision | None,
    warnings: Sequence[str],
    assumptions: Sequence[str],
) -> Page:
    """One sheet for the control room."""
    case, outcome = plan.case, plan.operation.outcome
    axis = case.axis
    subtitle = f"{axis.local(0):%A %d %B %Y, %H:%M}, for {axis.steps * axis.step_h:g} h ({axis.timezone})"
    shown = [_shifts_table(tables["shifts"], case), _levels_table(plan), *quota_tables(tables)]
    shown += [_changes_table(tables["changes"])] if len(tables.get("changes", ())) else []
    answer = _peak_words(tables["nomination"]) + _cost_words(plan) + _revision_words(revision, case.currency)
    shown += violations_table(outcome.violations, terminal_rows=3)
    return Page(f"Shift sheet: {case.name}", subtitle, answer, shown, warnings, assumptions, is_sheet=True)


def _when(iso: str) -> str:
    return f"{dt.datetime.fromisoformat(iso):%a %d %H:%M}"


def _peak_words(nomination: pd.DataFrame) -> str:
    limits_kw = nomination["stay_under_kw"].dropna().round()
    if limits_kw.empty:
        return ""
    if limits_kw.nunique() == 1 and len(limits_kw) == len(nomination):
        return f"Keep the import at or under {number(limits_kw.iloc[0])} kW. "
    return (
        f"Keep the import under the limit for each hour, from {number(limits_kw.min())} to "
        f"{number(limits_kw.max())} kW, which the table of imports gives. "
    )


def _cost_words(plan: ShiftPlan) -> str:
    outcome, money = plan.operation.outcome, plan.case.currency
    words = f"The plan imports {number(outcome.energy.import_kwh)} kWh"
    words += f" and adds {number(outcome.cost.total)} {money} of cost"
    if plan.case.tariff.demand_periods:
        rise = plan.case.tariff.added_by_peaks(read_meter(plan.case, plan.operation.trace))
        words += f", {number(rise)} of it for a higher peak" if round(rise) else ", with no new peak"
    unmet = (
        f" It leaves {number(outcome.tonnes.unmet)} t of orders unmet." if round(outcome.tonnes.unmet) else ""
    )
    return f"{words}. It has {counted(len(outcome.violations), 'violation')}.{unmet}"


def _revision_words(revision: Revision | None, money: str) -> str:
    if revision is None:
        return ""
    if revision.kept:
        saved = f"only {number(revision.saving)} {money}" if round(revision.saving) > 0 else "nothing"
        return f" The previous plan stands, as a change would save {saved}."
    if revision.new_violations:
        return f" The previous plan is changed, as it would now have {counted(revision.new_violations, 'violation')}."
    if round(revision.lost_t):
        return (
            f" The previous plan is changed, as it would now lose {number(revision.lost_t)} t more of orders."
        )
    if revision.is_worse:
        return " The previous plan is changed, as it would now break a limit by more, or for longer."
    return f" The previous plan is changed, which saves {number(revision.saving)} {money}."


def _shifts_table(shifts: pd.DataFrame, case: Case) -> Table:
    """A row for each run, with the reason for the pause that follows it."""
    rows: list[list[str]] = []
    first, last = case.axis.iso(0), case.axis.iso(case.axis.steps)
    for shift in shifts.to_dict("records"):
        name, opens = shift["machine"], shift["start"] == first
        was_on = name in case.machines and case.opening.machines[name].on
        if shift["action"] == "run":
            start = "running" if opens and was_on else _when(shift["start"])
            start += f" ({shift['point']})" if shift["point"] else ""
            rows.append(
                [name if opens else "", start, "runs on" if shift["end"] == last else _when(shift["end"]), ""]
            )
        elif opens:
            rows.append([name, "", "now" if was_on else "stands", shift["why"]])
        else:
            rows[-1][3] = shift["why"]
    for row in rows:
        row[3] = f"Because {row[3]}" if row[3] else ""
    return Table("When to start and stop", rows, "llll", ("Machine", "Start", "Stop", "Why it stands"))


def _levels_table(plan: ShiftPlan) -> Table:
    case, trace = plan.case, plan.operation.trace
    every = case.axis.steps_in(_SHIFT_H)
    every *= -(-case.axis.steps // (every * _MOST_LEVEL_ROWS))
    levels_t = {
        name: np.append(trace.opening.level_t[name], trace.silos[name].level_t) for name in case.silos
    }
    rows = [
        (_when(case.axis.iso(step)), *(number(level_t[step]) for level_t in levels_t.values()))
        for step in (*range(0, case.axis.steps, every), case.axis.steps)
    ]
    rows.append(("Lowest", *(number(level_t.min()) for level_t in levels_t.values())))
    rows.append(("Safety stock", *(number(silo.min_t) for silo in case.silos.values())))
    return Table("Silo levels to expect (t)", rows, "l" + "r" * len(levels_t), ("", *levels_t))


def _changes_table(changes: pd.DataFrame) -> Table:
    rows = [
        (c["machine"], _when(c["start"]), _when(c["end"]), c["was"], c["now"])
        for c in changes.to_dict("records")
    ]
    return Table(
        "Changes to the previous plan", rows, "lllll", ("Machine", "From", "Until", "Was", "Now"), "", 10
    )


def nomination_table(case: Case, timeseries: pd.DataFrame, nomination: pd.DataFrame) -> Table:
    """The import in each step, for a plant that must nominate it."""
    columns = {"Import (kW)": nomination["import_kw"], "Import (kWh)": nomination["import_kwh"]}
    columns |= {"Export (kW)": nomination["export_kw"]} if nomination["export_kw"].any() else {}
    columns |= {f"{store.label.capitalize()} gives (kW)": timeseries[store.column] for store in case.stores}
    columns |= (
        {"Stay under (kW)": nomination["stay_under_kw"]} if nomination["stay_under_kw"].notna().any() else {}
    )
    rows = [
        (f"{time:%a %d %H:%M}", *("" if np.isnan(value) else number(value) for value in values))
        for time, *values in pd.DataFrame(columns).itertuples()
    ]
    return Table("Import by interval", rows, "l" + "r" * len(columns), ("From", *columns))
