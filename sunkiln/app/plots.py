"""Charts that can be zoomed, as options for ECharts. Users' names are only ever values there, and drawn as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.model.case import Case

COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a939b"]
LEFT_PX, RIGHT_PX = 130, 16
_PANEL_PX = 150
_MOST_POINTS = 20_000
"""A longer series is drawn as means, or the page would take seconds to get it."""
_LANES = "Machines on"
_POWER_COLUMNS = {
    "load_kw": "Load",
    "import_kw": "Import",
    "pv_used_kw": "PV used",
    "pv_available_kw": "PV available",
}

Panels = Mapping[str, Mapping[str, Floats]]
"""By the title of a panel, its series by name."""


def over_time(times: Sequence[str], panels: Panels, zoom: bool = True) -> dict[str, Any]:
    """Panels above each other, on one axis of local times."""
    every = -(-len(times) // _MOST_POINTS)
    firsts, places = np.arange(0, len(times), every), list(range(len(panels)))
    names = [name for series in panels.values() for name in series]
    return {
        "animation": False,
        "color": COLOURS,
        "tooltip": {"trigger": "axis", "renderMode": "richText"},
        "axisPointer": {"link": [{"xAxisIndex": "all"}]},
        "legend": [
            {
                "data": list(series),
                "top": n * _PANEL_PX + 2,
                "right": RIGHT_PX,
                "type": "scroll",
                "left": LEFT_PX + 130,
            }
            for n, series in enumerate(panels.values())
        ]
        * (len(names) > 1),
        "title": [
            {"text": title, "left": LEFT_PX - 5, "top": n * _PANEL_PX, "textStyle": {"fontSize": 12}}
            for n, title in enumerate(panels)
        ],
        "grid": [
            {
                "left": LEFT_PX,
                "right": RIGHT_PX,
                "top": n * _PANEL_PX + 28,
                "height": _PANEL_PX - 38,
                "outerBoundsMode": "none",
            }
            for n in places
        ],
        "xAxis": [
            {
                "type": "category",
                "gridIndex": n,
                "data": list(times[::every]),
                "axisLabel": {"show": n == places[-1]},
            }
            for n in places
        ],
        "yAxis": [
            {"type": "value", "gridIndex": n, "splitNumber": 2, "show": title != _LANES}
            for n, title in enumerate(panels)
        ],
        "dataZoom": [
            {"type": kind, "xAxisIndex": places, "bottom": 8, "height": 22} for kind in ("inside", "slider")
        ]
        * zoom,
        "series": [
            {
                "name": name,
                "type": "line",
                "step": "middle",
                "showSymbol": False,
                "lineStyle": {"width": 1.4},
                "xAxisIndex": n,
                "yAxisIndex": n,
                "data": _rounded(np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))),
            }
            for n, series in enumerate(panels.values())
            for name, values in series.items()
        ],
    }


def height_px(panels: Panels) -> int:
    """With the axis' labels and the slider under them."""
    return _PANEL_PX * len(panels) + 56


def _rounded(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(4).tolist()]


def result_panels(timeseries: pd.DataFrame) -> Panels:
    """What a run's timeseries.csv shows: power, price, machines and silos."""

    def ending(suffix: str) -> dict[str, Floats]:
        columns = (column for column in timeseries.columns if column.endswith(suffix))
        return {column.removesuffix(suffix): timeseries[column].to_numpy(float) for column in columns}

    power = {
        title: timeseries[key].to_numpy(float)
        for key, title in _POWER_COLUMNS.items()
        if timeseries[key].any()
    }
    return {
        "Power (kW)": power,
        "Price per kWh": {"Price": timeseries["price_per_kwh"].to_numpy(float)},
        # Each machine has a lane of its own, which it fills while it is on.
        _LANES: {f"{name} ": lane + 0.8 * on for lane, (name, on) in enumerate(ending("_on").items())},
        "Silos (t)": ending("_t"),
    }


def tariff_week(case: Case) -> dict[str, Any]:
    """The price in each hour of the run's first seven days."""
    axis, week = case.axis, case.axis.day < 7
    cell = axis.day[week] * 24 + axis.minute_of_day[week] // 60
    prices = np.bincount(cell, case.tariff.listed_price_per_kwh[week]) / np.bincount(cell).clip(min=1)
    low, high = float(prices[cell].min()), float(prices[cell].max())
    return {
        "animation": False,
        "tooltip": {"renderMode": "richText"},
        "grid": {"left": 58, "right": 8, "top": 4, "bottom": 56},
        "xAxis": {
            "type": "category",
            "data": [f"{hour:02}" for hour in range(24)],
            "axisLabel": {"interval": 2},
        },
        "yAxis": {
            "type": "category",
            "inverse": True,
            "data": [f"{axis.local(step):%a %d}" for step in axis.day_edges[:-1][:7].tolist()],
            "axisLabel": {"interval": 0},
        },
        "visualMap": {
            "min": low,
            "max": high if high > low else low + 1,
            "orient": "horizontal",
            "left": "center",
            "bottom": 0,
            "itemHeight": 120,
            "text": [f"{high:.4g} {case.currency}/kWh", f"{low:.4g}"],
            "inRange": {"color": ["#eef5fa", "#e69f00", "#d55e00"]},
        },
        "series": [
            {
                "type": "heatmap",
                "data": [[n % 24, n // 24, round(prices[n], 5)] for n in np.unique(cell).tolist()],
            }
        ],
    }
