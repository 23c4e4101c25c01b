"""Charts of a sizing study."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimizer.sizing.years import MONTHLY_KWH, NOTHING, source_kinds
from sunkiln.render import drawing as d
from sunkiln.render.page import Chart, Table, number, percent, rough
from sunkiln.render.plant_tables import plant_tables
from sunkiln.render.trace_charts import silo_panels, silo_panels_height_in, source_looks
from sunkiln.studies.size.findings import SizeFindings
from sunkiln.studies.size.money_tables import cash_flow_table, economics_table
from sunkiln.studies.size.page import design_words, sensitivity_table

_LEAST_DRAWN_MWH = 1e-6
"""Less is rounding noise, and earns no place in the legend."""
_SWING_WORDS: dict[str, tuple[str, Callable[[float], str]]] = {
    "electricity_prices": ("Electricity prices", lambda factor: f"{factor - 1:+.0%}"),
    "pv_yield": ("PV yield", lambda factor: f"{factor - 1:+.0%}"),
    "pv_cost_per_kw": ("PV price per kW", number),
    "pv_om_per_kw_year": ("O&M per kW", number),
    "battery_cost_per_kwh": ("Battery price per kWh", number),
    "carbon_price_per_t": ("Carbon price per t", number),
    "discount_rate": ("Discount rate", percent),
    "price_escalation_per_year": ("Price escalation", percent),
    "lifetime_years": ("Lifetime in years", number),
}


def size_evidence(findings: SizeFindings) -> list[Table | Chart]:
    """The cost curve, the best design's cash, energy and stock, and the tables behind them."""
    case = findings.case
    unbuilt = replace(
        case, pv_kw=0.0, battery=None if findings.search.study.options.battery else case.battery
    )
    alike = (
        f"Life-cycle costs within {rough(findings.certainty.tolerance)} {case.currency}, "
        "the schedules' own uncertainty, "
        "cannot be told apart"
        + (", nor those within the spread of the futures." if findings.search.study.futures > 1 else ".")
    )
    blocks: list[Table | Chart] = [
        Chart("Life-cycle cost by capacity", alike, partial(_cost_curve, findings), 3.6)
    ]
    if findings.finance.investment:
        blocks.append(
            Chart("Cash flow to expect, against building nothing", "", partial(_cash_flow, findings))
        )
    if findings.swings:
        caption = (
            "One input at a time, at the recommended size. The swings are round figures, not probabilities."
        )
        height_in = 1 + 0.35 * len(findings.swings)
        blocks.append(Chart("What moves the NPV to expect", caption, partial(_tornado, findings), height_in))
    if not findings.quick:
        which = f"With {design_words(findings.best)}" + (
            ", in the first future." if findings.search.study.range_futures > 1 else "."
        )
        blocks += [
            Chart("Energy by month", which, partial(_monthly_energy, findings)),
            Chart(
                "Stock through the run",
                f"{which} Levels at midnight.",
                partial(_stock, findings),
                silo_panels_height_in(case),
            ),
        ]
    return [
        *blocks,
        sensitivity_table(findings),
        cash_flow_table(findings),
        economics_table(findings),
        *plant_tables(unbuilt),
    ]


def _cost_curve(findings: SizeFindings, figure: Figure) -> None:
    (axes,) = d.panels(figure, 1)
    search, table = findings.search, findings.candidates
    capacities_kw, costs = search.curve(search.appraisal(), NOTHING, max(search.runs).pv_kw)
    scale, unit = d.money_scale(costs.max(), findings.case.currency)
    axes.axvspan(
        findings.certainty.low_kw,
        findings.certainty.high_kw,
        color=d.SKY,
        alpha=0.25,
        label="Cannot be told apart",
    )
    axes.plot(capacities_kw, costs / scale, color=d.GREY, linewidth=1.2, label="Interpolated")
    more = "With more than PV" if findings.further_sizes(NOTHING) else "With a battery"
    for has_more, rows in table.groupby(np.array([design.rest != NOTHING for design in sorted(search.runs)])):
        marker, colour, label = ("s", d.ORANGE, more) if has_more else ("o", d.BLUE, "Simulated")
        axes.plot(rows["pv_kw"], rows["life_cycle_cost"] / scale, marker, color=colour, label=label)
    axes.plot(
        findings.best.pv_kw,
        table["life_cycle_cost"].min() / scale,
        "*",
        color=d.RED,
        markersize=14,
        label="Best",
    )
    axes.set(xlabel="PV capacity (kW)", ylabel=f"Life-cycle cost ({unit})")
    d.thousands(axes.xaxis, axes.yaxis)
    d.legend_above(figure, axes)


def _cash_flow(findings: SizeFindings, figure: Figure) -> None:
    (axes,) = d.panels(figure, 1)
    cash = findings.expected_cash_flow
    scale, unit = d.money_scale(cash["net"].abs().max(), findings.case.currency)
    axes.bar(cash.index, cash["net"] / scale, color=d.BLUE, label="Net cash in the year")
    axes.plot(
        cash.index,
        cash["discounted_total"] / scale,
        color=d.RED,
        marker=".",
        label="Discounted running total",
    )
    axes.axhline(0, color=d.INK, linewidth=0.8)
    axes.set(xlabel="Year", ylabel=f"Cash ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    d.thousands(axes.yaxis)
    d.legend_above(figure, axes)


def _tornado(findings: SizeFindings, figure: Figure) -> None:
    (axes,) = d.panels(figure, 1)
    table, npv = findings.tornado, findings.expected_finance.npv
    ends = table[["npv_at_low", "npv_at_high"]]
    scale, unit = d.money_scale(np.abs(ends.to_numpy()).max(), findings.case.currency)
    for column, colour, label in (
        ("npv_at_low", d.ORANGE, "Input lower"),
        ("npv_at_high", d.BLUE, "Input higher"),
    ):
        axes.barh(table.index, (table[column] - npv) / scale, left=npv / scale, color=colour, label=label)
    axes.axvline(npv / scale, color=d.INK, linewidth=0.8)
    labels = []
    for swing in findings.swings:
        name, words = _SWING_WORDS[swing.key]
        labels.append(f"{name}: {words(swing.low)} to {words(swing.high)}")
    axes.set_yticks(table.index, labels)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    axes.set(xlabel=f"NPV ({unit})")
    d.thousands(axes.xaxis)
    d.legend_above(figure, axes)


def _monthly_energy(findings: SizeFindings, figure: Figure) -> None:
    (axes,) = d.panels(figure, 1)
    study = findings.search.study
    built = study.options.built(study.case, findings.best)
    keys = (*MONTHLY_KWH, *source_kinds(built))
    mwh = dict(zip(keys, findings.search.runs[findings.best][0][0].arrays["monthly_kwh"] / 1000, strict=True))
    months = np.unique(findings.case.axis.calendar_month).astype("datetime64[M]")
    place, under = np.arange(len(months)), np.zeros(len(months))
    for key, label, colour in (
        *source_looks(built),
        ("pv_on_site", "PV", d.ORANGE),
        ("import", "Grid", d.BLUE),
        ("pv_curtailed", "PV curtailed", d.YELLOW),
    ):
        if mwh[key].max() > _LEAST_DRAWN_MWH:
            axes.bar(place, mwh[key], bottom=under, color=colour, label=label)
            under = under + mwh[key]
    if mwh["export"].any():
        axes.bar(place, -mwh["export"], color=d.PURPLE, label="Export")
    every = -(-len(months) // 12)
    axes.set_xticks(place[::every], [str(month) for month in months[::every]])
    axes.set(xlabel="Month", ylabel="Energy (MWh)", xlim=(-0.6, max(len(months), 6) - 0.4))
    axes.grid(False, axis="x")
    d.thousands(axes.yaxis)
    d.legend_above(figure, axes)


def _stock(findings: SizeFindings, figure: Figure) -> None:
    case, arrays = findings.case, findings.search.runs[findings.best][0][0].arrays
    all_axes = silo_panels(case, figure)
    midnights = d.edge_dates(case.axis)[case.axis.day_edges[1:]]
    for place, axes in enumerate(all_axes.values()):
        if "daily_plan_t" in arrays:
            axes.plot(
                midnights,
                arrays["daily_plan_t"][place],
                color=d.ORANGE,
                linewidth=2,
                label="First weekly plan",
            )
        axes.plot(midnights, arrays["daily_level_t"][place], color=d.BLUE, linewidth=1, label="Level")
    d.legend_above(figure, *all_axes.values())
