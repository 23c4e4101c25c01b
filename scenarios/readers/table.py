"""The table inside a sheet: its header and its rows, without titles, footers and repeated headers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from scenarios.errors import InputError, suggest
from scenarios.readers.sheet import Row, Sheet, read_sheets
from scenarios.readers.stamps import parse_stamp, parse_time_of_day
from scenarios.readers.words import comparable, plain
from scenarios.schema.series import FileForm

PART_NAMES = {
    "year": ("year", "yr", "jahr", "年"),
    "month": ("month", "mo", "monat", "月"),
    "day": ("day", "dy", "tag", "日"),
    "hour": ("hour", "hr", "stunde", "时", "小时"),
    "minute": ("minute", "min", "分"),
}
TIME_WORDS = re.compile(r"time|date|stamp|datum|zeit|epoch|unix|mtu|时间|日期|时刻")
_SUMMARY = re.compile(r"#|(?:sub|grand )?total|sum\b|summe|gesamt|average|mean|mittel|合计|小计|总计|平均")
_UNIT = re.compile(
    r"[\[(]?(?:\S*(?:[km]?wh?|t/h|/m2|/m\^2)|t|°?c|m/s|%|-|utc|local|[dmy/.\-: hs]{5,})?[\])]?"
)
_SEARCHED_ROWS, _CONVINCING_ROWS = 400, 6


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    header: list[str]
    lines: list[int]
    columns: list[list[str]]
    preamble: list[list[str]]
    """The rows above the header."""
    separator: str | None
    form: str

    def place(self, row: int) -> str:
        return f"{self.path}:{self.lines[row]}"

    def keep(self, rows: Iterable[int]) -> "Table":
        rows = list(rows)
        columns = [[column[row] for row in rows] for column in self.columns]
        return Table(
            self.path,
            self.header,
            [self.lines[row] for row in rows],
            columns,
            self.preamble,
            self.separator,
            self.form,
        )

    def find(self, wanted: str, key: str = "column") -> int:
        """The column whose header is `wanted`, or else the only one that starts with it or holds it."""
        names, word = [comparable(name) for name in self.header], comparable(wanted)
        for fits in (
            [n for n, name in enumerate(self.header) if name == wanted],
            [n for n, name in enumerate(names) if name == word],
            [n for n, name in enumerate(names) if name.startswith(word)],
            [n for n, name in enumerate(names) if word in name],
        ):
            if len(fits) == 1:
                return fits[0]
            if fits:
                raise InputError(
                    f'{self.path}: "{wanted}" fits {self.listed(fits)}. Give {key} more of one header.'
                )
        raise InputError(f'{self.path}: has no column "{wanted}". {suggest(wanted, self.header)}')

    def listed(self, columns: Iterable[int]) -> str:
        return ", ".join(f'"{self.header[number]}"' for number in list(columns)[:20])


def part_columns(header: list[str]) -> dict[str, int]:
    """Where year, month, day, hour and minute stand, if the table spells its times so."""
    names = [comparable(name) for name in header]
    found = {part: names.index(name) for part, words in PART_NAMES.items() for name in words if name in names}
    return found if {"month", "day"} <= found.keys() else {}


def read_table(path: Path, form: FileForm, expected: Iterable[str] = (), usual_sheet: str = "") -> Table:
    """`expected` holds words that tell the code page. Of several sheets with a table, `usual_sheet` is taken."""
    sheets = read_sheets(path, form.sheet, form.encoding, [*expected, form.column or ""])
    tables = [table for sheet in sheets if (table := _find_table(sheet))]
    if not tables:
        raise InputError(
            f"{path}: holds no rows with a date. Give one row for each time, with its date and time "
            "(such as 2026-06-01 08:00) and its values."
        )
    tables = [table for table in tables if table.form == f'xlsx, sheet "{usual_sheet}"'] or tables
    if len(tables) > 1:
        names = ", ".join(table.form.removeprefix("xlsx, sheet ") for table in tables)
        raise InputError(f"{path}: has tables on the sheets {names}. Name one with the key sheet.")
    table = tables[0]
    for name, value in form.where.items():
        cells = table.columns[table.find(name, "where")]
        if value not in cells:
            raise InputError(
                f'{path}: no row has "{value}" under "{name}". {suggest(value, sorted(set(cells)))}'
            )
        table = table.keep(row for row, cell in enumerate(cells) if cell == value)
    return table


def _find_table(sheet: Sheet) -> Table | None:
    rows = sheet.rows
    start, column, is_time = _first_data_row(rows[:_SEARCHED_ROWS])
    if start is None:
        return None

    def is_data(cells: list[str]) -> bool:
        return len(cells) > column and bool(
            is_time.fullmatch(cells[column]) if is_time else parse_stamp(cells[column])
        )

    header, preamble = _header([cells for _, cells in rows[:start]], rows[start][1])
    end = next(n for n in range(len(rows), 0, -1) if is_data(rows[n - 1][1]))
    above = [cells for _, cells in rows[:start]]
    body = [
        (line, cells)
        for line, cells in rows[start:end]
        if cells[0][:1].isdigit() or not (cells in above or _SUMMARY.match(plain(cells[0])))
    ]
    width = len(header) or max(len(cells) for _, cells in body)
    if wide := next(((line, cells) for line, cells in body if len(cells) > width), None):
        if sheet.separator in (",", " ") and re.fullmatch(r"[\d.]+", wide[1][width] or "x"):
            raise InputError(
                f"{sheet.path}:{wide[0]}: has {len(wide[1])} cells under {width} headers. If a number holds a "
                "comma, put it in quotes or separate the columns with semicolons."
            )
        width = max(len(cells) for _, cells in body)
    header = [(header[n] if n < len(header) else "") or f"column {n + 1}" for n in range(width)]
    columns = [[cells[n] if n < len(cells) else "" for _, cells in body] for n in range(width)]
    return _unstacked(
        Table(sheet.path, header, [line for line, _ in body], columns, preamble, sheet.separator, sheet.form)
    )


def _first_data_row(rows: list[Row]) -> tuple[int | None, int, re.Pattern[str] | None]:
    """Its place, the column that tells data from other rows, and that column's pattern unless it holds dates."""
    dated = [next((n for n, cell in enumerate(cells[:12]) if parse_stamp(cell)), None) for _, cells in rows]
    runs: list[tuple[int, int]] = []
    for place, column in enumerate(dated):
        if column is not None:
            continues = runs and sum(runs[-1]) == place and dated[place - 1] == column
            runs[-1 if continues else len(runs) :] = [
                (runs[-1][0], runs[-1][1] + 1) if continues else (place, 1)
            ]
    enough = min(max((length for _, length in runs), default=0), _CONVINCING_ROWS)
    if enough < _CONVINCING_ROWS:
        for place, (_, cells) in enumerate(rows[:-1]):
            after = rows[place + 1][1]
            if (
                (parts := part_columns(cells))
                and after[parts["day"] : parts["day"] + 1]
                and after[parts["day"]].isdigit()
            ):
                return place + 1, parts["day"], re.compile(r"\d+")
            serial = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?|[2-7]\.\d+e\+04|\d{9,10}(?:000)?")
            for column, (name, cell) in enumerate(zip(cells, after, strict=False)):
                if TIME_WORDS.search(plain(name)) and serial.fullmatch(cell):
                    return place + 1, column, serial
    start = next((place for place, length in runs if length >= enough), None)
    if start is None:
        return None, 0, None
    # A row with a mistyped date among the first must not turn the rows above it into a title.
    earlier = [place for place, _ in runs if place < start and rows[start - 1][1][0][:1].isdigit()]
    start = next((place for place in earlier if len(rows[place][1]) == len(rows[start][1])), start)
    return start, dated[start] or 0, None


def _header(above: list[list[str]], first: list[str]) -> tuple[list[str], list[list[str]]]:
    """The header, joined with a row of units under it, and the rows above it."""
    above = [cells for cells in above if not re.fullmatch(r"[-=:_ ]+", "".join(cells))]
    if not above or (
        len(above[-1]) == 1 < len(first) and not all(_UNIT.fullmatch(plain(c)) for c in above[-1])
    ):
        return [], above
    *preamble, header = above
    if (
        preamble
        and len(preamble[-1]) >= max(len(header), 2)
        and all(_UNIT.fullmatch(plain(cell)) for cell in header)
    ):
        names = preamble.pop()
        header = [
            f"{name} {unit}".strip() for name, unit in zip(names, header + [""] * len(names), strict=False)
        ]
    header = [" ".join(name.split()) for name in header]
    return [header[0].lstrip("# "), *header[1:]], preamble


def _unstacked(table: Table) -> Table:
    """A table with a row for each day and a column for each time of day, as one with a row for each time."""
    clock = [n for n, name in enumerate(table.header) if parse_time_of_day(name)]
    clock = clock if len(clock) >= 24 else [n for n, name in enumerate(table.header) if name.isdigit()]
    if len(clock) < 24:
        return table
    others = [n for n in range(len(table.header)) if n not in clock]
    days = range(len(table.lines))
    columns = [[table.columns[n][day] for day in days for _ in clock] for n in others]
    columns += [
        [table.header[n] for _ in days for n in clock],
        [table.columns[n][day] for day in days for n in clock],
    ]
    header = [*(table.header[n] for n in others), "period", "value"]
    lines = [line for line in table.lines for _ in clock]
    return Table(
        table.path, header, lines, columns, table.preamble, table.separator, f"{table.form}, one row a day"
    )
