"""What weather is possible: the days to draw from, and the most that PV can give."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import DAY_S, Floats, Ints
from scenarios.model.axis import TimeAxis
from scenarios.model.samples import Samples

SEASON_DAYS = 15
"""Days this near in the calendar are of one season."""


@dataclass(frozen=True, eq=False)
class Climate:
    """Its days run from midnight to midnight in standard time, so that each has the same steps."""

    days_per_kw: Floats
    """By known day and step of the day."""
    dates: Ints
    """Of the known days, since 1970."""
    run_date: Ints
    """By step of the run."""
    run_slot: Ints
    """By step of the run: its place in its day."""
    clear_per_kw: Floats
    """By step of the run: output under a clear sky, or else the most seen at that time in that season."""

    def month_and_slot(self, axis: TimeAxis) -> Ints:
        """By step, a number that it shares with those at the same time of day in the same month of the run."""
        return np.asarray(axis.season_of_run * self.days_per_kw.shape[1] + self.run_slot)

    def season(self, date: int) -> Ints:
        """The known days near `date` in the calendar, of any year."""
        apart = np.abs(day_of_year(self.dates) - day_of_year(np.array(date)))
        apart = np.minimum(apart, 365 - apart)
        return np.flatnonzero(apart <= max(SEASON_DAYS, apart.min()))

    def years(self) -> list[Ints]:
        """For each whole year of known days, the known day that stands for each of the 365 calendar days."""
        found, calendar_day = [], day_of_year(self.dates)
        year = np.full(365, -1)
        for number, day in enumerate(calendar_day.tolist()):
            year[day] = number if year[day] < 0 else year[day]
            if year.min() >= 0:
                found.append(year)
                year = np.full(365, -1)
        return found


def day_of_year(dates: Ints) -> Ints:
    """From 0 to 364, with 29 February as the 28th."""
    days = dates.astype("datetime64[D]")
    years = days.astype("datetime64[Y]")
    number = (days - years).astype(np.int64)
    leap = ((years + 1).astype("datetime64[D]") - years).astype(np.int64) == 366
    return np.asarray(number - (leap & (number >= 59)))


def build_climate(
    known: Samples,
    axis: TimeAxis,
    given_per_kw: Floats,
    clear_per_kw: Floats | None,
    hides_days: bool = False,
) -> Climate:
    """`known` is all the output that the source holds. Its nights may be cut short, but not its days.

    If the given output is what comes true, it `hides_days`: all days of a month then have the same clear output.
    """
    first = axis.local(0)
    offset, summer = first.utcoffset(), first.dst()
    offset_s = int((offset.total_seconds() if offset else 0) - (summer.total_seconds() if summer else 0))
    slots = DAY_S // axis.step_s
    dates = np.arange((known.start_s[0] + offset_s) // DAY_S, (known.end_s[-1] + offset_s - 1) // DAY_S + 1)
    edges_s = dates[0] * DAY_S - offset_s + axis.step_s * np.arange(len(dates) * slots + 1)
    days = known.means(edges_s).reshape(-1, slots)
    never_lit = ~(np.nan_to_num(days) > 0).any(axis=0)
    days[:, never_lit] = 0.0
    whole = ~np.isnan(days).any(axis=1)
    whole = whole if whole.any() else np.isnan(days).sum(axis=1) == np.isnan(days).sum(axis=1).min()
    run_date, second = np.divmod(axis.start_s + offset_s, DAY_S)
    climate = Climate(
        np.nan_to_num(days[whole]), dates[whole], run_date, second // axis.step_s, given_per_kw.copy()
    )
    if hides_days:
        group = climate.month_and_slot(axis)
        most = np.zeros(group.max() + 1)
        np.maximum.at(
            most, group, given_per_kw if clear_per_kw is None else np.maximum(given_per_kw, clear_per_kw)
        )
        clear_per_kw = most[group]
    if clear_per_kw is None:
        run_dates, day = np.unique(run_date, return_inverse=True)
        brightest = np.array([climate.days_per_kw[climate.season(date)].max(axis=0) for date in run_dates])
        clear_per_kw = brightest[day, climate.run_slot]
    np.maximum(given_per_kw, clear_per_kw, out=climate.clear_per_kw)
    return climate
