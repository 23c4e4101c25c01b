"""The block of stores: the battery. η is the square root of the round trip, q a combination, and t a step."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from optimizer import tuning
from optimizer.formulation.hull import Combination, split
from optimizer.formulation.statement import Statement
from optimizer.milp.model import Pyomo, t
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.window import Window
from scenarios.model.assets import Battery


def add_battery(
    model: Statement, combinations: Sequence[Combination], battery: Battery
) -> list[tuple[Pyomo, Pyomo]]:
    """stored[t] = stored[t−1] + η · charge[t] − discharge[t] / η, between 0 and the capacity

    With hull rows, each combination has its share of the power, the capacity and the opening charge. Otherwise a
    mill that is partly on could recharge within the step. Returns the charge and the discharge by combination.
    """
    stored_kwh = model.variable("stored_kwh", most=battery.energy_kwh)
    before_kwh = stored_kwh[t - 1] + model.in_first(1, "stored_kwh", lambda window: window.battery_kwh)
    openings_kwh = split(
        model, combinations, ("opening_kwh",), before_kwh, [battery.energy_kwh] * len(combinations)
    )
    wear_per_kwh = model.by_step("wear_per_kwh", lambda window: planned_wear_per_kwh(window, battery))
    flows_kw, closings_kwh = [], []
    for q, opening_kwh in zip(combinations, openings_kwh, strict=True):
        charge_kw, discharge_kw = (
            model.variable(name, *q.index)[t] for name in ("charge_kw", "discharge_kw")
        )
        model.require("battery_power", q.index, charge_kw + discharge_kw <= battery.power_kw * q.share)
        model.add_cost(wear_per_kwh * model.step_h * discharge_kw)
        flows_kw.append((charge_kw, discharge_kw))
        closings_kwh.append(
            opening_kwh + model.step_h * (battery.efficiency * charge_kw - discharge_kw / battery.efficiency)
        )
        if q.index:
            model.require("battery_empty", q.index, closings_kwh[-1] >= 0)
            model.require("battery_full", q.index, closings_kwh[-1] <= battery.energy_kwh * q.share)
    model.require("battery_balance", (), stored_kwh[t] == pyo.quicksum(closings_kwh))
    add_closing_charge(model, battery)
    if model.structure.wasting_could_pay and battery.efficiency < 1:
        add_one_battery_direction(model, battery, *map(sum, zip(*flows_kw, strict=True)))
    return flows_kw


def planned_wear_per_kwh(window: Window, battery: Battery) -> float:
    """At least a trace, which keeps the battery from cycling where that would be free and of no use."""
    return max(battery.wear_cost_per_kwh, tuning.MIN_WEAR * dearest_per_kwh(window.case))


def add_closing_charge(model: Statement, battery: Battery) -> None:
    """stored[t] ≥ the window's closing charge in its last step; in the elastic model, less a priced shortfall"""
    least_kwh = model.by_step("closing_kwh", lambda w: w.closing_kwh * (np.arange(w.steps) == w.steps - 1))
    short_kwh = model.variable("uncharged_kwh")[t] if model.structure.elastic else 0
    model.require("closing_charge", (), model["stored_kwh",][t] + short_kwh >= least_kwh)
    price = model.by_step("uncharged", lambda window: tuning.TARGET_PRICE * dearest_per_kwh(window.case))
    model.add_cost(price / battery.efficiency * short_kwh)


def add_one_battery_direction(
    model: Statement, battery: Battery, charge_kw: Pyomo, discharge_kw: Pyomo
) -> None:
    """charge[t] = 0 or discharge[t] = 0"""
    charging = model.variable("charging", within=pyo.Binary)[t]
    model.require("charging", (), charge_kw <= battery.power_kw * charging)
    model.require("discharging", (), discharge_kw <= battery.power_kw * (1 - charging))
