"""A site's meter: its import, and any further columns for machines and sources."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.model.assets import BATTERY, PV, WASTE_HEAT
from scenarios.model.case import Case
from scenarios.readers.cells import is_gap, is_numeric
from scenarios.readers.plan_file import on_or_off
from scenarios.readers.publishers import recognise
from scenarios.readers.series_file import Reading, read_column
from scenarios.readers.table import Table
from scenarios.readers.table_file import read_table
from scenarios.readers.units import Quantity
from scenarios.readers.value_column import choose_column
from scenarios.readers.wall_clock import read_wall_clock
from scenarios.readers.words import comparable
from scenarios.schema.series import FileForm

IMPORT, EXPORT = "import", "export"
_BESIDE_A_NAME = r"(?: (?:[km]wh?|on|used|run|runs|running|status|state|flag|fraction|share|power|output|%))*"
"""What a header may say beside the name of its machine or source."""


@dataclass(frozen=True, eq=False)
class MeterFile:
    """Power is in kW, and a machine's run flag or fraction is a share from 0 to 1."""

    path: Path
    form: FileForm
    site: Mapping[str, Reading]
    """By IMPORT, EXPORT, BATTERY (positive while it discharges), or the kind of a source."""
    machine_kw: Mapping[str, Reading]
    machine_share: Mapping[str, Reading]
    warnings: tuple[str, ...]


def read_meter_file(path: Path, case: Case, form: FileForm) -> MeterFile:
    """`form.column` and `form.unit` are those of the import. The unit also serves other columns that name none."""
    try:
        return _read(path, case, form)
    except InputError as error:
        hint = " A meter file takes such keys as --meter-set KEY=VALUE."
        names_a_key = re.compile(r"\b[sS]et \w|key sheet")
        raise InputError(*(text + hint * bool(names_a_key.search(text)) for text in error.problems)) from None


def _read(path: Path, case: Case, form: FileForm) -> MeterFile:
    publisher, given = recognise(read_table(path, form, list(case.machines)))
    table, clock = read_wall_clock(given, form, case.axis)
    machines = [name for name, machine in case.machines.items() if not machine.is_generator]
    sources = [IMPORT, EXPORT, BATTERY, PV, WASTE_HEAT, *(source.kind for source in case.other_sources)]
    sources += [store.name for store in case.other_stores]
    columns = {
        name: column
        for name in dict.fromkeys((*machines, *sources))
        for column in _columns_of(table, name, clock.columns)
    }
    empty = [name for name, column in columns.items() if name != IMPORT and not any(table.columns[column])]
    columns = {name: column for name, column in columns.items() if name not in empty}
    if form.column or IMPORT not in columns:
        taken = [*clock.columns, *(column for name, column in columns.items() if name != IMPORT)]
        columns[IMPORT] = choose_column(table, taken, form, Quantity.POWER, publisher)

    def read(source: Table, column: int, **keys: object) -> Reading:
        title = table.header[column]
        own = {"column": title if table.header.count(title) == 1 else f"column {column + 1}"}
        return read_column(source, form.model_copy(update=own | keys), Quantity.POWER, case.axis, publisher)

    site: dict[str, Reading] = {}
    machine_kw: dict[str, Reading] = {}
    machine_share = {}
    for name, column in columns.items():
        own_unit = _unit_beside(table.header[column], name)
        if name in machines and not own_unit and (shares := _as_shares(given, table.header[column])):
            machine_share[name] = read(shares, column, unit="kW", decimal=".", cumulative=False)
        else:
            unit = form.unit if name == IMPORT else own_unit or form.unit
            (machine_kw if name in machines else site)[name] = read(given, column, unit=unit)
    unused = [
        number
        for number, cells in enumerate(table.columns)
        if number not in (*clock.columns, *columns.values()) and is_numeric(cells)
    ]
    warnings = [
        f"{path.name}: {table.listed(unused)} name no machine or source of the scenario, and are left out."
    ] * bool(unused)
    return MeterFile(
        path,
        form,
        site,
        machine_kw,
        machine_share,
        (*warnings, *(f"{path.name}: the column for {name} is empty, and is left out." for name in empty)),
    )


def _columns_of(table: Table, name: str, time_columns: list[int]) -> Iterator[int]:
    """At most one. Of several, that with a unit of power says most."""
    pattern = re.escape(_words(name)) + _BESIDE_A_NAME
    found = [
        n
        for n, title in enumerate(table.header)
        if re.fullmatch(pattern, _words(title)) and n not in time_columns
    ]
    units = {n: _unit_beside(table.header[n], name) or "" for n in found}
    ranked = ([n for n in found if units[n].endswith("w")], [n for n in found if units[n]], found)
    if len(best := next(filter(None, ranked), [])) > 1:
        raise InputError(
            f"{table.path}: {table.listed(best)} all stand for {name}. Rename or remove all but one."
        )
    yield from best


def _unit_beside(title: str, name: str) -> str | None:
    """The name itself is left out, as "whr" would pass for watt-hours."""
    found = re.search(r"\b[km]wh?\b", _words(title).removeprefix(_words(name)))
    return found[0] if found else None


def _words(title: str) -> str:
    return comparable(re.sub(r"[()\[\]]", " ", title.replace("%", " %")))


def _as_shares(table: Table, title: str) -> Table | None:
    """With that column as numbers from 0 to 1, if it holds flags, fractions or per cents."""
    column = table.header.index(title)
    shares = {cell: _share(cell, "%" in title) for cell in set(table.columns[column])}
    shares = {cell: share for cell, share in shares.items() if not (np.isnan(share) and is_gap(cell))}
    if not shares or not all(0 <= share <= 1 for share in shares.values()):
        return None
    texts = {cell: f"{share:.6f}" for cell, share in shares.items()}
    cells = [texts.get(cell, "") for cell in table.columns[column]]
    return replace(table, columns=[cells if n == column else each for n, each in enumerate(table.columns)])


def _share(cell: str, in_per_cent: bool) -> float:
    try:
        return float(cell.rstrip("% ").replace(",", ".")) / (100 if in_per_cent or "%" in cell else 1)
    except ValueError:
        return np.nan if (flag := on_or_off(cell)) is None else flag
