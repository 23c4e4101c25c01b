"""PV output in one future, and its forecasts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from scenarios.arrays import Floats, reproducible
from scenarios.model.case import Case
from scenarios.model.climate import Climate, day_of_year
from scenarios.pv.day_types import dimmed
from scenarios.schema.power import DAY_PEAKS
from scenarios.schema.uncertainty import PvUncertainty
from sim.uncertainty.streams import correlated_normals, stream

_ERROR_CORRELATION_H = 6
_LONGEST_LEAD_H = 96
_MAX_ERROR_SCALE = 20.0


@dataclass(frozen=True, eq=False)
class PvForecaster:
    """The actual output plus an error that shrinks as the time draws near, kept between none and clear."""

    actual_per_kw: Floats
    error_per_kw: Floats
    """At a lead of 24 h."""
    clear_per_kw: Floats
    step_h: float

    def __call__(self, window: slice) -> Floats:
        actual = self.actual_per_kw[window]
        lead_h = (np.arange(1, len(actual) + 1) * self.step_h).clip(max=_LONGEST_LEAD_H)
        erring: Floats = actual + self.error_per_kw[window] * np.sqrt(lead_h / 24)
        return reproducible(erring.clip(0, self.clear_per_kw[window]))


def draw_output_per_kw(case: Case, spec: PvUncertainty, climate: Climate, future: int) -> Floats:
    """One future's PV output, by the model that `spec` names."""
    random = stream(case.seed, future, "pv days")
    if spec.model == "day_types":
        clearness = _day_type_clearness(case, spec, climate, random)
        return climate.clear_per_kw * _clouded(clearness, case, spec, stream(case.seed, future, "pv cloud"))
    if spec.model == "resample":
        return _resampled(spec, climate, random)
    if spec.model == "years":
        years = climate.years()
        turn = (future - 1 + (climate.run_date - climate.run_date[0]) // 366) % len(years)
        return np.asarray(
            climate.days_per_kw[np.array(years)[turn, day_of_year(climate.run_date)], climate.run_slot]
        )
    return case.pv_output_per_kw


def expected_output_per_kw(case: Case, spec: PvUncertainty, climate: Climate) -> Floats:
    """The mean over all futures, which is all that a plan knows beyond its forecast."""
    if spec.model == "day_types":
        month = case.axis.season_of_run
        return np.asarray(climate.clear_per_kw * _mean_clearness(case, climate)[month])
    if spec.model == "as_given":
        return usual_in_month(case, climate, case.pv_output_per_kw)
    dates, day = np.unique(climate.run_date, return_inverse=True)
    means = np.array([climate.days_per_kw[climate.season(date)].mean(axis=0) for date in dates])
    return np.asarray(means[day, climate.run_slot])


def usual_in_month(case: Case, climate: Climate, by_step: Floats) -> Floats:
    """The mean at the same time of day in the same month of the run. The order of the days has no part in it."""
    group = climate.month_and_slot(case.axis)
    order = np.lexsort((by_step, group))
    return np.asarray((np.bincount(group[order], by_step[order]) / np.bincount(group).clip(min=1))[group])


def draw_forecaster(
    case: Case, spec: PvUncertainty, climate: Climate, actual: Floats, future: int
) -> PvForecaster:
    """The error is scaled so that its expected RMSE is the stated one after it has been kept within the limits.

    The realised RMSE would make today's error depend on the weather of later days.
    """
    step_h, clear = case.axis.step_h, np.maximum(climate.clear_per_kw, actual)
    random = stream(case.seed, future, "pv forecast")
    shape = clear * correlated_normals(random, len(clear), math.exp(-step_h / _ERROR_CORRELATION_H))
    daylight_steps = max(int((clear > 0).sum()), 1)

    def excess(scale: float) -> float:
        spread = (scale * clear).clip(min=1e-12)
        squares = spread**2 * (_clipped_square(actual / spread) + _clipped_square((clear - actual) / spread))
        return math.sqrt(math.fsum(squares) / daylight_steps) - spec.forecast_rmse_per_kw

    scale = (
        _MAX_ERROR_SCALE if excess(_MAX_ERROR_SCALE) <= 0 else optimize.brentq(excess, 0, _MAX_ERROR_SCALE)
    )
    return PvForecaster(actual, scale * shape, clear, step_h)


def _clipped_square(limit: Floats) -> Floats:
    """The mean square of a standard normal that is kept between 0 and `limit`."""
    tail, density = special.ndtr(-limit), np.exp(-(limit**2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray((0.5 - tail - limit * density + limit**2 * tail).clip(min=0))


def _mean_clearness(case: Case, climate: Climate) -> Floats:
    """By month of the run: the given output over the clear output."""
    month = case.axis.season_of_run
    given, clear = np.bincount(month, case.pv_output_per_kw), np.bincount(month, climate.clear_per_kw)
    return np.asarray(given / clear.clip(min=1e-12))


def _day_type_clearness(
    case: Case, spec: PvUncertainty, climate: Climate, random: np.random.Generator
) -> Floats:
    """By step. A day keeps the type of the day before, or else draws anew, so the shares hold on every day."""
    axis = case.axis
    shares = np.array([(spec.day_shares or {}).get(name, 0.0) for name in DAY_PEAKS])
    keeps, picks = random.random((axis.days, 2)).T
    fresh = np.searchsorted(np.cumsum(shares)[:-1], picks, side="right")
    kind = fresh[np.maximum.accumulate(np.where(keeps < spec.persistence, 0, np.arange(axis.days)))]
    peaks = np.array(
        [dimmed(np.array([*DAY_PEAKS.values()]), shares, mean) for mean in _mean_clearness(case, climate)]
    )
    return np.asarray(peaks[axis.season_of_run, kind[axis.day]])


def _clouded(clearness: Floats, case: Case, spec: PvUncertainty, random: np.random.Generator) -> Floats:
    """Correlated draws from beta distributions, which keep each step's mean and stay between 0 and 1."""
    if not spec.cloud_sd:
        return clearness
    normals = correlated_normals(
        random, len(clearness), math.exp(-case.axis.step_h / spec.cloud_correlation_h)
    )
    weight = 1 / (4 * spec.cloud_sd**2) - 1
    mean = clearness.clip(1e-6, 1 - 1e-6)
    drawn = special.betaincinv(weight * mean, weight * (1 - mean), special.ndtr(normals))
    return np.where(mean == clearness, drawn, clearness)


def _resampled(spec: PvUncertainty, climate: Climate, random: np.random.Generator) -> Floats:
    """Each day is one of its season's known days; with `persistence`, the one that followed the last."""
    dates, day = np.unique(climate.run_date, return_inverse=True)
    chosen: list[int] = []
    for number, (date, (keep, pick)) in enumerate(zip(dates, random.random((len(dates), 2)), strict=True)):
        season = climate.season(date)
        if number and keep < spec.persistence:
            # The day after the season's last is its first, so every day of it stays equally likely.
            place = int(np.searchsorted(season, chosen[-1], side="right")) % len(season)
        else:
            place = int(pick * len(season))
        chosen.append(int(season[place]))
    return np.asarray(climate.days_per_kw[np.array(chosen)[day], climate.run_slot])
