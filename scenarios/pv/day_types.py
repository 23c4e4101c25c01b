"""PV output from a site and a type for each day."""

import calendar
import datetime as dt

import numpy as np
from scipy.optimize import brentq

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis, build_axis
from scenarios.model.samples import Samples
from scenarios.pv.solar import ac_output_per_kw, clear_sky, sun_at
from scenarios.schema.power import DAY_PEAKS, PvSpec

_SAMPLE_MINUTES = 15


def day_type_output_per_kw(pv: PvSpec, axis: TimeAxis, seed: int) -> tuple[Floats, Floats]:
    """A clear day's output times each day's peak, and the clear output itself.

    Whole calendar months are modelled, so a month's shares and yield do not depend on where the run ends.
    """
    assert pv.site
    first = axis.first_day.replace(day=1)
    last = axis.first_day + dt.timedelta(axis.days - 1)
    last = last.replace(day=calendar.monthrange(last.year, last.month)[1])
    fine = build_axis(first, (last - first).days + 1, _SAMPLE_MINUTES, axis.timezone)
    # Year by year: for the sun's position, pvlib holds dozens of arrays of that length at once.
    new_years = np.flatnonzero(np.diff(fine.calendar_month // 12)) + 1
    suns = (sun_at(pv.site, moments_s) for moments_s in np.split(fine.start_s + fine.step_s // 2, new_years))
    clear = np.concatenate([ac_output_per_kw(pv, sun, clear_sky(pv.site, sun)) for sun in suns])
    output = np.zeros(fine.steps)
    for number in np.unique(fine.calendar_month):
        inside = fine.calendar_month == number
        day = fine.day[inside]
        if pv.days:
            peak = np.array([DAY_PEAKS[name] for name in pv.days])
            peak = peak[(day - (axis.first_day - first).days) % len(peak)]
        else:
            peak = _shuffled_peaks(pv, int(day[-1] - day[0]) + 1, seed, int(number))[day - day[0]]
        if pv.monthly_yield_kwh_per_kw:
            month = int(number) % 12
            peak = _match_yield(peak, clear[inside] * fine.step_h, pv.monthly_yield_kwh_per_kw[month], month)
        output[inside] = clear[inside] * peak
    given, clear = (
        Samples(fine.start_s, fine.edges_s[1:], per_kw).means(axis.edges_s) for per_kw in (output, clear)
    )
    return given, clear


def _shuffled_peaks(pv: PvSpec, days: int, seed: int, month_number: int) -> Floats:
    shares = [(pv.day_shares or {}).get(name, 0.0) for name in DAY_PEAKS]
    counts = np.diff(np.round(np.cumsum([0, *shares]) * days)).astype(int)
    random = np.random.default_rng([seed, month_number % 10**6])
    return random.permutation(np.repeat(list(DAY_PEAKS.values()), counts))


def _match_yield(peak: Floats, clear_kwh: Floats, yield_kwh: float, month: int) -> Floats:
    if yield_kwh > clear_kwh.sum():
        raise InputError(
            f"a cloudless {calendar.month_name[month + 1]} yields {clear_kwh.sum():.0f} kWh/kW here, "
            f"not {yield_kwh:g}. Check monthly_yield_kwh_per_kw and the site."
        )
    return dimmed(peak, clear_kwh, yield_kwh)


_MAX_POWER = 3.0


def dimmed(peaks: Floats, weights: Floats, total: float) -> Floats:
    """`peaks`, each between 0 and 1, changed so that their weighted sum is `total`.

    They are raised to a power, which leaves sunny days as they are, and scaled for whatever remains.
    """

    def excess(power: float) -> float:
        return float(peaks**power @ weights) - total

    if excess(0) <= 0:
        return peaks**0
    peaks = peaks ** (_MAX_POWER if excess(_MAX_POWER) >= 0 else brentq(excess, 0, _MAX_POWER))
    return peaks * (total / float(peaks @ weights) if total else 0.0)
