"""PV output per kW, from whichever source the scenario names."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats, reproducible
from scenarios.build.series import on_axis
from scenarios.checks.array import array_warnings, clock_warnings
from scenarios.diagnostics import Diagnostics
from scenarios.model.axis import TimeAxis, build_axis
from scenarios.model.samples import Samples
from scenarios.readers.units import Quantity
from scenarios.schema.scenario import Scenario


@dataclass(frozen=True, eq=False)
class PvOutput:
    """PV output per kW in each step, with what random futures are drawn from."""

    per_kw: Floats
    clear_per_kw: Floats | None = None
    """Under a clear sky, where that is modelled."""
    known: Samples | None = None
    """All that a weather file holds, which may be far more than the run."""


def pv_output(scenario: Scenario, axis: TimeAxis, diagnostics: Diagnostics) -> PvOutput:
    """A fault is noted in `diagnostics`, and gives zeros."""
    pv = scenario.pv
    if pv is not None and pv.output_per_kw is not None:
        return PvOutput(
            on_axis(pv.output_per_kw, Quantity.PV_PER_KW, axis, diagnostics, "pv", "output_per_kw")
        )
    if pv is not None and pv.weather is not None:
        from scenarios.build.weather import weather_output  # brings in pvlib

        with diagnostics.about("pv", "weather"):
            per_kw, known = weather_output(pv, pv.weather, axis, diagnostics)
            return PvOutput(per_kw, known=known)
    elif pv is not None:
        from scenarios.pv.day_types import day_type_output_per_kw

        assert pv.site
        diagnostics.warnings += [*array_warnings(pv, pv.site), *clock_warnings(pv.site, axis)]
        diagnostics.assumptions.append(
            "PV output is a share of a clear day's, set by the day's type: it is modelled, not measured."
        )
        with diagnostics.about("pv", "site"):
            return PvOutput(*day_type_output_per_kw(pv, axis, scenario.seed))
    return PvOutput(np.zeros(axis.steps))


def shuffled_outputs(scenario: Scenario, axis: TimeAxis, count: int) -> list[Floats]:
    """Where the seed sets the order of the days: the output per kW under so many other seeds. Otherwise none."""
    if not (scenario.pv and scenario.pv.day_shares and scenario.pv.site) or scenario.pv.days:
        return []
    seeds = np.random.default_rng(scenario.seed).integers(2**31, size=count).tolist()
    others = (scenario.model_copy(update={"seed": seed}) for seed in seeds)
    return [reproducible(pv_output(other, axis, Diagnostics(other)).per_kw) for other in others]


def yearly_yield_kwh_per_kw(scenario: Scenario, axis: TimeAxis) -> float | None:
    """Over the calendar year in which the run begins, or else the year from its start. None if neither is known."""
    for first_day in (dt.date(axis.first_day.year, 1, 1), axis.first_day):
        year, diagnostics = build_axis(first_day, 365, 60, axis.timezone), Diagnostics(scenario)
        per_kw = pv_output(scenario, year, diagnostics).per_kw
        if not diagnostics.problems:
            return float(per_kw.sum()) * year.step_h
    return None
