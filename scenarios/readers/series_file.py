"""One column of a table as values over time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.arrays import Bools, Floats
from scenarios.errors import InputError
from scenarios.inputs.axis import TimeAxis
from scenarios.readers.currencies import find_currency
from scenarios.readers.numbers import is_numeric, read_numbers
from scenarios.readers.publishers import Publisher, recognise
from scenarios.readers.samples import Samples
from scenarios.readers.table import Table, read_table
from scenarios.readers.timeline import Timeline, read_timeline
from scenarios.readers.units import Quantity, Unit, find_unit
from scenarios.readers.wall_clock import read_wall_clock
from scenarios.readers.words import comparable, plain
from scenarios.schema.series import FileForm

_KEYWORDS = {
    Quantity.PRICE: "price|preis|prix|tariff|lmp|价",
    Quantity.POWER: "load|usage|consumption|verbrauch|负荷|电量",
    Quantity.ORDERS: "demand|order|dispatch|shipment|订单|发货",
    Quantity.PV_PER_KW: "pv|solar|光伏",
}
_ROW_NUMBERS = re.compile(r"(?:id|no\.?|nr\.?|#|index|row|序号|unnamed.*)")
_MAX_PER_KWH_UNSTATED = 3.0
"""A mean price over this, without a unit, could as well be per MWh or in cents."""
_CODES_FOR_MISSING = (-999.0, -9999.0, -99999.0)


@dataclass(frozen=True, eq=False)
class Reading:
    """Values in the model's unit, and how the file was understood."""

    samples: Samples
    form: str
    column: str
    unit: str
    zone: str
    stamps: str
    currency: str | None = None
    warnings: Sequence[str] = ()


def read_series(path: Path, form: FileForm, quantity: Quantity, axis: TimeAxis) -> Reading:
    publisher, table = recognise(read_table(path, form))
    return read_column(table, form, quantity, axis, publisher)


def read_column(
    table: Table,
    form: FileForm,
    quantity: Quantity,
    axis: TimeAxis,
    publisher: Publisher,
    typical: bool = False,
) -> Reading:
    clock = read_wall_clock(table, form, axis, typical)
    column = _choose_column(table, clock.columns, form, quantity, publisher)
    values, warnings = read_numbers(table, column, form.decimal)
    if np.isnan(values).all():
        raise InputError(f'{table.path}: "{table.header[column]}" holds no numbers. Choose another column.')
    line = read_timeline(table, clock, ~np.isnan(values), form, publisher.hints, axis)
    kept = once_each(table, line, values[:, None], clock.columns)
    hours = (line.end_s - line.start_s)[kept] / 3600
    values = values[line.rows][kept]
    unit = _stated_unit(table, column, form, quantity, publisher) or _assumed_unit(
        table, column, quantity, values, hours, warnings
    )
    if publisher.name == "table" and np.isin(values, _CODES_FOR_MISSING).any():
        warnings.append(
            f"{table.path.name} holds {np.nanmin(values):g}, which is read as a value. "
            "Empty such cells if they mean none."
        )
    # A currency may stand in a column of its own, or beside each number.
    beside = [
        cells[0]
        for name, cells in zip(table.header, table.columns, strict=True)
        if comparable(name) == "currency"
    ]
    return Reading(
        samples=Samples(
            line.start_s[kept], line.end_s[kept], values * unit.factor / (hours if unit.per_row else 1)
        ),
        form="; ".join(
            [
                f"{publisher.name} ({table.form})",
                *clock.notes,
                *(["repeated rows count once"] if not kept.all() else []),
            ]
        ),
        column=table.header[column],
        unit=unit.name,
        zone=line.zone,
        stamps=line.stamps,
        currency=unit.currency
        or find_currency(" ".join([table.header[column], *beside, table.columns[column][0]])),
        warnings=(*warnings, *line.warnings),
    )


def once_each(table: Table, line: Timeline, values: Floats, time_columns: Sequence[int]) -> Bools:
    """Which of the timeline's rows to keep. `values` has a row for each of the table's; repeats must agree."""
    values = values[line.rows]
    kept = np.ones(len(values), dtype=bool)
    last = 0
    for n in (np.flatnonzero(np.diff(line.start_s) == 0) + 1).tolist():
        last = n - 1 if kept[n - 1] else last
        if np.isnan(values[last]).all():
            kept[last], last = False, n
        elif np.isnan(values[n]).all() or np.array_equal(values[last], values[n], equal_nan=True):
            kept[n] = False
        else:
            raise _conflict(table, int(line.rows[last]), int(line.rows[n]), time_columns)
    return kept


def _conflict(table: Table, one: int, other: int, time_columns: Sequence[int]) -> InputError:
    advice = "Remove one; or, if the clock changes there, set timezone to the file's zone."
    for number, cells in enumerate(table.columns):
        if number not in time_columns and cells[one] != cells[other] and not is_numeric(cells):
            advice = (
                f'If they are two series, pick one with where: {{"{table.header[number]}": "{cells[one]}"}}.'
            )
            break
    return InputError(
        f"{table.place(other)}: has the same time as line {table.lines[one]} but another value. {advice}"
    )


def _choose_column(
    table: Table, time_columns: Sequence[int], form: FileForm, quantity: Quantity, publisher: Publisher
) -> int:
    if wanted := form.column or (publisher.price_column if quantity is Quantity.PRICE else None):
        return table.find(wanted)
    numeric = [n for n, cells in enumerate(table.columns) if n not in time_columns and is_numeric(cells)]
    counting = [str(number) for number in range(min(len(table.lines), 9) + 1)]
    numeric = [
        n
        for n in numeric
        if not _ROW_NUMBERS.fullmatch(plain(table.header[n]))
        and not (n == 0 and table.columns[0][:9] in (counting[:-1], counting[1:]))
    ]
    with_unit = [
        n for n in numeric if find_unit(publisher.units.get(table.header[n], table.header[n]), quantity)
    ]
    named = [n for n in numeric if re.search(_KEYWORDS[quantity], plain(table.header[n]))]
    if quantity is Quantity.PRICE:  # a column of energy has kWh in its header too
        with_unit = [n for n in with_unit if n in named or re.search("/|per", plain(table.header[n]))]
    fitting = numeric if len(numeric) == 1 else sorted({*with_unit, *named})
    if len(fitting) == 1:
        return fitting[0]
    if not numeric:
        raise InputError(
            f"{table.path}: has no column of numbers beside its times. Check that it is the right file."
        )
    raise InputError(
        f"{table.path}: any of {table.listed(fitting or numeric)} could be meant. Set column to one of them."
    )


def _stated_unit(
    table: Table, column: int, form: FileForm, quantity: Quantity, publisher: Publisher
) -> Unit | None:
    if form.unit:
        if unit := find_unit(form.unit, quantity):
            return unit
        examples = {
            Quantity.PRICE: "EUR/MWh",
            Quantity.POWER: "kW, MW or kWh",
            Quantity.ORDERS: "t/h, t/d or t",
        }
        raise InputError(
            f'the unit "{form.unit}" is not known here. Use one such as {examples.get(quantity, quantity.value)}.'
        )
    name = table.header[column]
    beside = [
        cells[0]
        for title, cells in zip(table.header, table.columns, strict=True)
        if comparable(title) in ("unit", "units", "einheit", "单位")
    ]
    for text in (publisher.units.get(name, name), *beside):
        if unit := find_unit(text, quantity):
            return unit
    in_titles = {unit for cells in table.preamble if (unit := find_unit(" ".join(cells), quantity))}
    if len(in_titles) == 1 and not any(
        re.search(r"\d ?[km]?(?:w|t\b)", plain(" ".join(cells))) for cells in table.preamble
    ):
        unit = in_titles.pop()
        return Unit(f"{unit.name}, by its title", unit.factor, unit.per_row, unit.currency)
    return None


def _assumed_unit(
    table: Table, column: int, quantity: Quantity, values: Floats, hours: Floats, warnings: list[str]
) -> Unit:
    name, mean = table.header[column], float(np.nanmean(np.abs(values)))
    if quantity is Quantity.PRICE and mean > _MAX_PER_KWH_UNSTATED:
        raise InputError(
            f'{table.path}: "{name}" names no unit, and its mean of {mean:.4g} could be per kWh, per MWh or in cents. '
            "Set unit, such as EUR/MWh, ct/kWh or INR/kWh."
        )
    if quantity in (Quantity.POWER, Quantity.ORDERS):
        totals = (
            f", or a total for each row ({'kWh' if quantity is Quantity.POWER else 't'})"
            if (hours != 1).any()
            else ""
        )
        if totals or quantity is Quantity.POWER:
            warnings.append(
                f'{table.path.name}: "{name}" names no unit and is read as {quantity.value}. '
                f"Set unit if it is another{totals}."
            )
    return Unit(f"{quantity.value}, assumed", 1.0)
