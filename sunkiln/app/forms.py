"""Forms that come from the schema."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any, Literal, get_args, get_origin
from zoneinfo import available_timezones

from nicegui import ui
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios.errors import KeyPath, dotted
from scenarios.schema.base import type_parts
from scenarios.schema.power import WeatherFile
from scenarios.schema.series import FileForm, Period, Series
from sunkiln.app import folder, labels
from sunkiln.app.edits import new_entry, renamed, series_as
from sunkiln.app.fields import Fields

_USUAL = {
    *(
        "name",
        "currency",
        "timezone",
        "step_minutes",
        "power_kw",
        "rate_t_per_h",
        "output",
        "inputs",
        "min_on_h",
    ),
    *(
        "start_cost",
        "min_t",
        "initial_t",
        "capacity_kw",
        "tilt_deg",
        "price_per_kwh",
        "demand_charge_per_kw_month",
    ),
    *(
        "hours",
        "weekdays",
        "months",
        "pv_om_per_kw_year",
        "discount_rate",
        "tax_rate",
        "depreciation",
        "max_pv_kw",
    ),
    *("running", "for_h", "down_until", "peak_kw", "base_load_kw", "policy", "breakdowns", "daily_sd"),
    *("forecast_rmse_per_kw", "round_trip_efficiency", "weather", "pv", "demand", "value"),
    *("start", "between", "days", "min_block_days", "every_days", "file", "grid", "from_year"),
    *("per_kw_month", "peaks", "alerts", "wheeling_per_kwh", "keeps", "slots"),
}
"""Keys that show even while they are empty. The others wait under "More settings"."""
_SERIES_FORMS = {
    "value": "One value, or one for each hour",
    "periods": "By time of day",
    "file": "From a file",
}
_SERIES_KEYS = {
    "value": ("value",),
    "periods": ("periods", "default"),
    "file": ("file", *FileForm.model_fields),
}
_DEPRECIATIONS = {
    "": "None",
    "straight_line": "Straight line",
    "macrs_5": "MACRS, 5 years",
    "shares": "By year",
}


class Form(Fields):
    """It lays fields out by the types of a block's keys."""

    def block(self, model: type[BaseModel], path: KeyPath, only: Collection[str] | None = None) -> None:
        """The fields of a block: those that are needed, usual or set, and then the rest on request."""
        self._error_line(path)
        fields = {key: field for key, field in model.model_fields.items() if only is None or key in only}
        shown = [
            key
            for key, field in fields.items()
            if field.is_required() or key in _USUAL or self.document.get((*path, key)) is not None
        ]
        shown = list(fields) if only and model is not Series else shown
        self._grid(fields, shown, path)
        if rest := [key for key in fields if key not in shown]:
            more = ui.expansion("More settings").props("dense").classes("w-full more")
            more.on_value_change(lambda: self._fill(more, partial(self._grid, fields, rest, path)))

    def _fill(self, element: ui.element, draw: Callable[[], None]) -> None:
        if not element.default_slot.children:
            with element:
                draw()
            self.show(self._problems)

    def _grid(self, fields: Mapping[str, FieldInfo], keys: Iterable[str], path: KeyPath) -> None:
        with ui.element("div").classes("fields"):
            for key in keys:
                self.field(fields[key], (*path, key))

    def field(self, field: FieldInfo, path: KeyPath) -> None:
        """The editor that fits the key's type."""
        key, parts = str(path[-1]), list(type_parts(field.annotation))
        origins = {get_origin(part) for part in parts}
        block = next((part for part in parts if isinstance(part, type) and issubclass(part, BaseModel)), None)
        choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
        if key == "depreciation":
            self._depreciation(field, path)
        elif key in ("holidays", "demand_tiers", "skip_rows", "where", "draws_on") or (
            key == "grid" and len(path) > 1
        ):
            self._text(field, path, is_list=key == "holidays")
        elif Mapping in origins:
            self._named(field, path, block)
        elif block is Series:
            self._series(field, path)
        elif block is WeatherFile and not isinstance(self.document.get(path), dict):
            self._choice(field, path, folder.files(folder.TABLES))
        elif block and tuple in origins:
            self._listed(field, path, block)
        elif block:
            self._optional(field, path, block)
        elif bool in parts:
            self._choice(field, path, {True: "Yes", False: "No"})
        elif options := self._options(path, choices, is_list=tuple in origins):
            self._choice(field, path, options)
        else:
            self._text(field, path, is_list=tuple in origins, is_text=str in parts and not choices)

    def _options(self, path: KeyPath, choices: list[Any], is_list: bool) -> list[Any]:
        key = path[-1]
        if key in ("file", "urdb") and not isinstance(self.document.get(path), list):
            return folder.files((*folder.TABLES, *folder.SCENARIOS) if "outlooks" in path else folder.TABLES)
        if path == ("time", "timezone"):
            return sorted(available_timezones())
        kind = {"output": "silos", "needs_running": "machines", "kiln": "machines"}.get(str(key))
        return list(self._plant.get(("plant", kind)) or ()) if kind else [] if is_list else choices

    def _section(self, field: FieldInfo, path: KeyPath, about: str = "") -> ui.column:
        with ui.column().classes("section") as section:
            ui.label(labels.label(str(path[-1]))).classes("section-title")
            ui.label(labels.help_of(field) or labels.plain(about)).classes("quiet")
        section.props["data-key"] = dotted(path)
        return section

    def _button(self, text: str, icon: str, action: Callable[[], Any]) -> ui.button:
        return ui.button(text, icon=icon, on_click=action).props("flat dense no-caps")

    def _optional(self, field: FieldInfo, path: KeyPath, model: type[BaseModel]) -> None:
        with self._section(field, path, model.__doc__ or ""):
            if self.document.get(path) is None and field.default is None:
                self._error_line(path)
                self._button("Add", "add", partial(self._set, path, new_entry(path, self._plant.data)))
                return
            self.block(model, path)
            if field.default is None:
                self._button(
                    f"Remove: {labels.label(str(path[-1]))}", "delete", partial(self._set, path, None)
                )

    def _listed(self, field: FieldInfo, path: KeyPath, model: type[BaseModel]) -> None:
        given, items = self.document.get(path), self._items(path)
        with self._section(field, path):
            self._error_line(path)
            for place in range(len(items)):
                own = (*path, place) if isinstance(given, list) else path
                with ui.card().classes("entry").props("flat bordered"):
                    self.block(model, own)
                    self._button("Remove", "delete", partial(self._set, own, None))
            self._button(
                "Add", "add", lambda: self._set(path, [*self._items(path), new_entry(path, self._plant.data)])
            )

    def _items(self, path: KeyPath) -> list[Any]:
        given = self.document.get(path)
        return given if isinstance(given, list) else [] if given is None else [given]

    def _named(self, field: FieldInfo, path: KeyPath, model: type[BaseModel] | None) -> None:
        """Entries under the user's own names, or under those of the plant's silos."""
        given, key = self.document.get(path), str(path[-1])
        entries = given if isinstance(given, dict) else {}
        by_silo = key in ("inputs", "demand", "purchases", "silos_t", "in_transit", "demand_t_per_h")
        known = self._plant.get(("plant", "silos" if by_silo else "machines")) or {}
        choices = ["sunny", "cloudy", "overcast"] if key == "day_shares" else list(known)
        is_chosen = by_silo or key == "day_shares" or path == ("machines",)
        with self._section(field, path):
            self._error_line(path)
            if model is None:
                with ui.element("div").classes("fields"):
                    for name in entries:
                        self._text(None, (*path, name), title=name, unit_of=key)
            for name in entries if model else ():
                self._entry(field, (*path, name), model, is_chosen)  # type: ignore[arg-type]

            def add(name: str) -> None:
                self._set((*path, name), new_entry(path, self._plant.data))

            with ui.row().classes("items-center gap-1"):
                for name in (name for name in choices if is_chosen and name not in entries):
                    self._button(name, "add", partial(add, name))
                if not is_chosen:
                    free = next(
                        name
                        for n in range(1, len(entries) + 2)
                        if (name := f"{key.rstrip('s')}_{n}") not in entries
                    )
                    self._button("Add", "add", partial(add, free))

    def _entry(self, field: FieldInfo, path: KeyPath, model: type[BaseModel], is_chosen: bool) -> None:
        name = str(path[-1])
        with ui.card().classes("entry").props("flat bordered"):
            with ui.row().classes("w-full items-center no-wrap"):
                if is_chosen:
                    ui.label(name).classes("entry-name")
                else:
                    box = ui.input(value=name).props("dense borderless aria-label=Name").classes("entry-name")
                    box.props["data-name"] = dotted(path)
                    box.on("blur", lambda: self._rename(path, box.value.strip()))
                    box.on("keydown.enter", lambda: box.run_method("blur"))
                    self._typed.append((box, lambda: self._rename(path, box.value.strip())))
                ui.space()
                self._button("Remove", "delete", partial(self._set, path, None))
            if model is Series:
                self._series(field, path)
            elif path[0] == "in_transit":
                self._listed(field, path, model)
            else:
                self.block(model, path)

    def _rename(self, path: KeyPath, name: str) -> None:
        if name != path[-1] and self.document.get(path) is not None:
            self.edit(lambda: self.document.update(renamed(self.document.data, path, name)))

    def _series(self, field: FieldInfo, path: KeyPath) -> None:
        given = self.document.get(path)
        is_periods = isinstance(given, list) and given and isinstance(given[0], dict)
        form = (
            next((key for key in _SERIES_FORMS if key in given), "value")
            if isinstance(given, dict)
            else "value"
        )
        form = "periods" if is_periods else form

        def switch(to: str) -> None:
            self._other_forms[path, form] = now = self.document.get(path)
            self._set(
                path, self._other_forms.get((path, to)) or series_as(to, now, folder.files(folder.TABLES))
            )

        with self._section(field, path):
            forms = ui.toggle(_SERIES_FORMS, value=form, on_change=lambda event: switch(event.value))
            forms.props("dense no-caps flat toggle-color=primary").classes("forms")
            if is_periods:
                self._listed(Series.model_fields["periods"], path, Period)
            elif isinstance(given, dict):
                self.block(Series, path, [*_SERIES_KEYS[form], "monthly_factors", "adder_per_kwh"])
            else:
                with ui.element("div").classes("fields"):
                    self._text(Series.model_fields["value"], path, is_list=True)

    def _depreciation(self, field: FieldInfo, path: KeyPath) -> None:
        given = self.document.get(path)
        kind = (
            "straight_line"
            if isinstance(given, dict)
            else "shares"
            if isinstance(given, list)
            else given or ""
        )
        fresh = {
            "": None,
            "straight_line": {"straight_line_years": 10},
            "macrs_5": "macrs_5",
            "shares": [0.5, 0.5],
        }
        box = ui.select(
            _DEPRECIATIONS,
            label="Depreciation",
            value=kind if kind in _DEPRECIATIONS else None,
            on_change=lambda event: self._set(path, fresh[event.value]),
        )
        self._dress(box, None, path)
        if isinstance(given, dict):
            self._text(None, (*path, "straight_line_years"), title="Written off over")
        elif isinstance(given, list):
            self._text(None, path, is_list=True, title="Yearly shares")
