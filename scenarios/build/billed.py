"""What a state says has been billed so far, and the tariff for what the rest of the run adds to that."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from scenarios.arrays import episodes
from scenarios.build.run_up import with_run_up
from scenarios.diagnostics import Diagnostics
from scenarios.model.case import Case
from scenarios.model.charges.periods import DemandPeriod
from scenarios.model.tariff import Paid, Tariff
from scenarios.schema.state import State

_LEAST_PEAK_SHARE = 0.01
"""Of the largest machine's power. A lower peak is more likely in the wrong unit."""


def is_open(case: Case, period: DemandPeriod, step: int) -> bool:
    """Whether `step`, which may follow the run, lies in the period's bill, or in its calendar year."""
    first, now = (case.axis.local(each).date() for each in (period.steps[0], step))
    return first.year == now.year if period.months > 1 else len(set(case.axis.bill_of([first, now])[0])) == 1


def time_of_use_periods(case: Case, step: int) -> list[DemandPeriod]:
    """Those of the month of `step`, in the order of a state's time_of_use_peaks_kw."""
    return [
        period
        for period in case.tariff.demand_periods
        if period.time_of_use and not period.same_as and is_open(case, period, step)
    ]


def hours_of(case: Case, periods: Sequence[DemandPeriod]) -> str:
    """Such as "12:00-21:00; 00:00-12:00 and 21:00-24:00", by which a user can tell them apart."""

    def clock(period: DemandPeriod) -> str:
        hours = np.isin(np.arange(24), case.axis.minute_of_day[period.steps] // 60)
        return " and ".join(f"{begin:02}:00-{end:02}:00" for begin, end in episodes(hours))

    return "; ".join(f"{clock(period)} at {period.rate_per_kw_month * period.months:g}" for period in periods)


def peaks_so_far_kw(case: Case, state: State, step: int, diagnostics: Diagnostics) -> dict[str, float]:
    """By the label of each of the run's demand periods."""
    peaks_kw, assumed = dict[str, float](), {}
    by_hours, given_kw = time_of_use_periods(case, step), state.time_of_use_peaks_kw
    if given_kw and len(given_kw) != len(by_hours):
        diagnostics.problems.append(
            f"{state.locate('time_of_use_peaks_kw')}: has {len(given_kw)} peaks, but this month has {len(by_hours)} "
            f"such charges ({hours_of(case, by_hours) or 'none'}). Give one for each, in that order."
        )
    if 0 < (state.peak_kw or 0) < _LEAST_PEAK_SHARE * max(unit.power_kw for unit in case.units.values()):
        diagnostics.warnings.append(f"peak_kw is only {state.peak_kw:g}. Give it in kW, not MW.")
    for period in case.tariff.demand_periods:
        if not is_open(case, period, step):
            is_past = period.steps[0] < step
            key, kw = (
                "ratchet_peak_kw" if is_past and case.tariff.ratchet else "",
                state.ratchet_peak_kw if is_past else 0,
            )
        elif period.same_as:
            key, kw = "", peaks_kw[period.same_as]
        elif period.time_of_use:
            key, kw = (
                "time_of_use_peaks_kw",
                dict(zip(by_hours, given_kw, strict=False)).get(period),
            )
        elif period.months > 1:
            key, kw = "year_peak_kw", state.year_peak_kw
        else:
            key, kw = "peak_kw", state.peak_kw
        peaks_kw[period.label] = max(kw or 0.0, (state.peak_kw or 0.0) * (key == "year_peak_kw"))
        if kw is None and key:
            assumed[key] = peaks_kw[period.label]
    diagnostics.warnings += [
        f"The state has no {key}, so it is taken as {kw:,.0f}. The plan may shun a peak that is already paid for."
        for key, kw in assumed.items()
    ]
    return peaks_kw


def tariff_ahead(
    case: Case, state: State, rest: slice, peaks_kw: Mapping[str, float], diagnostics: Diagnostics
) -> Tariff:
    """It charges only what the `rest` of the run adds to the bill."""
    tariff = with_run_up(case, state, rest.start, diagnostics)
    tariff = tariff.with_periods(partial(_ratcheted, case, state, rest.start))
    peaks = [peaks_kw[period.label] for period in tariff.demand_periods]
    billed = dict(zip(tariff.demand_periods, tariff.billed_kw(peaks), strict=True))
    rises_only = tariff.with_periods(lambda period: period.paid_up_to(billed[period]))
    before, after = (each.charged(each.readings({}, peaks)) for each in (tariff, rises_only))
    more_days = tariff.months.days / case.tariff.months.days
    for_peaks = {key: (before[key] - after[key]) * more_days for key in before}
    return replace(rises_only, paid=Paid(tariff.paid.totals if tariff.paid else {}, for_peaks)).added_in(rest)


def _ratcheted(case: Case, state: State, step: int, period: DemandPeriod) -> DemandPeriod:
    """With the floor from months before that of `step`. Their peak is taken to lie in the last of them."""
    ratchet, month = case.tariff.ratchet, case.axis.month_number
    if not (
        ratchet and period.has_ratchet and 0 <= month[period.steps[0]] - month[step] < ratchet.lookback_months
    ):
        return period
    return replace(period, least_kw=max(period.least_kw, ratchet.share * (state.ratchet_peak_kw or 0.0)))
