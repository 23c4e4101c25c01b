"""Warnings and assumptions that commands share: what plans know in advance, and where planning fell short."""

from collections.abc import Iterator

import numpy as np

from optimizer.planning.log import SolverLog
from scenarios.model.case import Case
from scenarios.model.day_ahead import HISTORY_DAYS
from sunkiln.render.page import counted, number, percent

_PRICE_DECIMALS = 9
"""Days whose prices differ only by floating-point noise count as the same."""


def price_warnings(case: Case) -> Iterator[str]:
    """For a command whose plans see market prices that no plant could know yet."""
    tariff, axis = case.tariff, case.axis
    if tariff.published_minute is not None:
        return
    for key in tariff.spot_prices:
        days = {
            day.round(_PRICE_DECIMALS).tobytes()
            for day in np.split(getattr(tariff, key), axis.day_edges[1:-1])
        }
        # A fixed tariff that came in a file repeats a few kinds of day.
        if len(days) > max(axis.days // 2, 1) and (key == "price_per_kwh" or tariff.export_limit_kw):
            yield (
                f"grid.{key} changes from day to day, and plans see all of it in advance, which flatters them. "
                'For day-ahead prices, set grid.prices_published_at, such as "13:00".'
            )


def part_month_warnings(case: Case) -> Iterator[str]:
    """For a run that pays a peak pro rata, where the real bill charges it for the whole month."""
    shares = {p: p.share_of_month / p.months for p in case.tariff.demand_periods if p.rate_per_kw_month}
    period = min(shares, key=shares.__getitem__, default=None)
    if period and shares[period] < 1:
        span = "year" if period.months > 1 else "month"
        yield (
            f"The run covers {shares[period]:.0%} of {period.label.split(',')[0]}, and pays that share of its demand "
            f"charge. On the real bill a new peak costs {number(1 / shares[period], 1)} times as much, so "
            f"this schedule holds only if the whole {span} is run alike. Simulate whole {span}s to choose a peak."
        )


def forecast_assumptions(case: Case) -> Iterator[str]:
    """What the plans know exactly, though a real plant has only a forecast of it."""
    spec, exact, keys = case.uncertainty, [], []
    if case.solar_kw and case.pv_output_per_kw.any() and not (spec.pv and spec.pv.forecast_rmse_per_kw):
        exact.append("PV output")
        keys.append("uncertainty.pv.forecast_rmse_per_kw")
    if case.demand_t_per_h and not (spec.demand and (spec.demand.daily_sd or spec.demand.rush_orders)):
        exact.append("orders")
        keys.append("uncertainty.demand")
    if np.ptp(case.base_load_kw):
        exact.append("the base load")
    if case.within_step:
        exact.append("the ups and downs within a step")
    exact += [source.name for source in case.other_sources if source.machine is None and not source.pv_kw]
    exact += [farm.name for farm in case.tariff.off_site.farms] if case.tariff.off_site else []
    if exact:
        advice = f" Errors can be added with {' and '.join(keys)}." if keys else ""
        yield f"Plans have exact forecasts of {' and of '.join(exact)}, which no plant has.{advice}"
    if (minute := case.tariff.published_minute) is not None and case.tariff.spot_prices:
        yield (
            f"Each day's prices become known at {minute // 60:02}:{minute % 60:02} on the day before. Later ones are "
            f"forecast from like days among the last {HISTORY_DAYS} that are known."
        )


def solver_warnings(log: SolverLog, case: Case) -> Iterator[str]:
    """One warning for each way in which planning fell short, with what to do about it."""
    of_all = f"of {counted(log.windows, 'planning window')}"
    if log.shortfalls:
        yield (
            f"In {log.shortfalls:,} {of_all}, no plan kept every limit and stock target, "
            f"so the least harmful one found was taken. {_shortfall_advice(log, case)}"
        )
    if log.fallbacks:
        yield f"In {log.fallbacks:,} {of_all}, the solver found no plan, so the rules ran the plant."
    if log.weekly_fallbacks:
        yield (
            f"The weekly model found no plan {counted(log.weekly_fallbacks, 'time')}, so the last plan stood, "
            "or else the stops' usual dates and steady stock. Check the import limit."
        )
    if log.time_limits:
        yield (
            f"In {log.time_limits:,} {of_all}, the solver reached control.time_limit_s, "
            "so another machine may give another result. Raise that limit."
        )
    if log.monthly_time_limits:
        yield (
            f"The monthly model reached control.time_limit_s {counted(log.monthly_time_limits, 'time')}, "
            "so another machine may give another result. Raise that limit."
        )


def search_assumptions(log: SolverLog, case: Case) -> Iterator[str]:
    """How hard the schedule was sought, with each limit of the effort that was reached."""
    of_all, more = (
        f"of {counted(log.windows, 'planning window')}",
        "control.effort: thorough searches further.",
    )
    more = "" if case.control.effort == "thorough" else f" {more}"
    if log.starts_kept:
        yield (
            f"At the fast effort, {log.starts_kept:,} {of_all} kept the schedule of a heuristic. "
            "The solver checked it and set the power flows, but sought no cheaper one."
        )
    if log.node_limits:
        yield (
            f"In {log.node_limits:,} {of_all}, the search stopped at its limit of nodes before it had proved "
            f"control.mip_gap. A window's plan may be up to {percent(log.max_gap)} over its optimum, and "
            f"{percent(log.mean_gap)} on average.{more}"
        )
    if log.peak_limits:
        yield f"The search for the cheapest peak stopped at its limit {counted(log.peak_limits, 'time')}.{more}"


def _shortfall_advice(log: SolverLog, case: Case) -> str:
    """A longer horizon cannot help a window that already reaches the end of the run."""
    brimful = [
        name
        for name, silo in case.silos.items()
        if any(silo.capacity_t - silo.final_t < m.rate_t_per_h * case.axis.step_h for m in case.makers(name))
    ]
    if log.closing_shortfalls and brimful:
        return (
            f"The closing stock of {' and '.join(brimful)} leaves no room for one step of output. "
            "Set a lower final_t, which is otherwise initial_t."
        )
    if log.closing_shortfalls == log.shortfalls:
        return (
            "That was in sight of the run's end, so check each silo's final_t, which is otherwise initial_t."
        )
    return "A longer control.horizon_h may avoid that."
