"""A schedule from anywhere: a row for each time, and a column for each machine."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.errors import InputError, suggest
from scenarios.model.case import Case
from scenarios.model.equipment import Machine
from scenarios.model.excerpt import part_of
from scenarios.model.samples import Samples
from scenarios.model.schedule import CURTAIL_COLUMN, Schedule, source_column
from scenarios.readers.numbers import read_numbers
from scenarios.readers.repeats import once_each
from scenarios.readers.table import Table
from scenarios.readers.table_file import read_table
from scenarios.readers.timeline import Hints, read_timeline
from scenarios.readers.wall_clock import read_wall_clock
from scenarios.readers.words import comparable, plain
from scenarios.schema.series import FileForm

_ON = ("on", "true", "yes", "y", "x", "run", "running", "wahr", "ja", "ein", "an", "vrai", "开", "是", "运行")
_OFF = ("off", "false", "no", "n", "stop", "stopped", "falsch", "nein", "aus", "faux", "关", "否", "停")
_WORDS = dict.fromkeys(_ON, 1.0) | dict.fromkeys(_OFF, 0.0)
_REMARKS = re.compile(r"(?:note|remark|comment)s?|bemerkung(?:en)?|备注")
_SOLVER_NOISE = 1e-4
_NAMES_A_KEY = re.compile(
    r"[sS]et (?:timezone|date_order|header_row|time_column|period_column)|key sheet|skip_rows"
)


@dataclass(frozen=True, eq=False)
class PlanFile:
    """A schedule as read, with what the user should know about the reading."""

    path: Path
    schedule: Schedule
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]


def read_plan(path: Path, case: Case, form: FileForm, may_end_early: bool = False) -> PlanFile:
    """The commands in `path` for each step of `case`, or on request for as many as it covers from the start."""
    try:
        return _read(path, case, form, may_end_early)
    except InputError as error:
        hint = " A plan takes such keys as --plan-set KEY=VALUE."
        raise InputError(
            *(text + (hint if _NAMES_A_KEY.search(text) else "") for text in error.problems)
        ) from None


def _read(path: Path, case: Case, form: FileForm, may_end_early: bool) -> PlanFile:
    axis = case.axis
    names = [*case.machines, *(p.name or "" for m in case.machines.values() for p in m.points)]
    table = read_table(path, form, names, usual_sheet="schedule")
    table, clock = read_wall_clock(table, form, axis)
    line = read_timeline(table, clock, np.ones(len(table.lines), dtype=bool), form, Hints(), axis)
    columns, warnings = _match_columns(table, clock.columns, case)
    warnings += _idle_keys(table, form)
    if blank_is_off := _marks_only_running(
        table, [column for name, column in columns.items() if name in case.machines]
    ):
        warnings.append(f"{path.name} marks only the times on, so its empty cells are taken as off.")
    purchases = [purchase.name for purchase in case.purchases.values()]
    values = np.array(
        [
            _commands(table, column, case.machines[name], blank_is_off)
            if name in case.machines
            else _shares(table, column, name, blank_is_off)
            if name in purchases
            else read_numbers(table, column, form.decimal, line.in_run)[0]
            for name, column in columns.items()
        ]
    ).T
    if CURTAIL_COLUMN in columns:  # an empty cell allows no more than a plan without the column
        place = list(columns).index(CURTAIL_COLUMN)
        values[:, place] = np.nan_to_num(values[:, place])
    kept, repeats = once_each(table, line, values, range(len(table.header)))
    warnings += repeats
    start_s, end_s, values = line.start_s[kept], line.end_s[kept], values[line.rows][kept]
    covers = (
        f"it covers {axis.iso_at(start_s[0])} to {axis.iso_at(end_s[-1])}, "
        f"and the run {axis.iso(0)} to {axis.iso(axis.steps)}"
    )
    if may_end_early and not start_s[0] <= axis.start_s[0] <= end_s[-1] - axis.step_s:
        nothing = Schedule({name: np.zeros(0, dtype=int) for name in case.machines})
        return PlanFile(
            path, nothing, (f"{path.name} has no commands for now, so none are kept: {covers}.",), ()
        )
    if end_s[-1] <= axis.start_s[0] or start_s[0] >= axis.edges_s[-1]:
        raise InputError(f"{path}: is for another period: {covers}. Change the plan, or time.start.")
    if may_end_early:
        span = slice(0, max(int(np.searchsorted(axis.edges_s, end_s[-1], side="right")) - 1, 1))
        case = part_of(case, span, case.tariff.over(span, axis))
        axis = case.axis
    missing = np.isnan(Samples(start_s, end_s, values.sum(axis=1)).means(axis.edges_s))
    if missing.any():
        in_run = (end_s > axis.start_s[0]) & (start_s < axis.edges_s[-1])
        for name, column in zip(columns, values.T, strict=True):
            _refuse_empty_set_points(table, name, line.rows[kept][in_run & np.isnan(column)].tolist())
        raise InputError(
            f"{path}: has no row for {axis.iso(int(missing.argmax()))}, and {missing.sum():,} of {axis.steps:,} steps "
            f"are missing in all: {covers}. Add the rows, or change time.days."
        )
    if not may_end_early and (start_s[0] < axis.start_s[0] or end_s[-1] > axis.edges_s[-1]):
        warnings.append(f"Only part of {path.name} is used: {covers}.")
    schedule: dict[str, Ints] = {}
    set_points: dict[str, Floats] = {}
    for name, commands in zip(columns, values.T, strict=True):
        mean, square = (Samples(start_s, end_s, each).means(axis.edges_s) for each in (commands, commands**2))
        if name not in case.machines:
            set_points[name] = mean
            continue
        if (mixed := square - mean**2 > 1e-9).any():
            raise InputError(
                f"{path}: switches {name} inside the step from {axis.iso(int(mixed.argmax()))}. "
                "Shorten time.step_minutes, or check the plan's time zone."
            )
        schedule[name] = np.rint(mean).astype(int)
    assumptions = [
        "; ".join(
            [f"{path.name}: {table.form}", *clock.notes, f"zone {line.zone}", f"stamps at the {line.stamps}."]
        )
    ]
    for name, unit in case.units.items():
        if unit.machine not in schedule and unit.must_run:
            stopped = np.any(
                [
                    link.stopped(axis.steps, movable_too=True) | case.off_hours[link.name]
                    for link in case.chain(name)
                ],
                axis=0,
            )
            schedule[name] = np.where(stopped, 0, 1)
            warnings.append(
                f"{path.name} has no column for {name}, which must run, so it is on except in its stops."
            )
    warnings += [
        f"{path.name} has no column for {name}, so it buys what keeps its silo at the usual level."
        for name in purchases
        if name not in set_points
    ]
    warnings += [
        f"{path.name} has no column {store.column}, so the {store.label} follows the operator's rules."
        for store in case.stores
        if store.column not in set_points
    ]
    whole = Schedule(schedule, set_points)
    return PlanFile(path, whole, (*warnings, *line.warnings), tuple(assumptions))


def _refuse_empty_set_points(table: Table, name: str, rows: Sequence[int]) -> None:
    """Only set-points can be without a value here, as a machine's cells were refused when read."""
    if rows:
        others = f", nor in {len(rows) - 1:,} more of the rows" if len(rows) > 1 else ""
        raise InputError(
            f"{table.place(rows[0])}: {name} has no value in this row{others}. Write 0 where it "
            "rests, or remove the column to let the operator's rules run it."
        )


def _idle_keys(table: Table, form: FileForm) -> list[str]:
    """A warning for each key that was given but does not bear on this plan."""
    reasons = {
        "column": "a plan's columns are found by the machines' names",
        "unit": "a plan holds commands, and its set-points are always in kW",
        "cumulative": "a plan holds no readings of a meter",
        "fill": "gaps in a plan are never filled",
    }
    if zipfile.is_zipfile(table.path):
        reasons["encoding"] = f"{table.path.name} is a workbook"
    else:
        reasons["sheet"] = f"{table.path.name} is not a workbook"
    return [
        f"--plan-set {key} has no effect, as {why}." for key, why in reasons.items() if getattr(form, key)
    ]


def _match_columns(table: Table, time_columns: list[int], case: Case) -> tuple[dict[str, int], list[str]]:
    """By machine, its column. A column that holds no commands, such as remarks, is left out with a warning."""
    spellings = {
        spelled: name
        for name in (*case.machines, *(p.name for p in case.purchases.values()))
        for spelled in (f"{comparable(name)} on", comparable(name))
    }
    spellings |= {comparable(store.column): store.column for store in case.stores}
    spellings |= {
        comparable(title): title for title in (CURTAIL_COLUMN, *(source_column(s.name) for s in case.sources))
    }
    columns: dict[str, int] = {}
    problems = []
    unknown: list[int] = []
    ignored: list[int] = []
    for number, title in enumerate(table.header):
        name = title if title in case.machines else spellings.get(comparable(title))
        if name in columns:
            problems.append(f"{table.path}: has two columns for {name}. Remove one.")
        elif name:
            columns[name] = number
        elif number not in time_columns and any(table.columns[number]):
            holds_commands = all(on_or_off(cell) is not None for cell in set(table.columns[number]))
            is_remark = _REMARKS.fullmatch(comparable(title)) or not holds_commands
            (ignored if is_remark else unknown).append(number)
    absent = [name for name in case.machines if name not in columns]
    problems += [
        f'{table.path}: no machine is named "{table.header[n]}". {suggest(table.header[n], absent or case.machines)}'
        for n in unknown
    ]
    if lacking := [name for name in absent if not (columns and case.machines[name].must_run)]:
        problems.append(f"{table.path}: has no column for {', '.join(lacking)}. Add one for each machine.")
    if problems:
        raise InputError(*problems)
    return columns, (
        [f"{table.path.name}: {table.listed(ignored)} is no machine and is left out."] if ignored else []
    )


def _marks_only_running(table: Table, columns: Sequence[int]) -> bool:
    """Whether no cell says off and many are empty. Beside cells that say off, an empty one is a gap."""
    cells = [cell for column in columns for cell in table.columns[column]]
    return len(cells) / 10 < cells.count("") < len(cells) and all(on_or_off(cell) != 0 for cell in set(cells))


def _number(cell: str) -> float | None:
    try:
        return float(plain(cell).replace(",", "."))
    except ValueError:
        return None


def on_or_off(cell: str) -> float | None:
    """1 or 0 for a cell that says so in a word or a number, and None for any other."""
    if (value := _number(cell)) is None:
        return _WORDS.get(plain(cell))
    return next((whole for whole in (0.0, 1.0) if abs(value - whole) < _SOLVER_NOISE), None)


def _shares(table: Table, column: int, name: str, blank_is_off: bool) -> Floats:
    """Of a purchase's highest rate."""
    shares = []
    for row, cell in enumerate(table.columns[column]):
        share = _WORDS.get(plain(cell), _number(cell)) if cell or not blank_is_off else 0.0
        if share is None or not -_SOLVER_NOISE <= share <= 1 + _SOLVER_NOISE:
            what = f'"{cell}"' if cell else "an empty cell"
            raise InputError(
                f"{table.place(row)}: {what} is no order for {name}. Write a share of max_t_per_h, 0 to 1."
            )
        shares.append(share)
    return np.asarray(np.clip(shares, 0, 1), dtype=float)


def _commands(table: Table, column: int, machine: Machine, blank_is_off: bool) -> Floats:
    """0 for off, and otherwise the operating point's number from 1."""
    cells = table.columns[column]
    names = {comparable(p.name): float(n) for n, p in enumerate(machine.points, start=1) if p.name}
    # A spreadsheet saves the name 42.5 as a number.
    numbers = {_number(name): n for name, n in names.items() if _number(name)}
    has_own_point = machine.points[0].name is None or len(machine.points) == 1

    def number_of(cell: str) -> float | None:
        named = names.get(comparable(cell)) or numbers.get(_number(cell))
        return named or (on_or_off(cell) if has_own_point or on_or_off(cell) == 0 else None)

    commands = {cell: number_of(cell) for cell in set(cells)}
    commands |= {"": 0.0} if blank_is_off else {}
    for row, cell in enumerate(cells):
        if commands[cell] is None:
            what = f'"{cell}"' if cell else "an empty cell"
            choices = (
                f"0, or one of {', '.join(p.name or '1' for p in machine.points)}"
                if names
                else "1 or 0, on or off, or true or false"
            )
            raise InputError(f"{table.place(row)}: {what} is no command for {machine.name}. Write {choices}.")
    return np.array([commands[cell] for cell in cells], dtype=float)
