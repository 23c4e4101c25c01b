"""Weather and PV output that the general table reader reads: NASA POWER, PVWatts, renewables.ninja and the rest."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.inputs.axis import TimeAxis
from scenarios.readers.numbers import is_numeric, read_numbers
from scenarios.readers.publishers import Publisher
from scenarios.readers.series_file import once_each, read_column
from scenarios.readers.table import Table, read_table
from scenarios.readers.timeline import Hints, read_timeline, standard_offset_s
from scenarios.readers.units import Quantity, find_unit
from scenarios.readers.wall_clock import TYPICAL_YEAR, read_wall_clock
from scenarios.readers.weather import MISSING_UNDER, Weather
from scenarios.readers.words import comparable, plain
from scenarios.schema.power import Site, WeatherFile

_SKY_NAMES = {
    "dni": r"\bdni\b|direct normal|gb\(n\)|法向直",
    "dhi": r"\bdhi\b|diffuse|sw diff|gd\(h\)|散射",
    "ghi": r"\bghi\b|global|allsky sfc sw dwn|g\(h\)|shortwave|swgdn|^(?:solar )?(?:ir)?radia[nt]|总辐|辐照",
    "temp_air": r"^(?:air |ambient |dry bulb )?temp|\bt2m\b|\btdry\b|气温|温度",
    "wind_speed": r"wind ?speed|\bws(?:10|2)m\b|wspd|风速",
}
_NOT_THE_SKY = re.compile(r"clear ?sky|clrsky|tilt|\bpoa\b|plane of|source|uncert|illum|module|cell|组件")
_MAX_CLOCK_FROM_SUN_H = 3


def read_weather_table(path: Path, form: WeatherFile, axis: TimeAxis) -> Weather:
    table = read_table(path, form)
    title = "\n".join(" ".join(cells) for cells in table.preamble)
    site = _site(table, title)
    if "pvwatts" in title.lower():
        capacity_kw = _stated(title, r"DC System Size \(kW\)\W+")
        publisher = Publisher("PVWatts", Hints(_standard_zone(site, axis), "start"))
        return _output(table, form, axis, publisher, "AC System Output", capacity_kw, site, typical=True)
    if "renewables.ninja" in title.lower() and "electricity" in table.header:
        publisher = Publisher("renewables.ninja", Hints("UTC", "start"), units={"electricity": "kW"})
        return _output(
            table, form, axis, publisher, "electricity", _stated(title, r'"capacity"\W+'), site, typical=False
        )
    columns = _sky_columns(table, form)
    if columns.keys() & {"ghi", "dni"}:
        return _sky(table, title, columns, form, axis, site)
    powers = [name for name in table.header if find_unit(name, Quantity.POWER)]
    if not (form.capacity_kw or form.unit or powers):
        raise InputError(
            f"{path}: has no irradiance and no PV output, "
            f"only {table.listed(range(len(table.header)))}. Download it with "
            "global horizontal irradiance (GHI; ALLSKY_SFC_SW_DWN at NASA POWER), "
            "or name its column with weather.column."
        )
    return _output(
        table, form, axis, Publisher(hints=Hints(standard_time=True)), None, None, site, typical=False
    )


def _stated(title: str, before: str) -> float | None:
    match = re.search(before + r"(?<![-\d.])(-?\d+(?:[.,]\d+)?)", title, re.IGNORECASE)
    return float(match[1].replace(",", ".")) if match else None


def _site(table: Table, title: str) -> Site | None:
    # A label that opens its own line comes first: "Lat, Lon: 39.7, -105.2" would give the latitude twice.
    latitude, longitude = (
        next(
            (
                value
                for opening in (r"(?m)^\W*", r"(?<!lat, )\b")
                if (value := _stated(title, opening + label)) is not None
            ),
            None,
        )
        for label in (rf'{name}(?: \([^)]*\))?[\s:="]+' for name in ("lat(?:itude)?", "lon(?:g|gitude)?"))
    )
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
        return None
    altitude = _stated(title, r"\belev[^=\n]*=\s*") or _stated(title, r"\b(?:elev|altitude)[^\d\n-]*") or 0
    return Site(
        latitude_deg=-abs(latitude) if "(deg S)" in title else latitude,
        longitude_deg=-abs(longitude) if "(deg W)" in title else longitude,
        altitude_m=min(max(altitude, -500), 9000),
    )


def _standard_zone(site: Site | None, axis: TimeAxis) -> str:
    """The scenario's standard time if the site can lie in it, and otherwise the hour of the site's longitude."""
    offset_h = standard_offset_s(axis.timezone, int(axis.start_s[0])) / 3600
    if site and abs(offset_h - site.longitude_deg / 15) > _MAX_CLOCK_FROM_SUN_H:
        offset_h = round(site.longitude_deg / 15)
    return f"UTC{offset_h:+g}"


def _sky_columns(table: Table, form: WeatherFile) -> dict[str, int]:
    """With `capacity_kw` the file is a meter's, even if it also logs irradiance."""
    columns: dict[str, int] = {}
    for number, title in enumerate(table.header):
        name = comparable(title)
        kind = next((kind for kind, words in _SKY_NAMES.items() if re.search(words, name)), None)
        if kind and not _NOT_THE_SKY.search(name) and is_numeric(table.columns[number]):
            columns.setdefault(kind, number)
    if form.capacity_kw:
        return {}
    if form.column:
        chosen = table.find(form.column)
        words = form.unit or table.header[chosen]
        is_output = "/m" not in plain(words) and find_unit(words, Quantity.POWER)
        return {} if is_output else columns | {"ghi": chosen}
    return columns


def _sky(
    table: Table, title: str, columns: dict[str, int], form: WeatherFile, axis: TimeAxis, site: Site | None
) -> Weather:
    name, hints = "irradiance table", Hints(standard_time=True)
    if "NASA/POWER" in title:  # its local solar time is that of the nearest 15° meridian
        local = site and re.search(r"\bin LST\b", title)
        name, hints = (
            "NASA POWER",
            Hints(f"UTC{round(site.longitude_deg / 15) if site and local else 0:+d}", "start"),
        )
    clock = read_wall_clock(table, form, axis, typical=True)
    if hints.stamps is None and (clock.wall_s % 3600 == 1800).all():
        hints = Hints(hints.zone, "middle", standard_time=True)
    read = {kind: read_numbers(table, number, form.decimal) for kind, number in columns.items()}
    values = np.array([numbers for numbers, _ in read.values()]).T
    values[values < MISSING_UNDER] = np.nan
    line = read_timeline(table, clock, ~np.isnan(values).all(axis=1), form, hints, axis)
    kept = once_each(table, line, values, clock.columns)
    hours = (line.end_s - line.start_s)[kept] / 3600
    _require_hours(table.path, hours)
    sky = pd.DataFrame(values[line.rows][kept], columns=list(columns))
    unit = "W/m²"
    for kind in columns.keys() & {"ghi", "dni", "dhi"}:
        header = table.header[columns[kind]]
        described = next((row for row in title.splitlines() if row.startswith(f"{header} ")), "")
        unit, factor = _irradiance_unit(form.unit or f"{header} {described}", hours)
        sky[kind] *= factor
    if "temp_air" in columns and re.search(
        r"°f|\(f\)|\[f\]|deg ?f", plain(table.header[columns["temp_air"]])
    ):
        sky["temp_air"] = (sky["temp_air"] - 32) / 1.8
    typical = pd.Timestamp(int(clock.wall_s[0]), unit="s").year == TYPICAL_YEAR and not any(
        str(TYPICAL_YEAR) in cells[0] for cells in table.columns
    )
    warnings = (*(warning for _, found in read.values() for warning in found), *line.warnings)
    described = "; ".join([f"{name} ({table.form})", *clock.notes])
    return Weather(
        line.start_s[kept],
        line.end_s[kept],
        sky,
        None,
        site,
        typical,
        described,
        table.listed(columns.values()),
        unit,
        line.zone,
        line.stamps,
        warnings,
    )


def _irradiance_unit(text: str, hours: Floats) -> tuple[str, Floats | float]:
    words = re.findall(r"[a-z]+", plain(text).replace("kw-hr", "kwh"))
    for name, wh in (("MJ", 1e6 / 3600), ("kJ", 1 / 3.6), ("J", 1 / 3600), ("kWh", 1e3), ("Wh", 1.0)):
        if name.lower() in words:
            area = 1e4 if "cm" in words else 1
            return f"{name}/{'cm' if area > 1 else 'm'}² per row", wh * area / hours
    return ("kW/m²", 1e3) if "kw" in words else ("W/m²", 1.0)


def _require_hours(path: Path, hours: Floats) -> None:
    if np.median(hours) > 1:
        raise InputError(
            f"{path}: has one row for {np.median(hours):g} h, but PV needs one an hour or more. Download hourly data."
        )


def _output(
    table: Table,
    form: WeatherFile,
    axis: TimeAxis,
    publisher: Publisher,
    column: str | None,
    capacity_kw: float | None,
    site: Site | None,
    typical: bool,
) -> Weather:
    capacity_kw = form.capacity_kw or capacity_kw
    if not capacity_kw:
        raise InputError(
            f"{table.path}: holds power but no irradiance, and does not state the PV capacity that gave it. "
            "Write weather: {file: …, capacity_kw: …}."
        )
    reading = read_column(
        table,
        form.model_copy(update={"column": form.column or column}),
        Quantity.POWER,
        axis,
        publisher,
        typical,
    )
    samples = reading.samples
    _require_hours(table.path, (samples.end_s - samples.start_s) / 3600)
    described = f"output of {capacity_kw:g} kW, {reading.form}"
    return Weather(
        samples.start_s,
        samples.end_s,
        None,
        samples.values / capacity_kw,
        site,
        typical,
        described,
        reading.column,
        reading.unit,
        reading.zone,
        reading.stamps,
        tuple(reading.warnings),
    )
