"""How an operator runs a store: keep surplus PV and cheap power, and give it back when dear or over a limit."""

from collections.abc import Mapping

import numpy as np

from scenarios.arrays import Bools, Floats
from scenarios.model.assets import Store
from scenarios.model.case import Case

_ROUNDING = 1e-8
"""A price that lies just halfway, as a flat tariff often does, counts as cheap in any unit of money."""


def stores_by_rules(
    case: Case, span: slice, stored_kwh: Mapping[str, float], net_kw: Floats, ceiling_kw: Floats
) -> dict[str, Floats]:
    """By column, the set-points of the stores in `stored_kwh`. Each works on what those before it leave."""
    set_points = {}
    for store in (store for store in case.stores if store.name in stored_kwh):
        set_points[store.column] = _one_by_rules(
            case, store, span, stored_kwh[store.name], net_kw, ceiling_kw
        )
        net_kw = net_kw - set_points[store.column]
    return set_points


def _one_by_rules(
    case: Case, store: Store, span: slice, stored_kwh: float, net_kw: Floats, ceiling_kw: Floats
) -> Floats:
    """Set-points for the import `net_kw` that there would be without it. Charging never passes `ceiling_kw`."""
    step_h = case.axis.step_h
    price, day = case.tariff.price_per_kwh[span], case.axis.day[span]
    days = [day == number for number in np.unique(day)]
    valley, peak, dearest = np.hstack(
        [_hours_of_a_cycle(store, price[steps], net_kw[steps], ceiling_kw[steps], step_h) for steps in days]
    )
    over_kw = (net_kw - ceiling_kw).clip(0, store.power_kw)
    charge_kw = np.where(valley | over_kw.any() & ~peak, ceiling_kw - net_kw, -net_kw).clip(0, store.power_kw)
    discharge_kw = np.where(peak, net_kw.clip(0, store.power_kw), over_kw)
    first_kw = np.where(dearest, discharge_kw, over_kw)
    # What must be in store after each step, for the limits and the dearest hours ahead, and for the closing charge.
    closing_kwh = store.closing_kwh * (span.stop >= case.axis.steps)
    least_kwh = _reserve_kwh(store, over_kw - charge_kw, closing_kwh, step_h)
    reserve_kwh = np.where(dearest, least_kwh, _reserve_kwh(store, first_kw - charge_kw, closing_kwh, step_h))
    set_points_kw = np.zeros(len(net_kw))
    for step in range(len(net_kw)):
        spare_kw = max(store.power_to_gain_kw(reserve_kwh[step] - stored_kwh, step_h), over_kw[step])
        wanted_kw = min(discharge_kw[step], spare_kw) - charge_kw[step]
        room_kw, left_kw = (
            store.power_to_gain_kw(kwh - stored_kwh, step_h) for kwh in (store.energy_kwh, 0.0)
        )
        set_points_kw[step] = min(max(wanted_kw, room_kw), left_kw)
        stored_kwh += store.gain_kwh(set_points_kw[step], step_h)
    return set_points_kw


def charging_ceiling_kw(case: Case, span: slice, import_kw: Floats, hidden_peak_kw: Floats) -> Floats:
    """By step. Under a demand charge, a store is not charged over the peak that the machines set."""
    peak_kw = float((import_kw + hidden_peak_kw).max()) if case.tariff.demand_periods else np.inf
    return (peak_kw - hidden_peak_kw).clip(max=case.tariff.import_limit_kw[span])


def _hours_of_a_cycle(
    store: Store, price: Floats, net_kw: Floats, ceiling_kw: Floats, step_h: float
) -> Bools:
    """Of one day: the cheapest steps that fill it, the dearest that empty it, and those of them that come first."""

    def enough(best_first: Floats, power_kw: Floats) -> float:
        """The price at which the steps so far can move a whole charge."""
        order = np.argsort(best_first, kind="stable")
        moved_kwh = np.cumsum(power_kw.clip(0, store.power_kw)[order]) * step_h
        return float(price[order[min(int(np.searchsorted(moved_kwh, store.energy_kwh)), len(order) - 1)]])

    worth = (price - store.wear_cost_per_kwh) * store.efficiency**2  # of a kWh bought, if it is used then
    low, high = enough(price, ceiling_kw - net_kw), enough(-price, net_kw)
    middle = (price.min() + price.max()) / 2 + _ROUNDING * np.ptp(price)
    valley = (price <= min(low, middle)) & (price < worth.max())
    peak = (price >= high) & ~valley & (worth > price[valley].max(initial=price.min()))
    return np.array([valley, peak, peak & (price > high)])


def _reserve_kwh(store: Store, power_kw: Floats, closing_kwh: float, step_h: float) -> Floats:
    """By step, the charge after it from which the store can follow `power_kw` and end at `closing_kwh`."""
    reserve_kwh, needed_kwh = np.zeros(len(power_kw)), closing_kwh
    for step in reversed(range(len(power_kw))):
        reserve_kwh[step] = needed_kwh = min(max(needed_kwh, 0.0), store.energy_kwh)
        needed_kwh -= store.gain_kwh(power_kw[step], step_h)
    return reserve_kwh
