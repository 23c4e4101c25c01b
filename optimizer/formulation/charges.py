"""The block of charges. k is a demand period, and t a step."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation import off_site, tiers  # noqa: F401 (they register their blocks)
from optimizer.formulation.bill import Bill, states_charge
from optimizer.formulation.power import Exchange, most_import_kw
from optimizer.formulation.settlement import add_settlement
from optimizer.formulation.statement import Statement
from optimizer.milp.model import UNBOUNDED, Data, Model, Pyomo, t
from optimizer.planning.peaks import PeakTerms, Ratchets
from optimizer.planning.window import Window
from scenarios.arrays import Floats
from scenarios.model.charges.energy import EnergyCharge, ExportCredit, FixedCharge
from scenarios.model.charges.events import Event
from scenarios.model.charges.peaks import PeakCharge
from scenarios.model.charges.periods import DemandPeriod


def add_charges(model: Statement, flows: Exchange) -> None:
    """Everything that the grid bills or pays."""
    structure, bill = model.structure, Bill(model, flows)
    add_billed_demand(model, len(structure.peaks), structure.ratchets, lambda window: window.peaks)
    for k in range(len(structure.peaks)):
        add_metered_peak(model, k, flows)
    bill.add_charges()
    if settlement := model.case.tariff.settlement:
        add_settlement(bill, settlement)
    if structure.has_events:
        add_demand_response(model, flows)


@states_charge(EnergyCharge)
def add_energy_charge(bill: Bill, charge: EnergyCharge) -> None:
    """price[t] · import[t], or −price[t] · export[t]"""
    register, sign = charge.register, -1 if isinstance(charge, ExportCredit) else 1
    for month in bill.months:
        bill.charge(charge.key, month, sign * bill.total(register, month))
    if not bill.months:
        bill.model.add_cost(sign * bill.flow(register))


@states_charge(FixedCharge)
def add_fixed_charge(bill: Bill, charge: FixedCharge) -> None:
    """No decision changes it."""


@states_charge(PeakCharge)
def add_demand_charges(bill: Bill, charge: PeakCharge) -> None:
    """cost[k](billed[k]) − cost[k](sunk[k]), spread over the months of period k"""
    for k in bill.own_peaks():
        amount, months = (
            _added_by_peak(bill, k) + _past_tolerance(bill.model, k),
            bill.model.structure.peaks[k].months,
        )
        bill.model.add_cost(amount)
        if months and bill.tariff.settlement:
            whole = bill.model.scalar("demand_charge", k)
            bill.model.require("demand_charge", (k,), whole == amount)
            for month in months:
                bill.added[charge.key, month] += (
                    bill.model.value("share", partial(_share_in, k, month)) * whole
                )


def _period(k: int, window: Window) -> DemandPeriod:
    return window.case.tariff.demand_periods[window.peaks[k].period]


def _share_in(k: int, month: int, window: Window) -> float:
    return float(np.mean(window.case.tariff.months.of_step[_period(k, window).steps] == month))


def _added_by_peak(bill: Bill, k: int) -> Pyomo:
    """With tiers, cost(x) = Σ (rate[j] − rate[j−1]) · max(0, x − first[j]). Declining ones need binary variables."""
    model, blocks = bill.model, bill.model.structure.peaks[k].tiers
    if not blocks:
        per_kw = model.value("charge", lambda window: window.peaks[k].charge_per_kw)
        return per_kw * (model.billed_kw(k) - model.value("sunk_kw", lambda window: window.peaks[k].sunk_kw))

    def apart(window: Window) -> float:
        return float(window.peaks[k].paid_kw + window.most_demand_kw.max() + blocks[-1][0])

    share = model.value("share", lambda w: w.peaks[k].share * _period(k, w).share_of_month)
    amount = -model.value("sunk", lambda w: w.peaks[k].share * _period(k, w).cost(w.peaks[k].sunk_kw))
    for j, ((_, before), (first_kw, rate)) in enumerate(pairwise([(0.0, 0.0), *blocks])):
        terms = [0, model.billed_kw(k) - first_kw]
        amount += (
            (rate - before) * share * bill.largest(("over_kw", k, j), terms, apart if rate < before else None)
        )
    return amount


def _past_tolerance(model: Statement, k: int) -> Pyomo:
    """jump[k] · passed[k], where billed[k] ≤ sunk[k] unless passed[k]"""
    if not model.structure.peaks[k].has_tolerance:
        return 0
    passed = model.scalar("past_tolerance", k, within=pyo.Binary)
    sunk_kw = model.value("sunk_kw", lambda window: window.peaks[k].sunk_kw)
    most_kw = model.value("most_kw", lambda w: max(w.peaks[k].paid_kw, w.most_demand_kw.max() + w.metered_kw))
    model.require("tolerance", (k,), model.billed_kw(k) <= sunk_kw + most_kw * passed)
    return model.value("jump", lambda window: window.peaks[k].jump) * passed


def add_billed_demand(
    model: Model[Data], count: int, ratchets: Ratchets, read: Callable[[Data], Sequence[PeakTerms]]
) -> None:
    """share[k,j] · peak[j] ≤ paid[k] + rise[k], which is billed[k]

    A period's share of its own peak is 1, and a ratchet gives it a share of earlier ones. The weekly model shares this.
    """
    var = model.var
    var.peak_kw, var.rise_kw = (pyo.Var(range(count), within=pyo.NonNegativeReals) for _ in range(2))
    paid_kw = model.parameter("paid_kw", count, lambda data: [terms.paid_kw for terms in read(data)])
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
