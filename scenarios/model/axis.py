"""The one time axis: equal steps of elapsed time that cover whole local calendar days."""

import datetime as dt
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.arrays import DAY_S, Floats, Ints
from scenarios.errors import InputError

HOLIDAY = 7


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Each array has one entry per step, and describes the step's start on the local clock."""

    first_day: dt.date
    days: int
    timezone: str
    step_s: int
    start_s: Ints
    """Seconds since 1970 UTC."""
    minute_of_day: Ints
    weekday: Ints
    """Monday is 0, and a holiday 7."""
    day: Ints
    """The run's first day is 0."""
    month: Ints
    """January is 1."""
    calendar_month: Ints
    """Months since January 1970, which tells one year's June from the next."""
    billing_day: int = 1
    """The day of the month on which each bill begins. A shorter month's begins on its last day."""

    @property
    def steps(self) -> int:
        return len(self.start_s)

    @property
    def step_h(self) -> float:
        return self.step_s / 3600

    @property
    def step_minutes(self) -> int:
        return self.step_s // 60

    @property
    def edges_s(self) -> Ints:
        """The start of every step and the end of the last."""
        return np.append(self.start_s, self.start_s[-1] + self.step_s)

    @property
    def day_edges(self) -> Ints:
        """The first step of every day, and the step after the last day."""
        return np.flatnonzero(np.diff(self.day, prepend=-1, append=-1))

    @cached_property
    def month_number(self) -> Ints:
        """By step, its bill: the calendar month in which that begins. Tariffs and plans count in these months."""
        return self.bill_of(np.datetime64(self.first_day) + self.day)[0]

    def bill_of(self, dates: Any) -> tuple[Ints, Ints]:
        """For each date, or for one: the month number of its bill, and its day in that bill, from 1."""
        dates = np.asarray(dates, dtype="datetime64[D]")
        months = dates.astype("datetime64[M]")
        months = months - (dates < self._first_billed(months)).astype(int)
        return months.astype(np.int64), (dates - self._first_billed(months)).astype(np.int64) + 1

    def day_of_bill(self, step: int) -> int:
        """From 1. The step may lie outside the run."""
        return int(self.bill_of(self.local(step).date())[1])

    def _first_billed(self, months: Any) -> Any:
        first, following = (each.astype("datetime64[D]") for each in (months, months + 1))
        return np.minimum(first + self.billing_day - 1, following - 1)

    @property
    def season_of_run(self) -> Ints:
        """By step, the place of its calendar month. The weather does not follow the bills."""
        return np.asarray(self.calendar_month - self.calendar_month[0])

    @property
    def month_of_run(self) -> Ints:
        """By step, the place of its bill. The run's first is 0."""
        return np.asarray(self.month_number - self.month_number[0])

    @property
    def holidays(self) -> list[dt.date]:
        return [
            self.first_day + dt.timedelta(day)
            for day in np.unique(self.day[self.weekday == HOLIDAY]).tolist()
        ]

    @cached_property
    def days_by_month(self) -> tuple[Ints, Ints]:
        """For each month of the run, its days in the run and its days in the calendar."""
        months = np.unique(self.month_number).astype("datetime64[M]")
        in_calendar = (self._first_billed(months + 1) - self._first_billed(months)).astype(int)
        return np.bincount(self.month_of_run[self.day_edges[:-1]]), in_calendar

    @property
    def month_shares(self) -> Floats:
        """For each month of the run, the share of its days that the run holds."""
        return np.asarray(np.divide(*self.days_by_month))

    def over(self, span: slice) -> "TimeAxis":
        """Those steps only. Its first and last day may then be partial."""
        day = self.day[span]
        return TimeAxis(
            first_day=self.first_day + dt.timedelta(int(day[0])),
            days=int(day[-1] - day[0]) + 1,
            timezone=self.timezone,
            step_s=self.step_s,
            start_s=self.start_s[span],
            minute_of_day=self.minute_of_day[span],
            weekday=self.weekday[span],
            day=day - day[0],
            month=self.month[span],
            calendar_month=self.calendar_month[span],
            billing_day=self.billing_day,
        )

    def with_steps_of(self, minutes: int) -> "TimeAxis":
        """The same days."""
        return build_axis(self.first_day, self.days, minutes, self.timezone, self.holidays, self.billing_day)

    def local(self, step: int) -> dt.datetime:
        """When `step` begins. It may lie outside the run."""
        return dt.datetime.fromtimestamp(
            int(self.start_s[0]) + int(step) * self.step_s, ZoneInfo(self.timezone)
        )

    def iso(self, step: int) -> str:
        """When `step` begins, as local ISO time."""
        return self.local(step).isoformat()

    def iso_at(self, moment_s: int) -> str:
        """Seconds since 1970 as local ISO time."""
        return dt.datetime.fromtimestamp(int(moment_s), ZoneInfo(self.timezone)).isoformat()

    def position(self, moment: dt.date) -> float:
        """Steps from the start of the run to a day or time, which is local unless it has an offset."""
        return (_epoch_s(moment, self.timezone) - int(self.start_s[0])) / self.step_s

    def steps_in(self, hours: float) -> int:
        """The fewest whole steps that last `hours`."""
        return math.ceil(hours / self.step_h - 1e-9)


def build_axis(
    first_day: dt.date,
    days: int,
    step_minutes: int = 60,
    timezone: str = "UTC",
    holidays: Collection[dt.date] = (),
    billing_day: int = 1,
) -> TimeAxis:
    """The axis from local midnight on `first_day` to local midnight `days` later."""
    step_s, zone = step_minutes * 60, ZoneInfo(timezone)
    begin_s, end_s = _epoch_s(first_day, timezone), _epoch_s(first_day + dt.timedelta(days), timezone)
    if (end_s - begin_s) % step_s or end_s == begin_s:
        raise InputError(
            f"the clock in {timezone} changes by part of a step in this period. Use a shorter step_minutes."
        )
    start_s = np.arange(begin_s, end_s, step_s)
    offsets = [dt.datetime.fromtimestamp(s, zone).utcoffset() or dt.timedelta() for s in start_s.tolist()]
    wall_s = start_s + np.array([offset.total_seconds() for offset in offsets], dtype=np.int64)
    epoch_day = wall_s // DAY_S
    month_number = epoch_day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return TimeAxis(
        first_day=first_day,
        days=days,
        timezone=timezone,
        step_s=step_s,
        start_s=start_s,
        minute_of_day=wall_s % DAY_S // 60,
        weekday=np.where(
            np.isin(epoch_day, [(day - dt.date(1970, 1, 1)).days for day in holidays]),
            HOLIDAY,
            (epoch_day + 3) % 7,
        ),
        day=epoch_day - epoch_day[0],
        month=month_number % 12 + 1,
        calendar_month=month_number,
        billing_day=billing_day,
    )


def _epoch_s(moment: dt.date, timezone: str) -> int:
    time = moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
    return int((time if time.tzinfo else time.replace(tzinfo=ZoneInfo(timezone))).timestamp())
