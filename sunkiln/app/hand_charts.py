"""The pictures of a schedule that is painted by hand: the machines' hours, and the silos under them."""

import html
from typing import Any

import numpy as np

from agents.machine import Status
from scenarios.model.case import Case
from sim.accounting.bill import demand_kw
from sunkiln.app import plots
from sunkiln.app.trial import Trial

_PANEL_PX = 56
_TITLE_STYLE = {"fontSize": 12, "fontWeight": "normal", "width": plots.LEFT_PX - 20, "overflow": "truncate"}
_LEGEND = {
    "on": "Running",
    "on other": "Another product or mode",
    "on heating": "Heating up",
    "on held": "Starved, blocked or held off",
    "barred": "May not run",
    "faulty": "Breaks a limit",
    "changed": "Just changed",
}
_LOOKS = {
    Status.HEATING: "heating",
    Status.STARVED: "held",
    Status.BLOCKED: "held",
    Status.RUNNING: "running",
}


def machine_chart(trial: Trial, span: slice) -> str:
    """A row of cells for each machine, under the days, the price and the sun. Every name in it is escaped."""
    case, trace, axis, steps = trial.case, trial.now.trace, trial.case.axis, range(span.start, span.stop)

    def row(title: str, cells: list[str], place: int | None = None) -> str:
        paints = "" if place is None else f' class="cells" data-row="{place}"'
        name = html.escape(title)
        return f'<div class="lane"><b title="{name}">{name}</b><div{paints}>{"".join(cells)}</div></div>'

    def shaded(title: str, values: Any, colour: str, unit: str) -> str:
        low, spread = min(values.min(), 0) if unit == "kW" else values.min(), np.ptp(values) or 1
        return row(
            title,
            [
                f'<i style="background:rgb({colour}/{0.08 + 0.9 * (values[n] - low) / spread:.2f})" '
                f'title="{values[n]:,.4g} {html.escape(unit)}"></i>'
                for n in steps
            ],
        )

    days = np.unique(axis.day[span], return_index=True, return_counts=True)
    rows = [
        row(
            "",
            [
                f'<u style="flex:{n}">{axis.local(span.start + at):%a %d %b}</u>'
                for _, at, n in zip(*days, strict=True)
            ],
        )
    ]
    rows.append(shaded("Price", case.tariff.listed_price_per_kwh, "213 94 0", f"{case.currency}/kWh"))
    rows += [shaded("PV", trace.pv_available_kw, "230 159 0", "kW")] if trace.pv_available_kw.any() else []
    times, changed = [f"{axis.local(step):%a %H:%M}" for step in steps], trial.changed
    for place, (name, machine) in enumerate(case.machines.items()):
        record, faulty = trace.machines[name], np.zeros(axis.steps, dtype=bool)
        barred = case.off_hours[name] | machine.stopped(axis.steps)
        for violation in trial.now.outcome.violations:
            if violation.where in (name, *(unit.name for unit in case.units_of[name])):
                faulty[violation.step : violation.step + max(axis.steps_in(violation.duration_h), 1)] = True
        cells = []
        for step, time in zip(steps, times, strict=True):
            command = int(record.commands[step])
            looks = (
                ["on", _LOOKS.get(Status(record.status[step]), "held")]
                if command
                else ["barred"] * bool(barred[step])
            )
            looks += (
                ["other"] * (command > 1)
                + ["faulty"] * bool(faulty[step])
                + ["changed"] * bool(changed[name][step])
            )
            looks += ["midnight"] * (axis.minute_of_day[step] == 0).item()
            title = html.escape(f"{time} {machine.points[command - 1].name or '' if command else ''}")
            cells.append(f'<i data-step="{step}" class="{" ".join(looks)}" title="{title}"></i>')
        rows.append(row(name, cells, place))
    legend = "".join(f'<span><i class="{looks}"></i>{words}</span>' for looks, words in _LEGEND.items())
    return f'{"".join(rows)}<div class="legend cells">{legend}</div>'


def level_chart_px(case: Case) -> int:
    """Its height, with the labels under it."""
    return _PANEL_PX * (len(case.silos) + 1) + 24


def level_chart(trial: Trial, span: slice) -> dict[str, Any]:
    """Each silo between its limits, and the import, on the same columns as the machines above."""
    case, trace = trial.case, trial.now.trace
    panels = {f"{name} (t)": {name: trace.silos[name].level_t[span]} for name in case.silos}
    panels["Import (kW)"] = {"Import": demand_kw(case, trace)[span]}
    times = [f"{case.axis.local(step):%a %H:%M}" for step in range(span.start, span.stop)]
    options: dict[str, Any] = plots.over_time(times, panels, zoom=False) | {"legend": []}
    # Titles stand beside the panels and not above them, so that a kiln line's silos fit on a laptop's screen.
    for place, (title, grid) in enumerate(zip(options["title"], options["grid"], strict=True)):
        grid.update(top=place * _PANEL_PX + 8, height=_PANEL_PX - 16)
        title.update(left=0, top=place * _PANEL_PX + 14, textStyle=_TITLE_STYLE)
    for series, y_axis, silo in zip(options["series"], options["yAxis"], case.silos.values(), strict=False):
        low = {
            "silent": True,
            "itemStyle": {"color": "rgba(213, 94, 0, 0.15)"},
            "data": [[{"yAxis": 0}, {"yAxis": silo.min_t}]],
        }
        series.update(markArea=low, step=False, color=plots.COLOURS[0], lineStyle={"width": 2})
        y_axis.update(min=0, max=silo.capacity_t, interval=silo.capacity_t)
    options["yAxis"][-1].update(splitNumber=1)
    options["series"][-1].update(areaStyle={"opacity": 0.3}, color=plots.COLOURS[0])
    return options
