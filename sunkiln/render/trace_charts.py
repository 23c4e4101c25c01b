"""Charts of one simulated run, whoever gave its commands."""

from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agents.clock import TOLERANCE_KW
from agents.machine import Status
from optimizer.weekly.planner import WeeklyRecord
from scenarios.arrays import Floats
from scenarios.model.assets import Store
from scenarios.model.axis import TimeAxis
from scenarios.model.case import Case
from scenarios.model.equipment import Silo
from sim.trace import Trace
from sim.violations.evidence import stops_taken
from sunkiln.render import drawing as d
from sunkiln.render.page import Chart

_SOURCE_COLOURS = (d.GREEN, d.GREY, d.RED, "#7a5195", "#6b4f2a")
_IN_STOP, _IN_MODE, _IN_OFF_HOURS = range(len(Status), len(Status) + 3)
_STATUS_LOOKS: dict[int, tuple[str, str]] = {
    Status.OFF: ("Off", d.PALE),
    Status.BROKEN: ("Broken down", d.INK),
    Status.TRIPPED: ("Tripped", d.ORANGE),
    Status.UNFED: ("Waiting for feed", "#6b4f2a"),
    Status.HEATING: ("Heating up", d.YELLOW),
    Status.RUNNING: ("Running", d.BLUE),
    Status.STARVED: ("Starved", d.RED),
    Status.BLOCKED: ("Blocked", d.PURPLE),
    _IN_STOP: ("Planned stop", d.GREY),
    _IN_MODE: ("In another mode", d.SKY),
    _IN_OFF_HOURS: ("Off hours", "#cfd4da"),
}


def trace_charts(case: Case, trace: Trace, weekly: WeeklyRecord | None = None) -> list[Chart]:
    """All charts of one run. A long one is drawn by day."""
    long_run = case.axis.days > d.DETAILED_DAYS
    import_matters = case.tariff.demand_periods or case.tariff.limits_import
    machines_in = 1.2 + 0.3 * len(case.units)
    return [
        Chart(
            "Power balance and price",
            ("Daily means, and each day's range of prices." if long_run else ""),
            partial(power_balance, case, trace),
            4.2,
        ),
        Chart("When machines run", "", partial(machine_states, case, trace), machines_in),
        *([Chart("The mean day", "", partial(mean_day, case, trace), machines_in)] if long_run else []),
        *(
            Chart(f"{s.label.capitalize()} charge", "", partial(store_level, case, trace, s), 1.9)
            for s in case.stores
        ),
        Chart("Silo levels", "", partial(silo_levels, case, trace, weekly), silo_panels_height_in(case)),
        *([_import_chart(case, trace, weekly)] if import_matters else []),
    ]


def _import_chart(case: Case, trace: Trace, weekly: WeeklyRecord | None) -> Chart:
    caption = "Each day's highest step." if case.axis.days > d.DETAILED_DAYS else ""
    return Chart("Import from the grid", caption, partial(grid_import, case, trace, weekly), 2.4)


def source_looks(case: Case) -> list[tuple[str, str, str]]:
    """The kind, label and colour of the sources beside the PV that is sized, the same in every chart."""
    kinds = {source.kind: source.label for source in case.other_sources}
    return [(kind, label, colour) for (kind, label), colour in zip(kinds.items(), cycle(_SOURCE_COLOURS))]


def power_balance(case: Case, trace: Trace, figure: Figure) -> None:
    """Where the power came from, over the price."""
    top, bottom = d.panels(figure, 2, sharex=True, height_ratios=[3, 1])
    stores = " and ".join(store.label for store in case.stores).capitalize()
    layers = (
        *((label, trace.used_kw(kind), colour) for kind, label, colour in source_looks(case)),
        ("PV", trace.pv_used_kw, d.ORANGE),
        (stores, trace.stores_kw.clip(min=0), d.SKY),
        ("Grid", trace.import_kw, d.BLUE),
        ("Unserved", trace.unserved_kw, d.INK),
        ("PV curtailed", trace.pv_curtailed_kw, d.YELLOW),
    )
    edges, load_kw = d.over_time(case.axis, trace.load_kw)
    under_kw = np.zeros(len(load_kw))
    for label, power_kw, colour in layers:
        if power_kw.max() > TOLERANCE_KW:
            over_kw = under_kw + d.over_time(case.axis, power_kw)[1]
            top.stairs(over_kw, edges, baseline=under_kw, fill=True, color=colour, label=label, linewidth=0)
            under_kw = over_kw
    over_kw = np.zeros(len(load_kw))
    for label, power_kw, colour in (
        ("Export", -trace.export_kw, d.PURPLE),
        (stores, trace.stores_kw.clip(max=0), d.SKY),
    ):
        if power_kw.min() < -TOLERANCE_KW:
            under_kw = over_kw + d.over_time(case.axis, power_kw)[1]
            top.stairs(under_kw, edges, baseline=over_kw, fill=True, color=colour, label=label, linewidth=0)
            over_kw = under_kw
    for event in case.events:
        top.axvspan(
            *d.edge_dates(case.axis)[[event.begin, event.end]],
            color=d.RED,
            alpha=0.18,
            linewidth=0,
            label="Event",
        )
    top.stairs(load_kw, edges, baseline=None, color=d.INK, linewidth=0.9, label="Load")
    d.daily_range(bottom, case.axis, case.tariff.listed_price_per_kwh, d.GREY)
    bottom.stairs(
        d.over_time(case.axis, case.tariff.listed_price_per_kwh)[1], edges, baseline=None, color=d.INK
    )
    top.set_ylabel("Power (kW)")
    bottom.set_ylabel(f"Price\n({case.currency}/kWh)")
    d.thousands(top.yaxis, bottom.yaxis)
    d.time_axis(bottom, case.axis)
    d.legend_above(figure, top)


def mean_day(case: Case, trace: Trace, figure: Figure) -> None:
    """How often each machine runs at each hour of the clock, which a long run's time line cannot show."""
    (axes,) = d.panels(figure, 1)
    records = {name: trace.of(unit) for name, unit in case.units.items()}
    on = pd.DataFrame({name: machine.on for name, machine in records.items()})
    shares = 100 * on.groupby(case.axis.minute_of_day // 60).mean().T
    names = [d.short(name) for name in records]
    bar = {"label": "Share of days on (%)"}
    sns.heatmap(
        shares, ax=axes, cmap="Blues", vmin=0, vmax=100, yticklabels=names, cbar_kws=bar, linewidths=0.5
    )
    axes.tick_params(axis="y", rotation=0)
    axes.set(xlabel="Local hour of the day", ylabel="")


def machine_states(case: Case, trace: Trace, figure: Figure) -> None:
    """What each machine did when."""
    (axes,) = d.panels(figure, 1)
    records = {name: trace.of(unit) for name, unit in case.units.items()}
    extent = d.edge_dates(case.axis)[[0, -1]]
    if case.axis.days > d.DETAILED_DAYS:
        hours = [24 * d.over_time(case.axis, machine.on.astype(float))[1] for machine in records.values()]
        image = axes.imshow(hours, "Blues", vmin=0, vmax=24, aspect="auto", interpolation="nearest")
        figure.colorbar(image, label="Hours on per day (h)", ticks=[0, 8, 16, 24], pad=0.01)
    else:
        statuses = np.array([machine.status for machine in records.values()])
        for row, (name, machine) in zip(statuses, records.items(), strict=True):
            row[(row == Status.RUNNING) & (machine.commands > 1)] = _IN_MODE
            for _, (begin, end) in stops_taken(case.units[name], machine.commanded_on):
                row[begin:end] = np.where(row[begin:end] == Status.OFF, _IN_STOP, row[begin:end])
            row[(row == Status.OFF) & case.off_hours[case.units[name].machine]] = _IN_OFF_HOURS
        colours = ListedColormap([colour for _, colour in _STATUS_LOOKS.values()])
        image = axes.imshow(
            statuses,
            colours,
            vmin=-0.5,
            vmax=len(_STATUS_LOOKS) - 0.5,
            aspect="auto",
            interpolation="nearest",
        )
        seen = [_STATUS_LOOKS[status] for status in np.unique(statuses)]
        d.legend_above(figure, extra=[Patch(color=colour, label=label) for label, colour in seen])
    image.set_extent((extent[0], extent[1], len(records) - 0.5, -0.5))
    axes.set_yticks(range(len(records)), [d.short(name) for name in records])
    axes.hlines(np.arange(len(records) + 1) - 0.5, *extent, color="white", linewidth=4)
    axes.grid(False)
    d.time_axis(axes, case.axis)


def store_level(case: Case, trace: Trace, store: Store, figure: Figure) -> None:
    """The charge of the battery, or of another store."""
    (axes,) = d.panels(figure, 1)
    _level(axes, case.axis, trace.opening.stored_kwh[store.name], trace.stores[store.name].level_kwh)
    axes.set(ylabel="Charge (kWh)", ylim=(0, 1.08 * store.energy_kwh))
    d.thousands(axes.yaxis)
    d.time_axis(axes, case.axis)
    d.legend_above(figure, axes)


def _level(axes: Axes, axis: TimeAxis, opening: float, levels: Floats) -> None:
    if axis.days <= d.DETAILED_DAYS:
        axes.plot(d.edge_dates(axis), np.append(opening, levels), color=d.BLUE, linewidth=1.3, label="Level")
        return
    edges, means = d.over_time(axis, levels)
    d.daily_range(axes, axis, levels, d.BLUE, "Daily range")
    axes.plot((edges[:-1] + edges[1:]) / 2, means, color=d.BLUE, linewidth=1, label="Daily mean")


def silo_panels_height_in(case: Case) -> float:
    """The height that `silo_panels` needs."""
    return 0.9 + 1.15 * len(case.silos)


def silo_panels(case: Case, figure: Figure) -> dict[str, Axes]:
    """One panel for each silo, with its limits."""
    all_axes = dict(zip(case.silos, d.panels(figure, len(case.silos), sharex=True), strict=True))
    for name, axes in all_axes.items():
        _silo_limits(axes, case.silos[name])
    d.time_axis(list(all_axes.values())[-1], case.axis)
    return all_axes


def _silo_limits(axes: Axes, silo: Silo) -> None:
    axes.axhline(silo.capacity_t, color=d.GREY, linestyle="--", linewidth=1, label="Capacity")
    axes.axhline(silo.min_t, color=d.RED, linestyle=":", linewidth=1.2, label="Safety stock")
    axes.set(title=d.short(silo.name, 80), ylabel="Stock (t)", ylim=(0, 1.08 * silo.capacity_t))
    d.thousands(axes.yaxis)


def silo_levels(case: Case, trace: Trace, weekly: WeeklyRecord | None, figure: Figure) -> None:
    """Each silo's level, beside the first weekly plan."""
    all_axes = silo_panels(case, figure)
    for name, axes in all_axes.items():
        _level(axes, case.axis, trace.opening.level_t[name], trace.silos[name].level_t)
        if weekly:
            midnights = case.axis.day_edges[1:]
            dates, planned_t = d.edge_dates(case.axis)[midnights], weekly.first_level_t[name][midnights - 1]
            style = "-" if case.axis.days > d.DETAILED_DAYS else "."
            axes.plot(dates, planned_t, style, color=d.ORANGE, label="First weekly plan, at midnight")
    d.legend_above(figure, *all_axes.values())


def grid_import(case: Case, trace: Trace, weekly: WeeklyRecord | None, figure: Figure) -> None:
    """The import, beside its limit and the planned peaks."""
    (axes,) = d.panels(figure, 1)
    edges = d.edge_dates(case.axis)
    shown = case.axis.day_edges if case.axis.days > d.DETAILED_DAYS else np.arange(len(edges))
    axes.stairs(
        np.maximum.reduceat(trace.import_kw, shown[:-1]),
        edges[shown],
        fill=True,
        color=d.BLUE,
        label="Import",
    )
    if case.tariff.limits_import:
        limit_kw = np.maximum.reduceat(case.tariff.import_limit_kw, shown[:-1])
        limit_kw[np.isinf(limit_kw)] = np.nan
        axes.stairs(limit_kw, edges[shown], baseline=None, color=d.RED, linestyle=":", label="Limit")
    for number, cap_kw in weekly.peak_cap_kw.items() if weekly else ():
        steps = case.tariff.demand_periods[number].steps
        axes.hlines(
            cap_kw,
            edges[steps[0]],
            edges[steps[-1] + 1],
            color=d.ORANGE,
            linewidth=2,
            label="Planned peak",
        )
    axes.set_ylabel("Power (kW)")
    d.thousands(axes.yaxis)
    d.time_axis(axes, case.axis)
    d.legend_above(figure, axes)
