"""The block of stores, such as the battery. η is the square root of the round trip, q a combination, and t a step."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from optimizer import tuning
from optimizer.formulation.hull import Combination, split
from optimizer.formulation.statement import Statement
from optimizer.milp.model import Pyomo, t
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.window import Window
from scenarios.model.assets import Store


def add_store(
    model: Statement, combinations: Sequence[Combination], place: int, store: Store
) -> list[tuple[Pyomo, Pyomo]]:
    """stored[t] = stored[t−1] + η · charge[t] − discharge[t] / η, between 0 and the capacity

    With hull rows, each combination has its share of the power, the capacity and the opening charge. Otherwise a
    mill that is partly on could recharge within the step. Returns the charge and the discharge by combination.
    """
    stored_kwh = model.variable("stored_kwh", store.name, most=store.energy_kwh)
    before_kwh = stored_kwh[t - 1] + model.in_first(1, "stored_kwh", lambda window: window.opening_kwh[place])
    openings_kwh = split(
        model, combinations, ("opening_kwh", store.name), before_kwh, [store.energy_kwh] * len(combinations)
    )
    wear_per_kwh = model.by_step("wear_per_kwh", lambda window: planned_wear_per_kwh(window, store))
    flows_kw, closings_kwh = [], []
    for q, opening_kwh in zip(combinations, openings_kwh, strict=True):
        at = (store.name, *q.index)
        charge_kw, discharge_kw = (model.variable(name, *at)[t] for name in ("charge_kw", "discharge_kw"))
        model.require("store_power", at, charge_kw + discharge_kw <= store.power_kw * q.share)
        model.add_cost(wear_per_kwh * model.step_h * discharge_kw)
        flows_kw.append((charge_kw, discharge_kw))
        closings_kwh.append(
            opening_kwh + model.step_h * (store.efficiency * charge_kw - discharge_kw / store.efficiency)
        )
        if q.index:
            model.require("store_empty", at, closings_kwh[-1] >= 0)
            model.require("store_full", at, closings_kwh[-1] <= store.energy_kwh * q.share)
    model.require("store_balance", (store.name,), stored_kwh[t] == pyo.quicksum(closings_kwh))
    add_closing_charge(model, place, store)
    if model.structure.wasting_could_pay and store.efficiency < 1:
        add_one_store_direction(model, store, *map(sum, zip(*flows_kw, strict=True)))
    return flows_kw


def planned_wear_per_kwh(window: Window, store: Store) -> float:
    """At least a trace, which keeps the store from cycling where that would be free and of no use."""
    return max(store.wear_cost_per_kwh, tuning.MIN_WEAR * dearest_per_kwh(window.case))


def add_closing_charge(model: Statement, place: int, store: Store) -> None:
    """stored[t] ≥ the window's closing charge in its last step; in the elastic model, less a priced shortfall"""
    least_kwh = model.by_step(
        "closing_kwh", lambda w: w.closing_kwh[place] * (np.arange(w.steps) == w.steps - 1)
    )
    short_kwh = model.variable("uncharged_kwh", store.name)[t] if model.structure.elastic else 0
    model.require(
        "closing_charge", (store.name,), model["stored_kwh", store.name][t] + short_kwh >= least_kwh
    )
    price = model.by_step("uncharged", lambda window: tuning.TARGET_PRICE * dearest_per_kwh(window.case))
    model.add_cost(price / store.efficiency * short_kwh)


def add_one_store_direction(model: Statement, store: Store, charge_kw: Pyomo, discharge_kw: Pyomo) -> None:
    """charge[t] = 0 or discharge[t] = 0"""
    charging = model.variable("charging", store.name, within=pyo.Binary)[t]
    model.require("charging", (store.name,), charge_kw <= store.power_kw * charging)
    model.require("discharging", (store.name,), discharge_kw <= store.power_kw * (1 - charging))
