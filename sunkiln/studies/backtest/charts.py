"""Charts of a backtest."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from optimizer.backtest.fitted import by_clock_hour
from scenarios.arrays import DAY_S
from sunkiln.render import drawing as d
from sunkiln.render.page import Chart, Table
from sunkiln.render.plant_tables import plant_tables
from sunkiln.render.trace_charts import machine_states
from sunkiln.studies.backtest.findings import BacktestFindings

_SHOWN_DAYS = 14
"""More would hide the steps that the fit rests on."""


def backtest_evidence(findings: BacktestFindings) -> list[Table | Chart]:
    """The load beside its fit, and the plant's own hours beside the new ones."""
    case, found = findings.case, findings.rescheduled
    caption = f"The first {_SHOWN_DAYS} days. load.csv has all." if case.axis.days > _SHOWN_DAYS else ""
    height_in = 3.4 + 0.25 * len(findings.fit.running)
    blocks: list[Table | Chart] = [
        Chart("The load and its fit", caption, partial(_load, findings), height_in)
    ]
    if found:
        states = partial(machine_states, found.case, found.operation.trace)
        blocks.append(Chart("The mean day's import", "", partial(_mean_day, findings), 2.8))
        blocks.append(Chart("When machines would have run", "", states, 1.2 + 0.3 * len(case.units)))
    return [*blocks, *plant_tables(case)]


def _load(findings: BacktestFindings, figure: Figure) -> None:
    fit, axis, edges_s = findings.fit, findings.case.axis, findings.metered.edges_s
    top, bottom = d.panels(figure, 2, sharex=True, height_ratios=[10, 1 + len(fit.running)])
    shown = axis.over(slice(0, int(np.searchsorted(axis.day, _SHOWN_DAYS))))
    count = int(np.searchsorted(edges_s, shown.edges_s[-1]))
    edges = d.edge_dates(axis)[0] + (edges_s[: count + 1] - edges_s[0]) / DAY_S
    top.stairs(fit.load_kw[:count], edges, fill=True, color=d.SKY, label="Load")
    top.stairs(fit.fitted_kw[:count], edges, baseline=None, color=d.INK, linewidth=0.7, label="Fit")
    top.stairs(fit.base_kw[:count], edges, baseline=None, color=d.ORANGE, label="Base load")
    top.set_ylabel("Power (kW)")
    for row, share in enumerate(fit.running.values()):
        bottom.stairs(row + 0.4 - 0.8 * share[:count], edges, baseline=row + 0.4, fill=True, color=d.BLUE)
    bottom.set_yticks(range(len(fit.running)), [d.short(name) for name in fit.running])
    bottom.invert_yaxis()
    bottom.grid(False)
    d.thousands(top.yaxis)
    d.time_axis(bottom, shown)
    d.legend_above(figure, top)


def _mean_day(findings: BacktestFindings, figure: Figure) -> None:
    assert findings.rescheduled
    case, hours = findings.case, np.arange(25)
    top, bottom = d.panels(figure, 2, sharex=True, height_ratios=[3, 1])
    was_kw, now_kw = findings.metered.grid.import_kw, findings.rescheduled.operation.trace.import_kw
    top.stairs(by_clock_hour(case, was_kw), hours, fill=True, color=d.GREY, alpha=0.5, label="Metered")
    top.stairs(
        by_clock_hour(case, now_kw), hours, baseline=None, color=d.BLUE, linewidth=2, label="Scheduled"
    )
    bottom.stairs(by_clock_hour(case, case.tariff.listed_price_per_kwh), hours, baseline=None, color=d.INK)
    top.set_ylabel("Power (kW)")
    bottom.set(
        xlabel="Local hour of the day",
        ylabel=f"Price\n({case.currency}/kWh)",
        xlim=(0, 24),
        xticks=hours[::3],
    )
    d.thousands(top.yaxis)
    d.legend_above(figure, top)
