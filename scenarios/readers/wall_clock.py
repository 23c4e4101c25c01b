"""The times that a table's rows show, before any time zone is applied."""

import datetime as dt
import re
from dataclasses import dataclass, field

import numpy as np

from scenarios.arrays import DAY_S, Floats, Ints
from scenarios.errors import InputError
from scenarios.inputs.axis import TimeAxis
from scenarios.readers.stamps import EPOCH, Stamp, date_orders, parse_date, parse_stamp, parse_time_of_day
from scenarios.readers.table import TIME_WORDS, Table, part_columns
from scenarios.readers.words import comparable, plain
from scenarios.schema.series import FileForm

TYPICAL_YEAR = 2001
"""Stands in where a file has no year, or takes each month from another."""
ENDING = re.compile(r"\b(?:end|ende|ending|bis|to|until|he)\b|结束|截止")
_NUMBERED = re.compile(r"\b(?:hour|hr|he|period|interval|slot|stunde|time)\b|时|点")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_EPOCH_DAYS = 25569


@dataclass(eq=False)
class WallClock:
    wall_s: Ints
    """Seconds since 1970, as if the clock were UTC."""
    offset_s: Floats
    """NaN where a row states none."""
    columns: list[int]
    """Every column that holds times. The first holds the date that was read."""
    stamps: str | None = None
    """"start" or "end", where the way of writing tells."""
    whole_days: bool = False
    midnight_s: Ints | None = None
    """Each row's midnight, where numbered periods count elapsed time through a clock change."""
    notes: list[str] = field(default_factory=list)


def read_wall_clock(table: Table, form: FileForm, axis: TimeAxis, typical: bool = False) -> WallClock:
    """With `typical`, a table without years, or with a year for each month, is put into one year."""
    dated = [n for n, cells in enumerate(table.columns) if parse_stamp(cells[0]) and parse_stamp(cells[-1])]
    dated = dated or [n for n, cells in enumerate(table.columns) if parse_stamp(cells[0])]
    if dated:
        clock = _from_dates(table, dated, form, axis)
    elif parts := part_columns(table.header):
        clock = _from_parts(table, parts, TYPICAL_YEAR if typical else axis.first_day.year, typical)
    else:
        clock = _from_serials(table)
    _mend_midnights(clock)
    return clock


def _from_dates(table: Table, dated: list[int], form: FileForm, axis: TimeAxis) -> WallClock:
    def rank(column: int) -> tuple[int, bool, bool]:
        """The finest column first; of those, a start before an end, and UTC or an offset before local time."""
        name, cells = comparable(table.header[column]), table.columns[column]
        stamp = parse_stamp(cells[0])
        certain = bool(re.search("utc|gmt", name) or (stamp and stamp.offset_s is not None))
        return -min(len(set(cells[:20])), 10), bool(ENDING.search(name)), not certain

    column = min(dated, key=rank)
    cells = table.columns[column]
    parsed = {cell: parse_stamp(cell) for cell in set(cells)}
    stamps: list[Stamp] = []
    for row, cell in enumerate(cells):
        if (stamp := parsed[cell]) is None:
            raise InputError(
                f'{table.place(row)}: "{cell}" is not a date and time. Write it like the other rows.'
            )
        stamps.append(stamp)
    days, notes = _days(table, [stamp.date for stamp in stamps], form, axis)
    offset_s = np.array([np.nan if stamp.offset_s is None else stamp.offset_s for stamp in stamps])
    seconds = np.array([stamp.second or 0 for stamp in stamps])
    clock = WallClock(
        days * DAY_S + seconds, offset_s, [column, *(n for n in dated if n != column)], notes=notes
    )
    if len(set(seconds)) > 1:
        clock.columns += _time_of_day_columns(table)
        clock.stamps = "start" if stamps[0].is_range else "end" if seconds.max() == DAY_S else None
        is_pair = len(dated) > 1 and not ENDING.search(comparable(table.header[column]))
        if is_pair and any(ENDING.search(comparable(table.header[n])) for n in dated):
            clock.stamps = "start"
    else:
        _add_time_column(table, clock)
    return clock


def _days(table: Table, dates: list[str], form: FileForm, axis: TimeAxis) -> tuple[Ints, list[str]]:
    """An open order is settled by the dates that exist, then by which makes them consecutive, then by the run."""
    distinct = list(dict.fromkeys(dates))
    orders = (form.date_order,) if form.date_order else max(map(date_orders, distinct), key=len)
    readings = {order: [parse_date(date, order) for date in distinct] for order in orders}
    valid = {order: np.array(days) for order, days in readings.items() if None not in days}
    if not valid:
        bad = distinct[min(readings.values(), key=lambda days: days.count(None)).index(None)]
        raise InputError(
            f'{table.place(dates.index(bad))}: "{bad}" is not a date. Correct it, or set date_order.'
        )
    least_span = min(np.ptp(days) for days in valid.values())
    valid = {order: days for order, days in valid.items() if np.ptp(days) == least_span}
    first = (axis.first_day - EPOCH).days
    valid = {
        o: days for o, days in valid.items() if days.min() <= first + axis.days and days.max() >= first
    } or valid
    (order, days), *others = valid.items()
    if any((days != other).any() for _, other in others):
        raise InputError(
            f'{table.place(0)}: "{dates[0]}" could be {" or ".join(_ORDER_WORDS[name] for name in valid)}, and the '
            f"file does not tell. Set date_order to {' or '.join(valid)}."
        )
    number = dict(zip(distinct, days.tolist(), strict=True))
    return np.array([number[date] for date in dates]), (
        [f"dates are {_ORDER_WORDS[order]}"] if len(orders) > 1 else []
    )


def _time_of_day_columns(table: Table) -> list[int]:
    """Starts before ends."""
    found = [n for n, cells in enumerate(table.columns) if parse_time_of_day(cells[0])]
    return sorted(found, key=lambda n: bool(ENDING.search(comparable(table.header[n]))))


def _add_time_column(table: Table, clock: WallClock) -> None:
    """Complete dates without a time from another column. Without one, each row is a whole day."""
    if of_day := _time_of_day_columns(table):
        clock.columns += of_day
        _add_times_of_day(table, clock, of_day[0])
    elif (numbered := _numbered_column(table, clock)) is not None:
        _add_numbered_periods(table, clock, numbered)
    else:
        clock.whole_days, clock.stamps = True, "start"


def _add_times_of_day(table: Table, clock: WallClock, column: int) -> None:
    times = [parse_time_of_day(cell) for cell in table.columns[column]]
    if None in times:
        row = times.index(None)
        raise InputError(
            f'{table.place(row)}: "{table.columns[column][row]}" is not a time of day. Write it as 08:15.'
        )
    seconds = np.array([time[0] for time in times if time])
    clock.wall_s += seconds
    ends = ENDING.search(comparable(table.header[column])) or seconds.max() == DAY_S
    clock.stamps = "start" if times[0] and times[0][1] else "end" if ends else None


def _numbered_column(table: Table, clock: WallClock) -> int | None:
    for number, (name, cells) in enumerate(zip(table.header, table.columns, strict=True)):
        named = number not in clock.columns and _NUMBERED.search(comparable(name))
        if named and len(set(clock.wall_s[:3])) < 3 and all(cell.isdecimal() for cell in cells):
            return number
    return None


def _add_numbered_periods(table: Table, clock: WallClock, column: int) -> None:
    """Hours 0 to 23 begin then. Hours 1 to 24, and periods 1 to 48, 96 or 288, end then."""
    numbers = np.array([int(cell) for cell in table.columns[column]])
    per_day = min((24, 48, 96, 288), key=lambda count: abs(count - numbers.max()))
    clock.columns.append(column)
    clock.stamps = "start" if numbers.min() == 0 else "end"
    _, day, rows = np.unique(clock.wall_s, return_inverse=True, return_counts=True)
    highest = np.zeros(len(rows), dtype=int)
    np.maximum.at(highest, day, numbers - numbers.min() + 1)
    if ((highest == rows) & (np.abs(rows - per_day) == per_day // 24)).any():
        clock.midnight_s = clock.wall_s.copy()
    clock.wall_s += numbers * (DAY_S // per_day)


def _from_parts(table: Table, parts: dict[str, int], year: int, typical: bool) -> WallClock:
    def whole(part: str) -> list[int]:
        cells = table.columns[parts[part]]
        if bad := next(
            ((row, cell) for row, cell in enumerate(cells) if not cell.removesuffix(".0").isdecimal()), None
        ):
            raise InputError(
                f'{table.place(bad[0])}: "{bad[1]}" is not a {part}. Write it as a whole number.'
            )
        return [int(cell.removesuffix(".0")) for cell in cells]

    rows = len(table.lines)
    years = whole("year") if "year" in parts else [year] * rows
    if typical and not set(np.diff(years)) <= {0, 1}:
        years = [year] * rows
    days = []
    for row, date in enumerate(zip(years, whole("month"), whole("day"), strict=True)):
        try:
            days.append((dt.date(*date) - EPOCH).days)
        except (ValueError, OverflowError):
            raise InputError(
                f"{table.place(row)}: {'-'.join(map(str, date))} is not a date. Correct it."
            ) from None
    clock = WallClock(np.array(days) * DAY_S, np.full(rows, np.nan), [parts["day"], *parts.values()])
    clock.notes += [f"it names no year, so {year} is taken"] if "year" not in parts and not typical else []
    if "hour" in parts:
        hours, minutes = np.array(whole("hour")), np.array(whole("minute") if "minute" in parts else 0)
        clock.wall_s += hours * 3600 + minutes % 60 * 60
        clock.stamps = "end" if hours.max() == 24 else None
    else:
        clock.whole_days, clock.stamps = True, "start"
    return clock


def _from_serials(table: Table) -> WallClock:
    """A spreadsheet's day numbers, or Unix time."""
    column = next(n for n, name in enumerate(table.header) if TIME_WORDS.search(plain(name)))
    values = []
    for row, cell in enumerate(table.columns[column]):
        if not re.fullmatch(r"\d{1,13}(?:[.,]\d+)?(?:e\+04)?", cell):
            raise InputError(f'{table.place(row)}: "{cell}" is not a time. Write it like the other rows.')
        values.append(float(cell.replace(",", ".")))
    numbers = np.array(values)
    if numbers.max() < 1e6:
        wall_s = np.round((numbers - _EXCEL_EPOCH_DAYS) * 1440).astype(np.int64) * 60
        clock = WallClock(
            wall_s, np.full(len(numbers), np.nan), [column], notes=["dates are spreadsheet day numbers"]
        )
        if not (wall_s % DAY_S).any():
            _add_time_column(table, clock)
        return clock
    wall_s = (numbers / (1000 if numbers.max() > 1e11 else 1)).astype(np.int64)
    return WallClock(wall_s, np.zeros(len(numbers)), [column], notes=["times are Unix time"])


def _mend_midnights(clock: WallClock) -> None:
    """00:00 that follows the late evening of its own date means 24:00, unless the rows run backwards."""
    step_s = np.diff(clock.wall_s, prepend=clock.wall_s[0])
    if not clock.whole_days and (step_s > 0).sum() > (step_s < 0).sum():
        late = (clock.wall_s % DAY_S == 0) & (step_s > -DAY_S) & (step_s <= -23 * 3600)
        late &= np.append(np.diff(clock.wall_s) > DAY_S, True)
        if late.any():
            clock.wall_s += late * DAY_S
            clock.stamps = "end"
            clock.notes.append("00:00 at the end of a day is read as 24:00")
