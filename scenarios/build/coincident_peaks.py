"""The grid's peaks and the alerts for them, on the axis."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.base import Charge
from scenarios.model.charges.coincident_peaks import CoincidentPeaks
from scenarios.schema.power import GridSpec


def coincident_peaks(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """A peak is as likely in one hour of an alert as in another."""
    if (spec := grid.coincident_peaks) is None:
        return
    per_kw, peak_h = spec.per_kw_year / spec.count / grid.power_factor, spec.peak_minutes / 60
    inside = [
        shares for peak in set(spec.peaks) if (shares := _shares(axis, axis.position(peak), peak_h)).any()
    ]
    with diagnostics.about("grid", "coincident_peaks", "peaks"):
        if len(set(spec.peaks)) < len(spec.peaks):
            raise InputError("names a time twice. Give each peak once.")
    if outside := len(spec.peaks) - len(inside):
        diagnostics.assumptions.append(
            f"Of the coincident peaks, {outside} fall outside this run and are not billed."
        )
    if len(inside) > spec.count * math.ceil(axis.days / 366):
        diagnostics.warnings.append(
            f"The run holds {len(inside)} coincident peaks, though a year has {spec.count}. Each is billed."
        )
    if inside and not spec.alerts:
        diagnostics.warnings.append(
            "No plan can avoid the coincident peaks, as they have no alerts. Add some."
        )
    alerted, expected, noticed = (
        np.zeros(axis.steps),
        np.zeros(axis.steps),
        np.zeros(axis.steps, dtype=np.int64),
    )
    for number, alert in enumerate(spec.alerts):
        with diagnostics.about("grid", "coincident_peaks", "alerts", number):
            shares = _shares(axis, begin := axis.position(alert.start), alert.hours)
            if not shares.any():
                raise InputError(
                    f"lies outside the period, which has {axis.days} days from {axis.first_day}. "
                    "Correct its start, or remove it."
                )
            if (alerted := alerted + shares).max() > 1 + 1e-9:
                alerted -= shares
                raise InputError("overlaps an earlier alert. Join them into one, with one chance.")
            expected += alert.chance * per_kw / alert.hours * shares
            notice = 0 if alert.notice_h is None else math.ceil(begin - alert.notice_h / axis.step_h - 1e-9)
            noticed[shares > 0] = min(max(notice, 0), int(shares.nonzero()[0][-1]))
    yield CoincidentPeaks(
        per_kw / peak_h * sum(inside, np.zeros(axis.steps)),
        alert_per_kwh=expected,
        noticed_step=noticed,
        terms=f"{spec.per_kw_year:,.6g} {diagnostics.scenario.currency} per kW and year over {spec.count} peaks. "
        f"The run holds {len(inside)}, and {len(spec.alerts)} alerts",
    )


def with_alerts_in(grid: GridSpec, axis: TimeAxis) -> GridSpec:
    """Without the alerts outside `axis`, for a run that is moved to other days than the scenario's."""
    if (spec := grid.coincident_peaks) is None:
        return grid
    alerts = tuple(each for each in spec.alerts if _shares(axis, axis.position(each.start), each.hours).any())
    return grid.model_copy(update={"coincident_peaks": spec.model_copy(update={"alerts": alerts})})


def _shares(axis: TimeAxis, begin: float, hours: float) -> Floats:
    """By step, how much of it lies in so many hours from the position `begin`."""
    return np.diff(np.arange(axis.steps + 1.0).clip(begin, begin + hours / axis.step_h))
