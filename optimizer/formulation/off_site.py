"""The block of power from elsewhere. s is a slot, b the slot of a bank, and t a step."""

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.bill import Bill, states_charge
from optimizer.formulation.power import most_import_kw
from optimizer.milp.model import t
from scenarios.model.charges.energy import ENERGY
from scenarios.model.charges.off_site import (
    BANKED_KWH,
    CREDIT,
    LAPSED,
    UNPAID,
    UNPAID_KWH,
    USE_KWH,
    WHEELING,
    Bank,
    OffSite,
)


@states_charge(OffSite)
def add_off_site(bill: Bill, charge: OffSite) -> None:
    """Each credited kWh saves the grid's price and pays wheeling. No decision changes what the farms are paid."""
    add_crediting(bill, charge)
    if not bill.months:
        bill.model.add_cost(bill.flow(WHEELING) - bill.flow(CREDIT))
    for month in bill.months:
        if charge.bank:
            add_bank(bill, charge, charge.bank, month)
        else:
            bill.charge(ENERGY, month, -bill.total(CREDIT, month))
            bill.charge(WHEELING, month, bill.total(WHEELING, month))


def add_crediting(bill: Bill, charge: OffSite) -> None:
    """credited[t] = min(import[t], arriving[t]). That needs a binary variable only if crediting less could pay."""
    model, import_kw = bill.model, bill.flows.import_kw
    # It is a variable so that the capacity model can set it free.
    arriving_kw, credited_kw = model.variable("arriving_kw")[t], model.variable("credited_kw")[t]
    given_kw = model.by_step("arriving_kw", lambda window: window.case.tariff.arriving_kw[window.span])
    model.require("arriving", (), arriving_kw == given_kw)
    model.require("credited_of_arrivals", (), credited_kw <= arriving_kw)
    model.require("credited_of_import", (), credited_kw <= import_kw)
    if _banking_could_pay_more(charge):
        has_surplus = model.variable("has_surplus", within=pyo.Binary)[t]
        model.require("all_arrivals_credited", (), credited_kw >= arriving_kw - given_kw * has_surplus)
        model.require(
            "all_import_credited", (), credited_kw >= import_kw - most_import_kw(model) * (1 - has_surplus)
        )
    bill.flows_kw |= {"credited": credited_kw, "surplus": arriving_kw - credited_kw}


def _banking_could_pay_more(charge: OffSite) -> bool:
    """Whether in any step a kWh of surplus may be worth more than one that is credited at once."""
    surplus_per_kwh = np.zeros(len(charge.slot))
    if bank := charge.bank:
        highest = charge.price_ranges[:, 1] - charge.banked_wheeling_per_kwh
        best = [
            max(highest[s] for s, own in enumerate(bank.draws_on) if b in own) for b in range(len(highest))
        ]
        surplus_per_kwh = (bank.keeps * np.array(best)[charge.slot]).clip(min=bank.lapsed_price_per_kwh)
    loses = charge.price_per_kwh - charge.wheeling_per_kwh < surplus_per_kwh * (1 - 1e-9)
    return charge.is_spot or bool((loses & (charge.arriving_kw > 0)).any())


def add_bank(bill: Bill, charge: OffSite, bank: Bank, month: int) -> None:
    """Σ drawn[s,b] ≤ uncovered[s] over the banks, and ≤ keeps · banked[b] over the slots

    A kWh that is drawn saves the mean price of its slot's uncovered import. Where prices differ within a slot, that
    is not linear, and this is its tangent at the run that is expected.
    """
    assert bill.tariff.expected
    model, expected = bill.model, bill.tariff.read(bill.tariff.expected)
    prices, covered = (
        each[:, month].tolist() for each in (charge.mean_prices(expected), charge.covered_shares(expected))
    )
    drawn = {
        (s, b): model.scalar("drawn_kwh", s, b, month, within=pyo.NonNegativeReals)
        for s, banks in enumerate(bank.draws_on)
        for b in banks
    }
    saved, banked_kwh, all_kwh = bill.total(CREDIT, month), 0, pyo.quicksum(drawn.values())
    for slot, price in enumerate(prices):
        own_kwh, unpaid_kwh, unpaid = (
            bill.total(charge.register(kind, slot), month) for kind in (BANKED_KWH, UNPAID_KWH, UNPAID)
        )
        for_it, from_it = (
            pyo.quicksum(kwh for at, kwh in drawn.items() if at[side] == slot) for side in (0, 1)
        )
        model.require("drawn_for_slot", (slot, month), for_it <= unpaid_kwh)
        model.require("drawn_from_bank", (slot, month), from_it <= bank.keeps * own_kwh)
        saved += price * for_it + covered[slot] * (unpaid - price * unpaid_kwh)
        banked_kwh += own_kwh
    if bank.max_share_of_use is not None:
        model.require(
            "most_banked",
            (month,),
            all_kwh <= bank.keeps * bank.max_share_of_use * bill.total(USE_KWH, month),
        )
    bill.charge(ENERGY, month, -saved)
    bill.charge(WHEELING, month, bill.total(WHEELING, month) + charge.banked_wheeling_per_kwh * all_kwh)
    if bank.lapsed_price_per_kwh:
        bill.charge(LAPSED, month, -bank.lapsed_price_per_kwh * (banked_kwh - all_kwh / (bank.keeps or 1.0)))
