"""Demand charges as periods whose peak is billed: by month, by time of use, by year, and over a contract."""

import calendar
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Bools, Ints
from scenarios.build.series import touched
from scenarios.diagnostics import Diagnostics
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.periods import DemandPeriod
from scenarios.model.tariff import Tariff
from scenarios.schema.power import Contract, DemandTier, GridSpec, Ratchet
from scenarios.schema.series import clock_range_minutes


def months_of(axis: TimeAxis) -> list[DemandPeriod]:
    """Each bill of the run, as a period without a rate."""
    months = np.split(np.arange(axis.steps), np.flatnonzero(np.diff(axis.month_number)) + 1)
    return [
        DemandPeriod(str(np.datetime64(int(axis.month_number[steps[0]]), "M")), steps, 0.0, share)
        for steps, share in zip(months, axis.month_shares.tolist(), strict=True)
    ]


def _priced(
    period: DemandPeriod, rate: float, tiers: Sequence[DemandTier], power_factor: float
) -> DemandPeriod:
    """Peaks are kept in kW, so rates and limits in kVA are turned into those."""
    blocks = [(0.0, rate), *sorted((tier.over_kw, tier.per_kw_month) for tier in tiers)] if tiers else []
    in_kw = tuple((first * power_factor, each / power_factor) for first, each in blocks)
    return replace(period, rate_per_kw_month=rate / power_factor, tiers=in_kw)


def contract_floor_kw(contract: Contract | None, power_factor: float) -> float:
    """The demand that a contract bills at the least."""
    return contract.min_billed_share * contract.demand_kw * power_factor if contract else 0.0


def monthly_periods(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> list[DemandPeriod]:
    """With the floors that a ratchet and a contract set."""
    rates, tiers = grid.demand_charge_per_kw_month, grid.demand_tiers
    periods = []
    for month in months_of(axis) if any(rates) or any(tiers) else ():
        # A bill that spans two seasons has each one's rate for its days, and the tiers of the longer part.
        places, counts = np.unique(axis.month[month.steps] - 1, return_counts=True)
        rate = float(np.array(rates)[places % len(rates)] @ (counts / counts.sum()))
        period = _priced(month, rate, tiers[places[counts.argmax()] % len(tiers)], grid.power_factor)
        periods.append(
            replace(period, least_kw=contract_floor_kw(grid.contract, grid.power_factor), has_ratchet=True)
        )
    if grid.ratchet and not grid.ratchet.prior_peak_kw:
        diagnostics.assumptions.append("The demand ratchet counts no peak from before the run.")
    return _ratcheted(periods, grid.ratchet, axis) if grid.ratchet else periods


class TimeOfUse(NamedTuple):
    """The periods of all charges by time of use."""

    monthly: list[DemandPeriod]
    yearly: list[DemandPeriod]
    excess: list[DemandPeriod]


def time_of_use_periods(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> TimeOfUse:
    """Each of the meter's demand windows counts if any part of it is inside the charge's hours."""
    minutes, found = grid.demand_window_minutes or axis.step_minutes, TimeOfUse([], [], [])
    firsts = [later - axis.minute_of_day % minutes for later in range(0, axis.step_minutes, minutes)]
    for number, charge in enumerate(grid.demand_charges, start=1):
        whens = (charge, *charge.also)
        if any(edge % minutes for when in whens for text in when.hours for edge in clock_range_minutes(text)):
            diagnostics.assumptions.append(
                f"The hours of demand charge {number} begin or end inside a demand window of {minutes} minutes. "
                "That window counts whole."
            )
        windows = np.array([touched(whens, axis, first, minutes) for first in firsts]).T
        months, years = (list(_inside(each(axis), windows, number)) for each in (months_of, years_of))
        least_kw, is_monthly = (
            contract_floor_kw(charge.contract, grid.power_factor),
            charge.per_kw_year is None,
        )
        rate = (charge.per_kw_month or 0.0) + (charge.per_kw_year or 0.0) / 12
        if rate or charge.tiers:
            (found.monthly if is_monthly else found.yearly).extend(
                replace(_priced(period, rate, charge.tiers, grid.power_factor), least_kw=least_kw)
                for period in (months if is_monthly else years)
            )
        if rate and is_monthly:
            months = [replace(month, same_as=month.label) for month in months]
        found.excess.extend(excess_periods(months, charge.contract, grid.power_factor))
    return found


def _inside(periods: Iterable[DemandPeriod], windows: Bools, number: int) -> Iterator[DemandPeriod]:
    """Each with only those of its meter's windows, if it has any."""
    for period in periods:
        if len(steps := period.steps[windows[period.steps].any(axis=1)]):
            yield replace(
                period,
                label=f"{period.label}, charge {number}",
                steps=steps,
                time_of_use=True,
                windows=None if windows[steps].all() else windows[steps],
            )


def years_of(axis: TimeAxis) -> Iterator[DemandPeriod]:
    """Each calendar year of the run, without a rate. Its peak is paid as twelve months' at a twelfth of the rate."""
    years: Ints = axis.calendar_month // 12 + 1970
    for year in np.unique(years).tolist():
        steps = np.flatnonzero(years == year)
        share = len(np.unique(axis.day[steps])) / (365 + calendar.isleap(year))
        yield DemandPeriod(str(year), steps, 0.0, 12 * share, months=12)


def yearly_periods(grid: GridSpec, axis: TimeAxis) -> list[DemandPeriod]:
    """Those of `demand_charge_per_kw_year`."""
    return [
        _priced(year, grid.demand_charge_per_kw_year / 12, (), grid.power_factor) for year in years_of(axis)
    ]


def excess_periods(
    months: Iterable[DemandPeriod], contract: Contract | None, power_factor: float
) -> Iterator[DemandPeriod]:
    """Each month's peak again, free up to the contract demand and its tolerance."""
    if contract is None or not contract.excess_per_kw_month:
        return
    forgiven_kw = contract.tolerance * contract.demand_kw * power_factor
    free_kw = contract.demand_kw * power_factor + forgiven_kw
    for month in months:
        period = replace(
            month, label=f"{month.label}, excess", least_kw=free_kw, free_kw=free_kw, forgiven_kw=forgiven_kw
        )
        yield _priced(period, contract.excess_per_kw_month, (), power_factor)


def with_contract_times(tariff: Tariff, factor: float) -> Tariff:
    """With `grid.contract.demand_kw` multiplied so. Its ratchet, if any, must be steady."""

    def changed(period: DemandPeriod) -> DemandPeriod:
        if period.time_of_use:
            return period
        return replace(
            period,
            least_kw=factor * period.least_kw,
            free_kw=factor * period.free_kw,
            forgiven_kw=factor * period.forgiven_kw,
        )

    return replace(tariff.with_periods(changed), contract_floor_kw=factor * tariff.contract_floor_kw)


def contract_kinks(tariff: Tariff, peaks_kw: Sequence[float]) -> list[float]:
    """The factors at which that contract's floor, or the start of its excess charge, meets one of those peaks."""
    return [
        kw / period.least_kw
        for period, kw in zip(tariff.demand_periods, peaks_kw, strict=True)
        if kw and period.least_kw and not period.time_of_use
    ]


def with_steady_ratchet(tariff: Tariff, axis: TimeAxis) -> Tariff:
    """The tariff of a run that has already been repeated for years: the ratchet looks back into its last months."""
    if (ratchet := tariff.ratchet) is None:
        return tariff
    months = len(axis.month_shares)
    # A year that begins inside a month touches 13 months, and repeats after 12.
    cycle = months - (months % 12 == 1 and months > 1 and axis.day_of_bill(0) > 1)
    monthly = [period for period in tariff.demand_periods if period.has_ratchet]
    steady = {
        period: replace(
            period,
            least_kw=tariff.contract_floor_kw,
            ratchet=tuple(
                (other.label, ratchet.share)
                for n, other in enumerate(monthly)
                if n != number
                and (number - n) % cycle <= ratchet.lookback_months
                and _counts(ratchet, other, axis)
            ),
        )
        for number, period in enumerate(monthly)
    }
    return tariff.with_periods(lambda period: steady.get(period, period))


def _ratcheted(periods: list[DemandPeriod], ratchet: Ratchet, axis: TimeAxis) -> list[DemandPeriod]:
    return [
        replace(
            period,
            ratchet=tuple(
                (periods[n].label, ratchet.share)
                for n in range(max(number - ratchet.lookback_months, 0), number)
                if _counts(ratchet, periods[n], axis)
            ),
            least_kw=max(
                period.least_kw, ratchet.share * ratchet.prior_peak_kw * (number < ratchet.lookback_months)
            ),
        )
        for number, period in enumerate(periods)
    ]


def _counts(ratchet: Ratchet, period: DemandPeriod, axis: TimeAxis) -> bool:
    return not ratchet.months or axis.month_number[period.steps[0]] % 12 + 1 in ratchet.months
