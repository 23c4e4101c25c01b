"""What planners may know of a case."""

from dataclasses import fields, replace

import numpy as np

from scenarios.arrays import reproducible
from scenarios.model.case import Case
from sim.policy import KnownCase
from sim.uncertainty.orders import expected_t_per_h


def known_case(case: Case) -> KnownCase:
    """What can be known of `case` before any forecast."""
    if isinstance(case, KnownCase):
        return case
    known, spec = (
        KnownCase(**{each.name: getattr(case, each.name) for each in fields(Case)}),
        case.uncertainty,
    )
    if spec.demand:
        demand = {silo: expected_t_per_h(case, spec.demand, silo) for silo in case.demand_t_per_h}
        known = replace(known, demand_t_per_h=demand)
    if spec.pv and case.climate and (spec.pv.model != "as_given" or spec.pv.forecast_rmse_per_kw):
        from sim.uncertainty.weather import expected_output_per_kw, usual_in_month  # brings in SciPy

        climate = case.climate
        known = replace(
            known,
            pv_output_per_kw=reproducible(expected_output_per_kw(case, spec.pv, climate)),
            climate=replace(climate, days_per_kw=climate.days_per_kw[:0], dates=climate.dates[:0]),
        )
        if (dips := case.within_step) and spec.pv.forecast_rmse_per_kw:
            deepest = reproducible(usual_in_month(case, climate, dips.extra_pv_share.min(axis=1)))
            shares = np.broadcast_to(deepest[:, None], dips.extra_pv_share.shape)
            known = replace(known, within_step=replace(dips, extra_pv_share=shares))
    return known
