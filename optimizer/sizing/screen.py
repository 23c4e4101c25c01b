"""The cheap model that guides the search: a year's bill if the plant's load stayed as it is."""

from dataclasses import replace

import numpy as np

from optimizer.operation import by_rules, operate
from scenarios.arrays import Floats
from scenarios.inputs.case import Case
from sim.batch.jobs import Record
from sim.bill import bill
from sim.trace import Trace
from sim.uncertainty.draw import draw_future

_POINTS = 241


def screen_bills(case: Case, max_pv_kw: float) -> Record:
    """The bill at each capacity of `grid_kw`, for the load of rule-based operation without PV."""
    case, future = by_rules(replace(case, battery=None)), draw_future(case, 1)
    trace = operate(case, future).trace
    bills = [
        bill(case, _fixed_load_supply(case, trace, pv_kw * future.pv_output_per_kw)).total
        for pv_kw in grid_kw(max_pv_kw)
    ]
    return Record({"highest_load_kw": float(trace.load_kw.max())}, {"bills": np.array(bills)})


def grid_kw(max_pv_kw: float) -> Floats:
    """Capacities from 0 to `max_pv_kw`, closer together at the low end."""
    return max_pv_kw * np.linspace(0, 1, _POINTS) ** 2


def _fixed_load_supply(case: Case, trace: Trace, pv_kw: Floats) -> Trace:
    """`trace` with its load as it was, met with `pv_kw` wherever that pays."""
    tariff = case.tariff
    net_kw = trace.load_kw - trace.whr_kw - trace.whr_vented_kw
    penalty = tariff.curtailment_penalty_per_kwh
    on_site_kw = np.minimum(pv_kw, net_kw.clip(min=0)) * (tariff.price_per_kwh + penalty >= 0)
    import_kw = net_kw.clip(min=0) - on_site_kw
    exports = (import_kw == 0) & (tariff.export_price_per_kwh + penalty >= 0)
    export_kw = (pv_kw - net_kw).clip(0, tariff.export_limit_kw) * exports
    pv_used_kw = on_site_kw + (export_kw + net_kw.clip(max=0)).clip(min=0)
    return replace(
        trace, pv_available_kw=pv_kw, pv_used_kw=pv_used_kw, import_kw=import_kw, export_kw=export_kw
    )
