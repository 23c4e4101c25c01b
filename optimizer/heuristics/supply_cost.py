"""What loads cost in a window, for heuristics that try many."""

from collections.abc import Sequence

import numpy as np

from optimizer.planning.peaks import PeakTerms
from optimizer.planning.window import Window
from scenarios.arrays import Floats
from scenarios.model.charges.events import event_cost_per_h, shedding_allowance_kw
from scenarios.model.merit_order import MeritOrder


def free_import_kw(window: Window, peaks: Sequence[PeakTerms]) -> Floats:
    """By step, the import that raises no demand charge."""
    free_kw = np.full(window.steps, np.inf)
    for terms in peaks:
        free_kw = np.where(terms.inside, free_kw.clip(max=terms.paid_kw), free_kw)
    return free_kw


def step_cost(
    window: Window, order: MeritOrder, load_kw: Floats, peaks: Sequence[PeakTerms], over_per_kw: float
) -> Floats:
    """By step, with `over_per_kw` for import over its limit, and up to as much for import over a paid peak.

    Sources that are dearer than the grid hold that peak, and shed in an event where the payment covers their fuel.
    """
    case, least_kw = window.case, load_kw - order.flexible_kw

    allowance_kw = free_import_kw(window, peaks)
    if case.events:
        allowance_kw = shedding_allowance_kw(case.events, window.start, order, load_kw, allowance_kw)
    flows = order.dispatch(load_kw, allowance_kw)
    cost = order.cost_of(flows) + (
        event_cost_per_h(case.events, window.start, flows.import_kw) if case.events else 0
    )
    cost = (cost + sum(source.standing_cost_per_h for source in order.sources)) * case.axis.step_h
    if case.tariff.limits_import:
        cost += over_per_kw * (least_kw - order.import_limit_kw).clip(min=0)
    for terms in peaks:
        over_kw = (least_kw + window.hidden_peak_kw - terms.paid_kw).clip(min=0) * terms.inside
        cost += min(over_per_kw, terms.charge_per_kw) * over_kw
    return np.asarray(cost)
