"""A CSV or xlsx file as rows of text."""

import csv
import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES
from scenarios.readers.text import decode, read_bytes

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "，": "full-width commas"}
_INVISIBLE = re.compile("[\u200b-\u200f\u2060]")
_SAMPLE_LINES = 300

Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    rows: list[Row]
    """Without empty rows, and without empty cells at a row's end."""
    separator: str | None
    """None in a workbook."""
    form: str
    """In words, such as "CSV, utf-8, semicolons"."""


def read_sheets(
    path: Path, sheet: str | None = None, encoding: str | None = None, expected: Iterable[str] = ()
) -> list[Sheet]:
    """The file's one sheet; of a workbook, `sheet` or else every visible one."""
    content = read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old .xls or a locked workbook. Save it as .xlsx or CSV, without a password."
        )
    if content.startswith(b"PK\x03\x04"):
        return _workbook(path, content, sheet)
    decoded = decode(path, content, encoding, expected)
    if decoded.text.count("\n") > MAX_ROWS:
        raise _too_many_rows(path)
    lines = decoded.text.split("\n")
    stated = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    separator = (
        stated.group(1)
        if stated
        else _separator([line for line in lines[: 10 * _SAMPLE_LINES] if line.strip()])
    )
    form = f"CSV, {decoded.encoding}{' (guessed)' if decoded.guessed else ''}, {_SEPARATORS.get(separator, 'spaces')}"
    return [Sheet(path, _tidy(path, _split(path, lines, separator)), separator, form)]


def _separator(lines: list[str]) -> str:
    """The first that splits most lines alike. Commas come late, as they may be decimal marks."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines[:_SAMPLE_LINES] if not line.startswith("#")]
    for separator in _SEPARATORS:
        counts = Counter(count for line in lines if (count := line.count(separator)))
        if counts and max(counts.values()) >= 0.4 * len(lines):
            return separator
    return next((mark for mark in _SEPARATORS if 2 * sum(mark in line for line in lines) > len(lines)), " ")


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from ((number, line.split()) for number, line in enumerate(lines, start=1))
        return
    # A comment's quotes are not the table's.
    source = (
        f'"{line.replace(chr(34), 2 * chr(34))}"\n' if line.startswith("# ") else line + "\n"
        for line in lines
    )
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}:{reader.line_num}: cannot be split into cells ({error}). Check its quotes."
        ) from None


def _tidy(path: Path, rows: Iterable[Row]) -> list[Row]:
    kept = []
    for number, cells in rows:
        if number > MAX_ROWS + 1:
            raise _too_many_rows(path)
        cells = [(cell if cell.isascii() else _INVISIBLE.sub("", cell)).strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{path}:{number}: has more than {MAX_COLUMNS:,} columns. Give one row for each time."
            )
        if cells:
            kept.append((number, [cell[2:-1] if cell.startswith('="') else cell for cell in cells]))
    return kept


def _too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows. Cut it to the run.")


def _workbook(path: Path, content: bytes, wanted: str | None) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Cut it to the run."
                )
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if wanted is not None and wanted not in book.sheetnames:
                raise InputError(f'{path}: has no sheet "{wanted}". {suggest(wanted, book.sheetnames)}')
            sheets = []
            for sheet in book.worksheets:
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()
                    rows = zip(
                        itertools.count(1),
                        ([_text(v) for v in row] for row in sheet.iter_rows(values_only=True)),
                    )
                    sheets.append(Sheet(path, _tidy(path, rows), None, f'xlsx, sheet "{sheet.title}"'))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"{path}: is a zip file but no readable workbook ({error}). Unpack it, or save it as .xlsx."
        ) from None


def _text(value: Any) -> str:
    """Times are rounded to the second, as a spreadsheet holds them as fractions of a day."""
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"  # no mark in it is ambiguous
    return "" if value is None else str(value)
