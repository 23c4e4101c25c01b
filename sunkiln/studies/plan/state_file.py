"""State files that sunkiln writes: the state that a plan expects at its end, and a template."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

from optimizer.studies.shift_plan import ShiftPlan
from scenarios.build.billed import hours_of, is_open, time_of_use_periods
from scenarios.build.quotas import quota_on, served_so_far
from scenarios.build.run_up import closing_totals, given_totals, names_of_totals
from scenarios.build.state import Today
from scenarios.model.assets import BATTERY
from scenarios.model.case import Case
from scenarios.model.charges.meter import padded
from scenarios.model.charges.tiers import ENERGY_KWH
from scenarios.model.equipment import Machine
from scenarios.model.state import LONG_STEPS, MachineState, PlantState
from scenarios.schema.state import MachineNow
from sim.accounting.bill import read_meter

_DECIMALS = 6
_REMARKS = {
    "time": "local time, within the scenario's run",
    "silos_t": "every silo: tonnes, or a share such as 65%",
    "machines": "also down_until: 2026-06-16 03:00, and stops_done: [NAME]",
    "in_transit": "by silo, such as cement: [{tonnes: 200, in_h: 1}]",
    "peak_kw": "the month's highest import so far",
    "time_of_use_peaks_kw": "the same, within the hours of each demand charge",
    "year_peak_kw": "the year's highest import so far",
    "ratchet_peak_kw": "the highest peak of the earlier months that the ratchet counts",
    "energy_kwh": "the month's import so far",
    "totals": "the month's charges and credits so far, and what earlier months leave",
    "totals_from_day": "the day of the bill from which they count",
}
_FORECASTS = """\
# forecasts:                # newer than the scenario's, in files beside this one
#   pv_kw: {file: pv.csv}
#   price_per_kwh: {file: prices.csv}
#   demand_t_per_h: {SILO: {file: orders.csv}}
"""


def closing_state(today: Today, plan: ShiftPlan) -> dict[str, Any]:
    """As a state file holds it."""
    case, closing = plan.case, plan.operation.trace.closing
    machines = {
        name: _machine(case, machine, closing.machines[name])
        | _stops(today, plan, name)
        | _quota(today, plan, name)
        for name, machine in case.machines.items()
    }
    if case.axis.local(case.axis.steps).date() != case.axis.local(case.axis.steps - 1).date():
        machines = {name: now | {"starts_today": 0} for name, now in machines.items()}
    in_transit = {
        silo: [
            {"tonnes": round(t, _DECIMALS), "in_h": steps * case.axis.step_h} for steps, t in loads if t > 0
        ]
        for silo, loads in closing.arriving_t.items()
    }
    planned_kw = case.tariff.read(read_meter(case, plan.operation.trace)).peaks_kw
    return (
        {
            "time": case.axis.iso(case.axis.steps),
            "silos_t": {name: max(round(closing.level_t[name], _DECIMALS), 0.0) for name in case.silos},
            "machines": machines,
            "in_transit": {silo: loads for silo, loads in in_transit.items() if loads},
        }
        | _stores(closing)
        | _peaks(today, planned_kw)
        | _closing_totals(today, closing, planned_kw)
    )


def template(case: Case) -> str:
    """A state file for the start of the run, with every key that this plant needs."""
    periods, opening, by_hours = case.tariff.demand_periods, case.opening, time_of_use_periods(case, 0)
    state: dict[str, Any] = {
        "time": f"{case.axis.local(0):%Y-%m-%d %H:%M}",
        "silos_t": dict(opening.level_t),
        "machines": {
            name: _machine(case, machine, opening.machines[name]) | _first_quota(case, machine)
            for name, machine in case.machines.items()
        },
    }
    optional = {
        "in_transit": ({}, any(machine.delay_steps for machine in case.machines.values())),
        "peak_kw": (0, periods),
        "time_of_use_peaks_kw": ([0] * len(by_hours), by_hours),
        "year_peak_kw": (0, any(period.months > 1 and not period.time_of_use for period in periods)),
        "ratchet_peak_kw": (0, case.tariff.ratchet),
    }
    state |= {key: value for key, (value, applies) in optional.items() if applies}
    state |= _stores(opening) | _totals(dict.fromkeys(names_of_totals(case.tariff), 0))
    legend = (
        f"# The time-of-use charges of {case.axis.local(0):%B}: {hours_of(case, by_hours)}\n"
        if by_hours
        else ""
    )
    return as_yaml(state, "The plant as it stands. Put in today's figures.") + legend + _FORECASTS


def as_yaml(state: dict[str, Any], title: str) -> str:
    """With a remark beside each key."""
    commented, text, yaml = CommentedMap(state), io.StringIO(), YAML()
    commented["machines"] = {name: CommentedMap(now) for name, now in state["machines"].items()}
    for now in commented["machines"].values():
        now.fa.set_flow_style()
    for key in state.keys() & _REMARKS.keys():
        commented.yaml_add_eol_comment(_REMARKS[key], key, column=28)
    yaml.width = 200
    yaml.dump(commented, text)
    return f"# {title}\n{text.getvalue()}"


def _machine(case: Case, machine: Machine, state: MachineState) -> dict[str, Any]:
    point = machine.points[state.point]
    # Any age beyond its minimum times says the same, and a day is easier to read than a billion hours.
    longest = max(
        machine.min_on_steps, machine.min_off_steps, machine.changeover_steps, machine.heat_up_steps
    )
    warm = longest + max((s.warmup_steps for s in case.other_sources), default=0) + case.axis.steps_in(24)
    age_steps = warm if state.age_steps >= LONG_STEPS else state.age_steps
    now = {
        "running": state.on,
        "for_h": (age_steps + machine.start_loss * (1 - state.loss_left)) * case.axis.step_h,
        "starts_today": state.starts_today,
    }
    return now | {key: name for key, name in (("product", point.product), ("mode", point.mode)) if name}


def _stops(today: Today, plan: ShiftPlan, name: str) -> dict[str, Any]:
    """A stop that goes on past the plan's end, and those that are done within a window that is still open."""
    placed, end = plan.placed.machines[name].stops, today.span.stop
    found: dict[str, Any] = {}
    if under_way := [
        stop.usual[1] for stop in placed if not stop.quota and stop.usual[0] < today.steps < stop.usual[1]
    ]:
        found["down_until"] = plan.case.axis.iso(max(under_way))
    if (until := today.state.machines.get(name, MachineNow()).down_until) and today.run.axis.position(
        until
    ) > end:
        found["down_until"] = until.isoformat()  # it may lie beyond the run
    done = [
        stop.name
        for stop in today.run.machines[name].stops
        if stop.movable
        and not stop.quota
        and stop.options[0][0] < end < stop.options[-1][1]
        and not any(
            other.name == stop.name and end <= other.usual[0] + today.span.start <= stop.options[-1][0]
            for other in placed
        )
    ]
    return found | ({"stops_done": done} if done else {})


def _first_quota(case: Case, machine: Machine) -> dict[str, Any]:
    """For a template."""
    quota = quota_on(machine, case.axis.first_day)
    return {"quota_days_served": quota.days_before if quota else 0} if machine.quotas else {}


def _quota(today: Today, plan: ShiftPlan, name: str) -> dict[str, Any]:
    """Of the quota whose window is open at the plan's end: the days served, and a block that could still go on."""
    axis, machine = today.ahead.axis, today.run.machines[name]
    quota = quota_on(machine, axis.local(today.steps).date())
    if quota is None:
        return {}
    served, since = served_so_far(
        machine, quota, today.state.machines.get(name, MachineNow()), axis.first_day
    )
    ahead = (blocks for q, blocks in plan.placed.machines[name].quotas.items() if q.name == quota.name)
    blocks = next(ahead, [])
    if since and not (blocks and blocks[0][0] == 0):  # it ended as the plan began
        served, since = served + (axis.first_day - since).days, None
    for begin, end in (block for block in blocks if block[0] < today.steps):
        since = since or axis.local(begin).date()
        if end < today.steps:
            served, since = served + (axis.local(end).date() - since).days, None
    return {"quota_days_served": served} | ({"quota_block_since": since.isoformat()} if since else {})


def _stores(state: PlantState) -> dict[str, Any]:
    stored_kwh = {name: max(round(kwh, _DECIMALS), 0.0) for name, kwh in state.stored_kwh.items()}
    battery = {"battery_kwh": stored_kwh.pop(BATTERY)} if BATTERY in stored_kwh else {}
    return battery | ({"stored_kwh": stored_kwh} if stored_kwh else {})


def _totals(totals: Mapping[str, float]) -> dict[str, Any]:
    totals = {name: round(each, _DECIMALS) for name, each in totals.items()}
    energy = {ENERGY_KWH: totals.pop(ENERGY_KWH)} if ENERGY_KWH in totals else {}
    return energy | ({"totals": totals} if totals else {})


def _closing_month(today: Today) -> int:
    """That of the state at the plan's end, since January 1970. It may follow the run's last."""
    axis = today.run.axis
    return int(axis.bill_of(axis.local(today.span.stop).date())[0])


def _closing_totals(today: Today, closing: PlantState, peaks_kw: Mapping[str, float]) -> dict[str, Any]:
    tariff, first, first_day = today.ahead.tariff, today.ahead.axis.local(0), today.ahead.axis.day_of_bill(0)
    month = _closing_month(today) - int(tariff.months.number[0])
    readings = replace(tariff.readings(padded(closing.totals, len(tariff.months)), ()), peaks_kw=peaks_kw)
    is_given = bool(given_totals(today.state).keys() & tariff.registers.keys())
    begins_bill = today.span.start == 0 or (first_day, first.hour, first.minute) == (1, 0, 0)
    totals = closing_totals(tariff, readings, month, is_known=month > 0 or is_given or begins_bill)
    from_day = 1 if month > 0 else today.state.totals_from_day if is_given else first_day
    is_partial = from_day > 1 and totals.keys() & tariff.registers.keys()
    return _totals(totals) | ({"totals_from_day": from_day} if is_partial else {})


def _peaks(today: Today, planned_kw: Mapping[str, float]) -> dict[str, Any]:
    """Those of the month in which the plan ends. Earlier ones count only for a ratchet."""
    run, now = today.run, _closing_month(today)
    ratchet, found = run.tariff.ratchet, dict[str, Any]()
    if any(period.months == 1 and not period.time_of_use for period in run.tariff.demand_periods):
        found["peak_kw"] = 0.0
    if ratchet:
        found["ratchet_peak_kw"] = today.state.ratchet_peak_kw or 0.0
    for period in run.tariff.demand_periods:
        kw = round(max(today.peaks_kw[period.label], planned_kw.get(period.label, 0.0)), _DECIMALS)
        month = int(run.axis.month_number[period.steps[0]])
        if not is_open(run, period, today.span.stop):
            if (
                ratchet
                and period.has_ratchet
                and month < now
                and (not ratchet.months or month % 12 + 1 in ratchet.months)
            ):
                found["ratchet_peak_kw"] = max(found["ratchet_peak_kw"], kw)
        elif period.time_of_use:
            found.setdefault("time_of_use_peaks_kw", []).extend([] if period.same_as else [kw])
        else:
            found["year_peak_kw" if period.months > 1 else "peak_kw"] = kw
    return found
