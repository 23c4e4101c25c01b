"""What a plan does about a PV forecast that errs: a margin under the peak, and a band in which the plan stands."""

from dataclasses import replace

import numpy as np

from optimizer import tuning
from optimizer.planning.fixed_load import Run
from optimizer.planning.window import Window
from scenarios.model.case import Case
from scenarios.model.schedule import CURTAIL_COLUMN
from sim.policy import Plan, Watch


def closing_buffers_t(case: Case) -> dict[str, float]:
    """How far plans aim beyond the closing stock. Otherwise only a new peak could make up for a last cloud."""
    if not (case.pv_forecast_errs and case.tariff.demand_periods):
        return {}
    silos = [case.silos[unit.output] for unit in case.mills if not unit.is_fixed]
    return {
        s.name: min(tuning.BUFFER_H * case.draw_t_per_h(s.name), (s.capacity_t - max(s.min_t, s.final_t)) / 2)
        for s in silos
    }


def watched(window: Window, plan: Plan) -> Plan:
    """`plan` with the peak that it keeps under, and the PV for which it stands."""
    case, steps = window.case, plan.steps
    if not (case.pv_forecast_errs or case.control.demand_controller):
        return plan
    runs = [
        Run.of(unit, unit.own(plan.commands[unit.machine]), window.bounds[unit.name].state)
        for unit in window.free
    ]
    pv_kw = window.solar_kw[:steps]
    others_kw = window.merit_order.flexible_kw[:steps] - pv_kw
    stores_kw = sum(plan.set_points[store.column][:steps] for store in case.stores)
    load_kw = window.fixed_load_kw[:steps] + sum(run.net_load_kw(case) for run in runs) - stores_kw
    peak_kw = np.full(steps, np.inf)
    for terms in window.peaks:
        inside = terms.inside[:steps]
        planned_kw = (load_kw - others_kw - pv_kw + window.hidden_peak_kw[:steps])[inside].max(
            initial=terms.paid_kw
        )
        peak_kw[inside] = peak_kw[inside].clip(max=planned_kw)
    allowance_kw = plan.set_points.get(CURTAIL_COLUMN, 0 * pv_kw)[:steps]
    peak_kw = np.maximum(
        peak_kw, allowance_kw * np.isfinite(peak_kw) if np.isfinite(allowance_kw).all() else 0
    )
    limit_kw = np.minimum(peak_kw, window.merit_order.import_limit_kw[:steps])
    mills = [run for run in runs if run.unit.power_kw]
    share = tuning.CLOSE_DEPARTURE_SHARE if case.control.follow_pv_closely else tuning.DEPARTURE_SHARE
    worth_kw = share * max((run.unit.power_kw for run in mills), default=np.inf)
    some_on, some_off = (np.any([(run.commands > 0) == on for run in mills], axis=0) for on in (True, False))
    # Less sun matters where it sets a peak or was to carry a mill. More matters where it could carry another.
    least_kw = np.maximum(
        np.minimum(pv_kw, load_kw) - worth_kw, np.minimum(load_kw - others_kw - limit_kw, pv_kw)
    )
    most_kw = np.maximum(pv_kw, load_kw) + worth_kw
    return replace(
        plan, watch=Watch(peak_kw, np.where(some_on, least_kw, 0.0), np.where(some_off, most_kw, np.inf))
    )
