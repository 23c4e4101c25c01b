"""The weekly model's battery. It carries nothing from week to week, but it bears on each month's peak."""

import pyomo.environ as pyo

from optimizer.program import Model
from optimizer.weekly.layout import Layout
from scenarios.inputs.equipment import Battery


def add_battery(model: Model, layout: Layout, battery: Battery) -> None:
    """Σ excess[q,c] · mix_h[q,c] ≤ discharge[c] ≤ the cell's import, and η² · Σ charge = Σ discharge in each bucket

    excess is a mix's import over its budget. Each flow is at most what the battery can move in the cell's stretches.
    """
    given = model.given
    model.charge_kwh, model.discharge_kwh = (
        pyo.Var(model.cells, within=pyo.NonNegativeReals) for _ in range(2)
    )
    given.movable_kwh, given.price = pyo.Var(model.cells), pyo.Var(model.cells)
    given.excess_kw, given.import_kw = pyo.Var(model.mixes, model.cells), pyo.Var(model.mixes, model.cells)
    model.upper_bounds |= {"charge_kwh": "movable_kwh", "discharge_kwh": "movable_kwh"}
    for c in model.cells:
        discharge_kwh = model.discharge_kwh[c]
        model.rules.add(
            discharge_kwh >= pyo.quicksum(given.excess_kw[q, c] * model.mix_h[q, c] for q in model.mixes)
        )
        model.rules.add(
            discharge_kwh <= pyo.quicksum(given.import_kw[q, c] * model.mix_h[q, c] for q in model.mixes)
        )
        model.costs.append(
            given.price[c] * (model.charge_kwh[c] - discharge_kwh) + battery.wear_cost_per_kwh * discharge_kwh
        )
    for cells in model.cells_of:
        model.rules.add(
            pyo.quicksum(battery.efficiency**2 * model.charge_kwh[c] - model.discharge_kwh[c] for c in cells)
            == 0
        )
