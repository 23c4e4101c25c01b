"""Is a weather file plausible: its place, its brightness, and its times against the sun?"""

from pathlib import Path

import numpy as np

from scenarios.arrays import DAY_S, Floats
from scenarios.errors import InputError
from scenarios.inputs.remarks import Remarks
from scenarios.readers.weather import Weather
from scenarios.schema.power import PvSpec, Site

_GHI_RANGE_W_PER_M2 = (20, 1600)
"""Where the highest value of real weather lies."""
_NOTICED_MIN = {"season": 24, "days": 60, "output": 120}
"""Cloud, and in ready output the array's direction, can move a day's centre by less than this."""
_MAX_USUAL_SHIFT_MIN = 150


def _place(site: Site) -> str:
    return f"latitude {site.latitude_deg:g}, longitude {site.longitude_deg:g}"


def check_site(path: Path, in_file: Site | None, stated: Site | None, remarks: Remarks) -> None:
    if in_file is None or stated is None:
        return
    if (
        abs(in_file.longitude_deg - stated.longitude_deg) + abs(in_file.latitude_deg - stated.latitude_deg)
        > 2
    ):
        remarks.warnings.append(
            f"{path.name} is for {_place(in_file)}, which is used in place of pv.site, {_place(stated)}."
        )


def check_irradiance(path: Path, ghi: Floats) -> None:
    if np.isnan(ghi).all():
        raise InputError(f"{path}: has no irradiance. Download it with global horizontal irradiance (GHI).")
    low, high = _GHI_RANGE_W_PER_M2
    if not low <= np.nanmax(ghi) <= high:
        raise InputError(
            f"{path}: its irradiance peaks at {np.nanmax(ghi):g} W/m², which no sky gives. Check it, "
            "or set weather.unit."
        )


def check_against_the_sun(
    path: Path, weather: Weather, site: Site, late_min: float, pv: PvSpec, remarks: Remarks
) -> None:
    days = (weather.end_s[-1] - weather.start_s[0]) / DAY_S
    if abs(late_min) >= _NOTICED_MIN["output" if weather.sky is None else "season" if days >= 60 else "days"]:
        assert pv.weather
        minutes = 5 * round(late_min / 5)
        shift = f"--set pv.weather.shift_min={pv.weather.shift_min - minutes:g}"
        advice = f"Check its time zone, or correct it with {shift}."
        if abs(minutes) > _MAX_USUAL_SHIFT_MIN:
            advice = (
                "Check its time zone and the sign of the longitude (west is negative). "
                f"If both are right, use {shift}."
            )
        remarks.warnings.append(
            f"{path.name} runs about {abs(minutes)} minutes {'late' if minutes > 0 else 'early'} against the sun at "
            f"{_place(site)}, which moves PV between tariff periods. {advice}"
        )
