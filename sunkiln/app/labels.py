"""A key of the schema as a form shows it: a label, a unit and help."""

import re

from pydantic.fields import FieldInfo

_UNITS = {
    "_kwh_per_kw": "kWh/kW",
    "_kg_per_kwh": "kg/kWh",
    "_rmse_per_kw": "kW/kW",
    "output_per_kw": "kW/kW",
    "_kwh_per_t": "kWh/t",
    "_per_kw_month": "{}/kW a month",
    "_per_kw_year": "{}/kW a year",
    "_per_kwh_year": "{}/kWh a year",
    "_per_kwh": "{}/kWh",
    "_per_kw": "{}/kW",
    "_per_t": "{}/t",
    "_t_per_h": "t/h",
    "_charge_per_month": "{} a month",
    "_charge_per_year": "{} a year",
    "_per_year": "share a year",
    "_kwh": "kWh",
    "_kw": "kW",
    "_t": "t",
    "_h": "h",
    "_s": "s",
    "_m": "m",
    "_minutes": "min",
    "_min": "min",
    "_deg": "°",
    "_years": "years",
}
_WORDS = {
    "pv": "PV",
    "om": "O&M",
    "co2": "CO2",
    "ppa": "PPA",
    "urdb": "URDB",
    "dc": "DC",
    "ac": "AC",
    "mip": "MIP",
}
_LABELS = {
    "t_per_h": "Orders",
    "demand": "Orders",
    "min_t": "Safety stock",
    "initial_t": "Opening stock",
    "final_t": "Closing stock",
    "min_on_h": "Shortest run",
    "min_off_h": "Shortest pause",
    "min_block_days": "Shortest block of days",
    "mtbf_h": "Time between failures",
    "mttr_h": "Time to repair",
    "whr": "Waste-heat generators",
    "grid": "Tariff",
    "output_per_kw": "Output",
    "default": "At other times",
    "per_kw_month": "Rate",
    "per_kw_year": "Yearly rate",
    "off_site": "Off site",
    "size": "To be sized",
    "silos_t": "Silo levels",
    "for_h": "For",
}


def label(key: str) -> str:
    """Such as "PV cost" for pv_cost_per_kw."""
    suffix = _suffix(key)
    stem = key.removesuffix(suffix) + "_charge" * suffix.startswith("_charge")
    words = " ".join(_WORDS.get(word, word) for word in (stem or key).split("_"))
    return _LABELS.get(key, words[0].upper() + words[1:])


def unit(key: str, currency: str) -> str:
    """By the end of its name."""
    if key.endswith(("_rate", "_share", "losses", "_credit", "_efficiency")) or key in ("rate", "share"):
        return "share"
    if key == "inputs":
        return "t/t"
    return currency if key.endswith("_cost") else _UNITS.get(_suffix(key), "").replace("{}", currency)


def _suffix(key: str) -> str:
    return next((suffix for suffix in _UNITS if f"_{key}".endswith(suffix)), "")


def help_of(field: FieldInfo) -> str:
    """Its entry in the reference."""
    return plain(field.description or "")


def plain(docstring: str) -> str:
    """On one line, and without the marks for code."""
    return re.sub(r"\s+", " ", docstring).replace("`", "").strip()
