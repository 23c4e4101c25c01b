"""Why a machine stands when it does: what would have happened had it run in each of those steps."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from agents.machine import Status
from scenarios.arrays import Bools, Floats, Span, within
from scenarios.model.case import Case
from scenarios.model.equipment import Unit
from scenarios.model.state import LONG_STEPS
from sim.accounting.bill import read_meter
from sim.trace import Trace
from sim.violations.plant_rules import LEVEL_TOLERANCE_T

_DEARER = 1.05
"""Power counts as dearer from this multiple of what the machine pays when it runs."""
_TOLERANCE_KW = 0.5
_MOST_REASONS = 2


@dataclass(frozen=True, eq=False)
class _Reason:
    steps: Bools
    words: str
    by_step: Floats | None = None
    """A figure whose mean fills the braces in `words`."""
    is_limit: bool = True
    """If not, it is a matter of cost."""


def peak_limit_kw(case: Case, trace: Trace) -> Floats:
    """By step, the import to stay under: what is already billed, or else the plan's own peak."""
    limit_kw, meter = case.tariff.import_limit_kw.copy(), read_meter(case, trace)
    for period in (period for period in case.tariff.demand_periods if period.rate_per_kw_month):
        paid_kw = max(period.least_kw, period.peak_kw(meter))
        limit_kw[period.steps] = limit_kw[period.steps].clip(max=paid_kw)
    return limit_kw


def why_it_stands(case: Case, trace: Trace, machine: str, pause: Span) -> str:
    """Any planned stop and what holds for most of the pause: at most two reasons, in the order of time."""
    commands = trace.machines[machine].commands
    last = int(commands[pause[0] - 1]) - 1 if pause[0] else trace.opening.machines[machine].point
    unit = [each for each in case.units_of[machine] if each.first_point <= last][-1]
    reasons = _reasons(case, trace, unit)
    first = np.array([reason.steps[slice(*pause)] for reason in reasons]).argmax(axis=0)
    counts = Counter(first.tolist())
    # The last reason only says that no other holds.
    ranked = sorted(counts, key=lambda n: (n >= len(unit.stops), -counts[n]))
    telling = [n for n in ranked if n < len(reasons) - 1][:_MOST_REASONS] or [len(reasons) - 1]
    texts = []
    for number in (n for n in counts if n in telling):
        reason = reasons[number]
        figure = (
            "" if reason.by_step is None else f"{reason.by_step[slice(*pause)][first == number].mean():.3g}"
        )
        texts.append(reason.words.replace("{}", figure, 1) if figure else reason.words)
    return "; ".join(texts) + "."


def _reasons(case: Case, trace: Trace, unit: Unit) -> list[_Reason]:
    """The most compelling first."""
    steps, always = case.axis.steps, np.ones(case.axis.steps, dtype=bool)
    reasons = []
    for stop in unit.stops:
        begin, end = (f"{case.axis.local(step):%a %H:%M}" for step in stop.usual)
        hours = f" from {begin}" * (stop.usual[0] > 0) + f" until {end}" * (stop.usual[1] < steps)
        reasons.append(_Reason(within([stop.usual], steps), f'it is down for "{stop.name}"{hours}'))
    reasons.append(_Reason(case.off_hours[unit.machine], "it may not run in these hours"))
    if needed := unit.needs_running:
        reasons.append(_Reason(~trace.machines[needed].on, f"it needs {needed}, which stands"))
    opening = trace.opening.machines[unit.machine]
    resting = np.arange(steps) < (0 if opening.on else unit.min_off_steps - opening.age_steps)
    reasons.append(_Reason(resting, "its minimum pause is not over"))
    reasons += _own_limits(case, trace, unit)
    if unit.is_generator:
        return [*reasons, _Reason(always, "the load is met more cheaply without it")]
    run_t = unit.rate_t_per_h * case.axis.step_h
    full = trace.silos[unit.output].level_t + run_t > case.silos[unit.output].capacity_t
    reasons.append(_Reason(full, f"{unit.output} is full"))
    for silo, ratio in unit.inputs:
        low = trace.silos[silo].level_t - ratio * run_t < case.silos[silo].min_t
        reasons.append(_Reason(low, f"{silo} is down to its safety stock"))
    reasons += _power_reasons(case, trace, unit) if unit.power_kw else []
    stock = trace.silos[unit.output]
    lacks = (stock.short_t > 0) | (stock.level_t < case.silos[unit.output].min_t - LEVEL_TOLERANCE_T)
    if lacks.any():  # then no reason of cost is the true one
        reasons = [r if r.is_limit else replace(r, steps=r.steps & ~lacks) for r in reasons]
        reasons.append(_Reason(lacks, f"no plan was found that runs it, though {unit.output} runs short"))
    return [*reasons, _Reason(always, f"{unit.output} holds enough without it")]


def _own_limits(case: Case, trace: Trace, unit: Unit) -> list[_Reason]:
    """Those that would bar a start in each step."""
    record, opening, day = trace.machines[unit.machine], trace.opening.machines[unit.machine], case.axis.day
    step, starts = np.arange(case.axis.steps), np.diff(record.on, prepend=opening.on) & record.on
    used = np.bincount(day, starts)[day] + opening.starts_today * (day == 0)
    most = np.inf if unit.max_starts_per_day is None else unit.max_starts_per_day
    barred = case.off_hours[unit.machine] | unit.stopped(case.axis.steps)
    next_bar = np.minimum.accumulate(np.where(barred, step, LONG_STEPS)[::-1])[::-1]
    # A mill that runs earlier or later in the day could have run on, so there its starts are not the reason.
    runs_that_day = np.bincount(day, record.on)[day] > 0
    return [
        _Reason(record.status == int(Status.UNFED), "it has no feed"),
        _Reason((used >= most) & ~runs_that_day, "it has used up its starts for the day"),
        _Reason(
            next_bar - step < unit.shortest_run_steps, "its minimum run does not fit before it must stop"
        ),
    ]


def _power_reasons(case: Case, trace: Trace, unit: Unit) -> list[_Reason]:
    on, added_kw = trace.machines[unit.machine].on, unit.power_kw - unit.idle_kw
    order = case.tariff.merit_order(
        slice(None), [each.source.driven(each.activity) for each in trace.sources.values()]
    )
    firm_kw = sum(each.source.firm_kw * each.activity for each in trace.sources.values())
    by_command_kw = np.array([0.0, *(p.power_kw - unit.idle_kw for p in case.machines[unit.machine].points)])
    own_kw = by_command_kw[trace.machines[unit.machine].commands] * on
    without_kw = trace.load_kw - trace.stores_kw - firm_kw - own_kw
    needed_kw = without_kw + added_kw - order.flexible_kw
    cost_per_kwh = (order.cost_per_h(without_kw + added_kw) - order.cost_per_h(without_kw)) / (added_kw or 1)
    usual = float(cost_per_kwh[on].mean() if on.any() else cost_per_kwh.min())
    against = "when it runs" if on.any() else "at best"
    reasons = [
        _Reason(needed_kw > order.import_limit_kw + _TOLERANCE_KW, "the grid cannot supply it"),
        *(
            _Reason(
                within([(e.begin, e.end)], case.axis.steps), f'shedding is paid in "{e.name}"', is_limit=False
            )
            for e in case.events
        ),
    ]
    if peaks := case.tariff.coincident_peaks:
        reasons.append(_Reason(peaks.alert_per_kwh > 0, "one of the grid's peaks may come", is_limit=False))
    dearer = cost_per_kwh > usual + (_DEARER - 1) * abs(usual) + 1e-9
    pv_kw = trace.solar_kw
    if on.any() and pv_kw[on].mean() > added_kw / 4:
        sunless = (
            dearer & (pv_kw < pv_kw[on].mean() / 2) & (order.price_per_kwh <= order.price_per_kwh[on].mean())
        )
        reasons.append(_Reason(sunless, "it waits for the PV", is_limit=False))
    words = f"its power would cost {{}} {case.currency}/kWh, against {usual:.3g} {against}"
    reasons.append(_Reason(dearer, words, cost_per_kwh, is_limit=False))
    over = needed_kw + case.hidden_peak_kw(slice(None), pv_kw) > peak_limit_kw(case, trace) + _TOLERANCE_KW
    return [*reasons, _Reason(over, "it would set a new peak", is_limit=False)]
