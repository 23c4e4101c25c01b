"""The screen on which a file is brought in: how it is read, a plot, and lists that settle what is unclear."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args
from zoneinfo import available_timezones

import numpy as np
from nicegui import background_tasks, run, ui

from scenarios.arrays import Floats
from scenarios.build.file_series import joined
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError, KeyPath
from scenarios.loading.load import load_file_form
from scenarios.model.case import Case, FileReading
from scenarios.readers.meter_file import IMPORT, read_meter_file
from scenarios.readers.series_file import read_series
from scenarios.readers.sheet import read_sheets
from scenarios.readers.table_file import read_table
from scenarios.readers.units import Quantity
from scenarios.schema.base import type_parts
from scenarios.schema.series import FileForm
from sunkiln.app import folder, labels, widgets
from sunkiln.app.bench import Bench, opened
from sunkiln.app.document import Document
from sunkiln.render.page import clock_time

_METER, _WEATHER, _URDB = ("meter",), ("pv", "weather"), ("grid", "urdb")
_UNITS = {
    Quantity.PRICE: ["{}/kWh", "{}/MWh", "ct/kWh"],
    Quantity.POWER: ["kW", "MW", "kWh", "MWh"],
    Quantity.ORDERS: ["t/h", "t/d", "t"],
    Quantity.PV_PER_KW: ["W", "kW", "kWh"],
}
_ENCODINGS = ["utf-8", "gb18030", "cp1252", "cp1250", "cp1251", "cp1254", "cp932", "utf-16"]
_HEADER_ROWS = 30


@dataclass
class Preview:
    """How a file reads with the keys that are chosen."""

    problems: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    reading: FileReading | None = None
    times: list[str] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.zeros(0))
    columns: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)


class BringScreen:
    """`meter` holds the file that was last chosen as the meter, and its keys, for the backtest."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._keys, self._turn = bench, dict[str, Any](), 0
        self.meter: tuple[str, dict[str, Any]] | None = None
        widgets.drop_zone("Drop a price, meter, orders or weather file here, or pick one with +", self._take)
        with ui.row():
            self._file = widgets.choice("File", folder.files(folder.TABLES), on_change=self._begin)
            self._role = widgets.choice("It holds", {}, on_change=self._begin)
        self._lists, self._area = ui.row().classes("gap-2"), ui.column().classes("w-full gap-2")
        bench.listeners.append(self._list_roles)

    def _roles(self) -> dict[str, tuple[KeyPath, Quantity]]:
        silos = self._bench.document.get(("plant", "silos"))
        return {
            "Electricity prices": (("grid", "price_per_kwh"), Quantity.PRICE),
            "A tariff from URDB": (_URDB, Quantity.PRICE),
            "The site's meter": (_METER, Quantity.POWER),
            "Weather, or PV output": (_WEATHER, Quantity.PV_PER_KW),
            "The base load": (("plant", "base_load_kw"), Quantity.POWER),
            "Export prices": (("grid", "export_price_per_kwh"), Quantity.PRICE),
        } | {f"Orders of {silo}": (("demand", silo, "t_per_h"), Quantity.ORDERS) for silo in silos or ()}

    def _list_roles(self) -> None:
        if list(self._role.options) != (roles := list(self._roles())):
            self._role.set_options(roles, value=self._role.value if self._role.value in roles else None)

    def _take(self, name: str) -> None:
        self._file.set_options(tables := folder.files(folder.TABLES), value=name if name in tables else None)

    def _begin(self) -> None:
        self._keys = {}
        self._read()

    def _choose(self, key: str, value: Any) -> None:
        self._keys = {name: given for name, given in (self._keys | {key: value}).items() if given is not None}
        self._read()

    def _read(self) -> None:
        self._turn += 1
        self._area.clear()
        with self._area:
            if not (self._file.value and self._role.value):
                ui.label("Choose a file, and say what it holds.").classes("quiet")
            elif self._bench.case is None:
                ui.label("Mend the scenario's problems first.").classes("problem")
            else:
                ui.spinner()
                background_tasks.create(self._show(self._turn, self._bench.case))

    async def _show(self, turn: int, case: Case) -> None:
        (path, quantity), name = self._roles()[self._role.value], self._file.value
        found = await run.io_bound(self._preview, name, path, quantity, case)
        if turn != self._turn or found is None:
            return
        self._lists.clear()
        if path != _URDB:
            self._draw_lists(found, quantity, case.currency)
        self._area.clear()
        with self._area:
            widgets.lines(found.problems, "problem")
            widgets.lines(found.warnings, "warning")
            if (reading := found.reading) is None:
                return
            self._draw_buttons(found, name, path)
            widgets.table(("", ""), reading.details)
            if reading.first_rows:
                widgets.table(
                    ("Line and cells", f"Read as ({case.axis.timezone})", "Value"), reading.first_rows
                )
            widgets.chart(found.times, {f"As read ({quantity.value})": {name: found.values}})

    def _draw_lists(self, found: Preview, quantity: Quantity, currency: str) -> None:
        options: dict[str, list[Any]] = {
            "column": found.columns,
            "unit": [unit.replace("{}", currency) for unit in _UNITS[quantity]],
            "timezone": [
                "UTC",
                *(f"UTC{hours:+}" for hours in range(-11, 13) if hours),
                *sorted(available_timezones() - {"UTC"}),
            ],
            "time_column": found.columns,
            "period_column": found.columns,
            "sheet": found.sheets,
            "encoding": _ENCODINGS,
            "header_row": list(range(_HEADER_ROWS)),
            "cumulative": ["true", "false"],
        }
        with self._lists:
            for key, about in FileForm.model_fields.items():
                literal = [
                    choice
                    for part in type_parts(about.annotation)
                    for choice in get_args(part)
                    if isinstance(choice, str)
                ]
                if choices := options.get(key, literal):
                    chosen = self._keys.get(key)
                    widgets.choice(
                        labels.label(key),
                        list(dict.fromkeys([*choices, *([] if chosen is None else [chosen])])),
                        chosen,
                        clearable=True,
                        with_input=key == "timezone",
                        on_change=lambda event, key=key: self._choose(key, event.value),
                    ).classes("w-44", remove="w-56").tooltip(labels.help_of(about))

    def _draw_buttons(self, found: Preview, name: str, path: KeyPath) -> None:
        bench, keys = self._bench, dict(self._keys)

        def use(move_run: bool) -> None:
            if path == _METER:
                self.meter = name, keys
                ui.notify("Backtest, on the screen Ask, now uses this file.")
                return
            changed = bench.document.copy()
            _put(changed, path, name, keys)
            if move_run:
                known = np.flatnonzero(~np.isnan(found.values))
                first, last = (dt.datetime.fromisoformat(found.times[n]) for n in known[[0, -1]])
                start = first.date() + dt.timedelta(first.time() != dt.time())
                changed.set(("time", "start"), str(start))
                changed.set(("time", "days"), max(((last + dt.timedelta(hours=1)).date() - start).days, 1))
            bench.form.edit(lambda: bench.document.update(changed.data))
            ui.notify("The scenario now reads this file. Save to keep that.")

        with ui.row():
            ui.button("Use this file", on_click=lambda: use(False)).props("no-caps")
            if path not in (_METER, _WEATHER, _URDB):
                ui.button("Use it, and move the run to its days", on_click=lambda: use(True)).props(
                    "outline no-caps"
                )

    def _preview(self, name: str, path: KeyPath, quantity: Quantity, case: Case) -> Preview:
        found, file = Preview(), Path(name)
        try:
            form = load_file_form((f"{key}={value}" for key, value in self._keys.items()), "The lists")
            if path not in (_WEATHER, _URDB):
                found.sheets = [
                    sheet.title for sheet in read_sheets(file, None, form.encoding, []) if sheet.title
                ]
                found.columns = read_table(file, form).header
                self._read_series(found, file, form, path, quantity, case)
            else:
                self._read_in_scenario(found, name, path)
        except InputError as error:
            found.problems = error.problems
        return found

    def _read_series(
        self, found: Preview, file: Path, form: FileForm, path: KeyPath, quantity: Quantity, case: Case
    ) -> None:
        assert self._bench.scenario
        diagnostics = Diagnostics(self._bench.scenario)
        is_meter = path == _METER
        reading = (
            read_meter_file(file, case, form).site[IMPORT]
            if is_meter
            else read_series(file, form, quantity, case.axis)
        )
        samples = joined([file], [reading], "", case.axis, diagnostics)
        diagnostics.check_currency(reading.currency if quantity is Quantity.PRICE else None, file)
        if missing := int(np.isnan(samples.means(case.axis.edges_s)).sum()) * (not is_meter):
            diagnostics.warnings.append(
                f"It has no value for {missing:,} of the run's {case.axis.steps:,} steps."
            )
        found.reading, found.warnings, found.values = (
            diagnostics.files[0],
            diagnostics.warnings,
            samples.values,
        )
        found.times = [clock_time(case.axis.iso_at(at_s)) for at_s in samples.start_s.tolist()]

    def _read_in_scenario(self, found: Preview, name: str, path: KeyPath) -> None:
        """Weather and a tariff become series only with the scenario's array and calendar, so a copy tries them."""
        trial = self._bench.document.copy()
        _put(trial, path, name, self._keys)
        _, case = opened(trial.path, trial.text)
        found.reading = next((each for each in case.files if each.file == name), None)
        found.warnings = list(case.warnings)
        found.values = case.pv_output_per_kw if path == _WEATHER else case.tariff.listed_price_per_kwh
        found.times = [clock_time(case.axis.iso(step)) for step in range(case.axis.steps)]


def _put(document: Document, path: KeyPath, name: str, keys: dict[str, Any]) -> None:
    """An adder stays on a price, since network fees are paid whichever file it comes from."""
    if path == _URDB:
        return document.set(path, name)
    old = document.get(path)
    kept = {"adder_per_kwh": old["adder_per_kwh"]} if isinstance(old, dict) and "adder_per_kwh" in old else {}
    flags = {"cumulative": keys["cumulative"] == "true"} if "cumulative" in keys else {}
    return document.set(path, {"file": name} | keys | flags | kept)
