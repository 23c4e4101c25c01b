"""Each form of a series, as one value per step."""

import math
from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from scenarios.arrays import Bools, Floats, Ints
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.limits import MAX_OUTPUT_PER_KW
from scenarios.model.axis import TimeAxis
from scenarios.readers.units import Quantity
from scenarios.schema.series import Period, Series, Weekday, When, clock_range_minutes


def on_axis(
    series: Series, quantity: Quantity, axis: TimeAxis, diagnostics: Diagnostics, *path: str
) -> Floats:
    """The series at the key `path`. A fault is noted in `diagnostics`, and gives zeros."""
    with diagnostics.about(*path):
        if series.file is not None:
            from scenarios.build.file_series import from_file  # brings in pandas

            values = from_file(series, quantity, axis, diagnostics, ".".join(path))
        elif series.value is not None:
            values = _from_list(series.value, axis, diagnostics, ".".join(path))
        else:
            values = _from_periods(series, axis)
            if (minutes := _finest_minutes(series, axis)) < axis.step_minutes:
                diagnostics.averaged[".".join(path)] = minutes
            diagnostics.warnings += [
                f"{diagnostics.locate(*path)}: period {number + 1} never applies, as the first that matches "
                "counts. Put it before those that cover it."
                for number in _hidden_periods(series.periods or ())
            ]
        if series.monthly_factors:
            values = values * np.array(series.monthly_factors)[axis.month - 1]
        if series.adder_per_kwh and quantity is not Quantity.PRICE:
            raise InputError("adder_per_kwh belongs to a price. Remove it.")
        values = values + series.adder_per_kwh
        _check_range(values, quantity, axis)
        return values
    return np.zeros(axis.steps)


def is_spot(series: Series | None) -> bool:
    """Whether it gives a price for each moment of the run, in place of a calendar that is known in advance."""
    return series is not None and (series.file is not None or len(series.value or ()) > 24)


def matches(when: When, axis: TimeAxis, later_minutes: int | Ints = 0) -> Bools:
    """The steps that are inside `when`, judged `later_minutes` after their start."""
    inside = _in_hours(when, axis.minute_of_day + later_minutes)
    if when.months:
        inside &= np.isin(axis.month, when.months)
    if when.weekdays:
        inside &= np.isin(axis.weekday, [get_args(Weekday).index(day) for day in when.weekdays])
    return inside


def touched(whens: Sequence[When], axis: TimeAxis, later_minutes: int | Ints = 0, minutes: int = 0) -> Bools:
    """The steps of which any minute is inside one of `whens`; or any of so many `minutes` from `later_minutes` on."""
    inside, length = np.zeros(axis.steps, dtype=bool), minutes or axis.step_minutes
    for when in whens:
        edges = (edge for text in when.hours for edge in clock_range_minutes(text))
        for minute in range(0, length, math.gcd(length, *edges)):
            inside |= matches(when, axis, later_minutes + minute)
    return inside


def least_on_axis(
    series: Series, quantity: Quantity, axis: TimeAxis, diagnostics: Diagnostics, *path: str
) -> Floats:
    """The same as `on_axis`, but with each step's lowest value in place of its mean."""
    values, key = on_axis(series, quantity, axis, diagnostics, *path), ".".join(path)
    if key not in diagnostics.averaged or diagnostics.problems:
        return values
    fine = axis.with_steps_of(math.gcd(diagnostics.averaged[key], axis.step_minutes))
    by_part = on_axis(series, quantity, fine, Diagnostics(diagnostics.scenario), *path).reshape(
        axis.steps, -1
    )
    if np.ptp(by_part, axis=1).any():
        diagnostics.assumptions.append(
            f"{key} changes inside a step, which then has its lowest value throughout. "
            f"time.step_minutes: {fine.step_minutes} would follow it exactly."
        )
    return np.asarray(by_part.min(axis=1))


def _in_hours(when: When, minute: Ints) -> Bools:
    inside = np.full(len(minute), not when.hours)
    for begin, end in map(clock_range_minutes, when.hours):
        inside |= (minute >= begin) & (minute < end) if begin < end else (minute >= begin) | (minute < end)
    return inside


def _from_list(numbers: tuple[float, ...], axis: TimeAxis, diagnostics: Diagnostics, key: str) -> Floats:
    values = np.array(numbers, dtype=float)
    if len(values) == 1:
        return np.full(axis.steps, values[0])
    if len(values) == 24:
        return np.asarray(values[axis.minute_of_day // 60])
    hour = (axis.start_s - axis.start_s[0]) // 3600
    if len(values) <= hour[-1]:
        raise InputError(
            f"has {len(values)} numbers, but the run has {hour[-1] + 1} hours. "
            "Give one number for each hour, or 24 by clock hour."
        )
    if len(values) > hour[-1] + 1:
        diagnostics.warnings.append(
            f"{key} has {len(values)} numbers, read as one per hour; the run uses the first {hour[-1] + 1}."
        )
    return np.asarray(values[hour])


def _from_periods(series: Series, axis: TimeAxis) -> Floats:
    """A step that a period's edge cuts gets the mean over its minutes."""
    periods = series.periods or ()
    parts = []
    for later_minutes in range(0, axis.step_minutes, _finest_minutes(series, axis)):
        part = np.full(axis.steps, np.nan if series.default is None else series.default, dtype=float)
        for period in reversed(periods):
            part[matches(period, axis, later_minutes)] = period.value
        parts.append(part)
    values: Floats = np.mean(parts, axis=0)
    if np.isnan(values).any():
        moment = axis.local(int(np.isnan(values).argmax()))
        raise InputError(f"no period covers {moment:%a %Y-%m-%d %H:%M}. Add a period, or a default.")
    return values


def _finest_minutes(series: Series, axis: TimeAxis) -> int:
    """The longest stretch into which the steps and all of its periods can be cut."""
    ranges = [clock_range_minutes(text) for period in series.periods or () for text in period.hours]
    return int(np.gcd.reduce([axis.step_minutes, *(edge for ends in ranges for edge in ends)]))


def _hidden_periods(periods: Sequence[Period]) -> Iterator[int]:
    """Those that apply in no minute of any week of the year, as earlier ones cover them."""
    taken = np.zeros((12, 8, 1440), dtype=bool)
    for number, period in enumerate(periods):
        months = [month - 1 for month in period.months] or range(12)
        weekdays = [get_args(Weekday).index(day) for day in period.weekdays] or range(8)
        inside = np.ix_(months, weekdays, np.flatnonzero(_in_hours(period, np.arange(1440))).tolist())
        if taken[inside].all():
            yield number
        taken[inside] = True


def _check_range(values: Floats, quantity: Quantity, axis: TimeAxis) -> None:
    if quantity is not Quantity.PRICE and values.min() < 0:
        step = int((values < 0).argmax())
        raise InputError(f"is {values[step]:g} at {axis.iso(step)}. It cannot be negative.")
    if quantity is Quantity.PV_PER_KW and values.max() > MAX_OUTPUT_PER_KW:
        raise InputError(
            f"reaches {values.max():g} at {axis.iso(int(values.argmax()))}, far over 1 kW per kW. "
            "Divide the output by the capacity that gave it."
        )
