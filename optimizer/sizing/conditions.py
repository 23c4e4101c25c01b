"""The conditions under which candidates are ranked: those that the plant is to expect."""

from dataclasses import replace

from optimizer.closed_loop import plans_weekly, with_control
from optimizer.planning.clouds import closing_buffers_t
from scenarios.build.case import build_case
from scenarios.model.case import Case
from scenarios.schema.scenario import Scenario
from scenarios.schema.uncertainty import PvUncertainty, Uncertainty
from sim.uncertainty.failures import availability

USUAL_FORECAST_RMSE_PER_KW = 0.12
"""A day ahead. Larson et al., Renewable Energy 91 (2016), report 0.10 to 0.14."""


def with_forecast_error(uncertainty: Uncertainty, rmse_per_kw: float | None = None) -> Uncertainty:
    """With that error in PV forecasts. Default: its own, or else the usual one."""
    pv = uncertainty.pv or PvUncertainty(model="as_given")
    if rmse_per_kw is None:
        rmse_per_kw = pv.forecast_rmse_per_kw or USUAL_FORECAST_RMSE_PER_KW
    erring = pv.model_copy(update={"forecast_rmse_per_kw": rmse_per_kw})
    return uncertainty.model_copy(update={"pv": erring if rmse_per_kw or uncertainty.pv else None})


def to_expect(scenario: Scenario, case: Case) -> Case:
    """`case` with the usual forecast error and its machines' breakdowns, where the scenario is silent on them."""
    expected = given = case.uncertainty
    if not (given.pv and "forecast_rmse_per_kw" in given.pv.model_fields_set):
        expected = with_forecast_error(given)
    if "breakdowns" not in given.model_fields_set and any(
        availability(machine) < 1 for machine in case.machines.values()
    ):
        expected = expected.model_copy(update={"breakdowns": True})
    if case.climate is None:  # forecast errors are drawn from it
        case = replace(
            case, climate=build_case(scenario.model_copy(update={"uncertainty": expected})).climate
        )
    return replace(case, uncertainty=expected)


def what_matters(case: Case) -> Case:
    """Without the uncertainty that cannot change its run, so that equal runs are made once."""
    pv = case.uncertainty.pv
    decides = case.stores or not all(unit.is_fixed for unit in case.units.values())
    if pv and case.solar_kw and (pv.model != "as_given" or (pv.forecast_rmse_per_kw and decides)):
        return case
    return replace(
        case,
        uncertainty=case.uncertainty.model_copy(update={"pv": None}),
        climate=None,
        pv_output_per_kw=case.pv_output_per_kw * bool(case.solar_kw),
    )


def as_if_repeated(case: Case) -> Case:
    """With the buffer against clouds that its plans close with in its silos from the start.

    Otherwise each of a year's short runs would make that stock anew, with spare PV, and be credited its mean price.
    """
    if case.control.policy != "optimize" or not plans_weekly(case):
        return case
    level_t = dict(case.opening.level_t)
    for name, buffer_t in closing_buffers_t(case).items():
        level_t[name] += min(buffer_t, (case.silos[name].capacity_t - level_t[name]) / 2)
    return replace(case, opening=replace(case.opening, level_t=level_t))


def at_useful_effort(case: Case) -> Case:
    """With breakdowns, at the fast effort unless the scenario states one. Their luck outweighs what more would find."""
    if case.uncertainty.breakdowns and case.control.mip_gap and "effort" not in case.control.model_fields_set:
        return with_control(case, effort="fast")
    return case
