"""The block of charges. k is a demand period, and t a step."""

from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.power import Exchange, most_import_kw
from optimizer.formulation.statement import Statement
from optimizer.milp.model import UNBOUNDED, Data, Model, Pyomo, t
from optimizer.planning.peaks import PeakTerms, Ratchets
from optimizer.planning.window import Window
from scenarios.arrays import Floats
from scenarios.model.charges import Event


def add_charges(model: Statement, flows: Exchange) -> None:
    """Everything that the grid bills or pays."""
    structure = model.structure
    add_energy_charges(model, flows)
    add_demand_charges(model, structure.peaks, structure.ratchets, lambda window: window.peaks)
    for k in range(structure.peaks):
        add_metered_peak(model, k, flows)
    if structure.has_events:
        add_demand_response(model, flows)


def add_energy_charges(model: Statement, flows: Exchange) -> None:
    """price[t] · import[t] − export_price[t] · export[t]"""
    price = model.by_step("price", lambda window: window.case.tariff.price_per_kwh[window.span])
    export_price = model.by_step(
        "export_price", lambda window: window.case.tariff.export_price_per_kwh[window.span]
    )
    model.add_cost(model.step_h * price * flows.import_kw, -model.step_h * export_price * flows.export_kw)


def add_demand_charges(
    model: Model[Data], count: int, ratchets: Ratchets, read: Callable[[Data], Sequence[PeakTerms]]
) -> None:
    """share[k,j] · peak[j] ≤ paid[k] + rise[k], at charge[k] for each kW of rise

    A period's share of its own peak is 1, and a ratchet gives it a share of earlier ones. Every horizon prices its
    peaks here, the weekly one too.
    """
    var = model.var
    var.peak_kw, var.rise_kw = (pyo.Var(range(count), within=pyo.NonNegativeReals) for _ in range(2))
    paid_kw = model.parameter("paid_kw", count, lambda data: [terms.paid_kw for terms in read(data)])
    charge = model.parameter("charge", count, lambda data: [terms.charge_per_kw for terms in read(data)])
    model.add_cost(*(charge[k] * var.rise_kw[k] for k in range(count)))
    for k, j, share in (*((k, k, 1.0) for k in range(count)), *ratchets):
        model.require("billed_demand", (k, j), share * var.peak_kw[j] <= paid_kw[k] + var.rise_kw[k])


def _unmetered_kw(model: Statement, k: int) -> Pyomo:
    """0 where the meter is read for period k, and no limit elsewhere."""
    length = model.case.steps_per_demand_window
    return model.by_step(
        "unmetered_kw",
        lambda w: UNBOUNDED * ~(w.peaks[k].inside & ((w.start + np.arange(w.steps) + 1) % length == 0)),
    )


def add_metered_peak(model: Statement, k: int, flows: Exchange) -> None:
    """The mean import over the demand window that ends with t ≤ peak[k], for t in period k

    Where a step holds several windows, the highest of them counts, less the spare power that would cover a rise.
    """
    case, length = model.case, model.case.steps_per_demand_window
    ceiling_kw, metered_kw = model.var.peak_kw[k] + _unmetered_kw(model, k), flows.import_kw
    if length > 1:
        import_kw = model.variable("metered_kw", k)
        model.require("metered", (k,), import_kw[t] == flows.import_kw)
        so_far_kw = model.by_step(
            "so_far_kw", lambda w: w.metered_kw * (np.arange(w.steps) < length - w.start % length)
        )
        metered_kw = (pyo.quicksum(import_kw[t - n] for n in range(length)) + so_far_kw) / length
    model.require("peak", (k,), metered_kw <= ceiling_kw)
    if case.within_step or case.pv_forecast_errs:
        hidden_kw = model.by_step("hidden_peak_kw", lambda window: window.hidden_peak_kw)
        spare_kw = flows.export_kw + flows.dumped_kw + flows.unused_kw
        model.require("peak_within_step", (k,), flows.import_kw + hidden_kw - spare_kw <= ceiling_kw)


def add_demand_response(model: Statement, flows: Exchange) -> None:
    """shed[t] ≤ baseline[t] − import[t] if shedding[t], and 0 otherwise; short[t] ≥ committed[t] − shed[t]"""
    shed_kw, short_kw = model.variable("shed_kw")[t], model.variable("short_kw")[t]
    shedding = model.variable("shedding", within=pyo.Binary)[t]
    allowed_kw = _event_term(model, lambda e: e.baseline_kw) * shedding + most_import_kw(model) * (
        1 - shedding
    )
    model.require("shed", (), shed_kw + flows.import_kw <= allowed_kw)
    model.require("most_shed", (), shed_kw <= _event_term(model, lambda event: event.max_kw) * shedding)
    model.require("in_event", (), shedding <= _event_term(model, lambda event: 1))
    model.require(
        "committed_shed", (), short_kw >= _event_term(model, lambda event: event.committed_kw) - shed_kw
    )
    model.add_cost(
        model.step_h * _event_term(model, lambda event: event.penalty_per_kwh) * short_kw,
        -model.step_h * _event_term(model, lambda event: event.payment_per_kwh) * shed_kw,
    )


def _event_term(model: Statement, term: Callable[[Event], float]) -> Pyomo:
    def by_step(window: Window) -> Floats:
        values = np.zeros(window.steps)
        for event in window.case.events:
            values[event.steps_from(window.start)] = term(event)
        return values

    return model.by_step("event", by_step)
