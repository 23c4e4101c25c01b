"""A column of numbers, however its decimals and thousands are marked."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.limits import MAX_MAGNITUDE
from scenarios.readers.table import Table

MISSING = {"", "-", "--", "---", "n/a", "na", "n/e", "nan", "null", "none", "#n/a", "?", "/"}
_NUMBER = re.compile(r"([-+]?)(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?")
_SYMBOLS = re.compile(r"[€$£¥￥₹元]|^(?:eur|usd|cny|rmb|gbp|aud)|(?:eur|usd|cny|rmb|gbp|aud)$")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def bare(cell: str) -> str:
    """Without spaces, currency signs and the accountant's ways of writing minus."""
    text = re.sub("[−–—]", "-", cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).lower()
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", _SYMBOLS.sub("", text).strip().lstrip("'"))
    return re.sub(r"^\((.+)\)$|^(.*\d)-$", r"-\1\2", re.sub(r"^([-+])\s+", r"\1", text))


def is_numeric(cells: list[str]) -> bool:
    """Whether a column holds numbers, judged by a sample."""
    sample = [bare(cell) for cell in cells[:: max(len(cells) // 200, 1)]]
    sample = [text for text in sample if text not in MISSING]
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in sample) > len(sample)


def read_numbers(table: Table, column: int, decimal: str | None) -> tuple[Floats, list[str]]:
    """The column's values, NaN where one is missing, and a warning if its decimal mark rests on custom."""
    cells = table.columns[column]
    texts = {cell: bare(cell) for cell in set(cells)}
    mark, warnings = (decimal, []) if decimal else _decimal_mark(table, column, texts)
    values = {}
    for cell, text in texts.items():
        values[cell] = np.nan if text in MISSING else _value(text, mark)
    if bad := [row for row, cell in enumerate(cells) if values[cell] is None][:1]:
        raise InputError(
            f'{table.place(bad[0])}: "{cells[bad[0]]}" under "{table.header[column]}" is not a finite number with '
            f'"{mark}" as its decimal mark. Correct it, or leave the cell empty.'
        )
    return np.array([values[cell] for cell in cells], dtype=float), warnings


def _value(text: str, mark: str) -> float | None:
    if (match := _NUMBER.fullmatch(text)) is None:
        return None
    whole, _, fraction = match[2].partition(mark)
    if (
        not (whole.isdecimal() or not whole or _GROUPED[_OTHER[mark]].fullmatch(whole))
        or not (fraction or "0").isdecimal()
    ):
        return None
    value = float(f"{match[1]}{whole.replace(_OTHER[mark], '') or 0}.{fraction or 0}{match[3] or ''}")
    return value if abs(value) <= MAX_MAGNITUDE else None


def _votes(texts: Iterable[str]) -> str | None:
    """The mark that more of `texts` need."""
    readable = [(_value(text, ".") is not None, _value(text, ",") is not None) for text in texts]
    points, commas = readable.count((True, False)), readable.count((False, True))
    return None if points == commas == 0 else "." if points >= commas else ","


def _decimal_mark(table: Table, column: int, texts: dict[str, str]) -> tuple[str, list[str]]:
    if mark := _votes(texts.values()):
        return mark, []
    doubtful = next((cell for cell in table.columns[column] if re.search(r"\d[.,]\d", texts[cell])), None)
    if doubtful is None:
        return ".", []
    if mark := _votes(bare(cell) for cells in table.columns for cell in cells[:500] if cell.count(".") < 2):
        return mark, []
    seen = "," if "," in doubtful else "."
    # Thousands marks leave the smaller numbers bare, while a fixed count of decimals marks every one.
    all_marked = all(seen in text for text in texts.values() if text not in MISSING and text != "0")
    if seen == "." and table.separator in (",", None):
        return ".", []
    if table.separator == "," or (all_marked and (seen == ",") == (table.separator == ";")):
        mark = "." if table.separator == "," else seen
        reading = f'{table.path.name}: "{doubtful}" is read as {_value(texts[doubtful], mark):g}'
        return mark, [f'{reading}. If that is wrong, set decimal: "{_OTHER[mark]}".']
    raise InputError(
        f'{table.place(table.columns[column].index(doubtful))}: in "{doubtful}", "{seen}" could mark decimals or '
        'thousands, and the file does not tell. Set decimal: "." or decimal: ",".'
    )
