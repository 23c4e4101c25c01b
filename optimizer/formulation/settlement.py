"""The block of the settlement: export credits and minimum charges, from the window's first month to the run's last.

Later months hold what is expected of them, which gives a credit that is carried its worth.
"""

import pyomo.environ as pyo

from optimizer.formulation.bill import Bill
from optimizer.milp.model import Pyomo
from optimizer.planning.window import Window
from scenarios.model.charges.energy import ENERGY, EXPORT_REVENUE
from scenarios.model.charges.settlement import CREDIT_LIFE_MONTHS, Balance, Settlement


def add_settlement(bill: Bill, settlement: Settlement) -> None:
    """billed[m] = max(charged[m] − used[m], minimum[m]), and at least the yearly minimum less the year's other months

    used[m] ≤ carried[m] + earned[m], and carried[m+1] is what that leaves.
    """
    model, months, first = bill.model, bill.tariff.months, bill.months[0]

    def opening(window: Window) -> Balance:
        return settlement.balance_before(first, window.charged_outside, months)

    carried = model.value("credits_carried", lambda window: opening(window).credits_carried)
    year_billed = model.value("year_billed", lambda window: opening(window).year_billed)
    returnable = model.value("credits_used", lambda window: max(opening(window).credits_used, 0.0))
    for month in range(first, len(months)):
        net = _line(bill, month)
        earned = -_line(bill, month, EXPORT_REVENUE) if settlement.credits_offset else 0
        used = add_credits(bill, settlement, month, carried + earned) if settlement.credits_offset else 0
        least = [settlement.minimum_per_month * float(months.shares[month])] * bool(
            settlement.minimum_per_month
        )
        ends_year, returned = months.number[month] % 12 == 11, 0
        billed = bill.largest(("billed", month), [net + earned - used, *least])
        if settlement.minimum_per_year and (ends_year or month == len(months) - 1):
            short = model.scalar("under_yearly_minimum", month, within=pyo.NonNegativeReals)
            year_months = settlement.balance_before(month, {}, months).year_months + float(
                months.shares[month]
            )
            least_year = settlement.minimum_per_year * year_months / 12
            if month == first and settlement.credits_offset:  # earlier months' credits were used in vain
                returned = model.scalar("credits_returned", month, within=pyo.NonNegativeReals)
                model.require("credits_returned", (month,), returned <= returnable)
            model.require("yearly_minimum", (month,), year_billed + billed + short >= least_year + returned)
            billed = billed + short
        model.add_cost(billed - net)
        year_billed = 0 if ends_year else year_billed + billed
        lapses = (settlement.opening.age_months + month + 1) % CREDIT_LIFE_MONTHS == 0
        carried = 0 if lapses else carried + earned - used

    def without_window(window: Window) -> float:
        return float(
            sum(each[first:].sum() for each in settlement.lines(window.charged_outside, months).values())
        )

    model.add_cost(-model.value("without_window", without_window))


def add_credits(bill: Bill, settlement: Settlement, month: int, available: Pyomo) -> Pyomo:
    """used[m] ≤ available[m], and used[m] ≤ the charges that credits offset"""
    model, offsettable = bill.model, _line(bill, month, ENERGY)
    if settlement.credits_offset == "the bill":
        offsettable = _line(bill, month) - _line(bill, month, EXPORT_REVENUE)
    used = model.scalar("credits_used", month)
    model.require("credits_available", (month,), used <= available)
    model.require("credits_offset", (month,), used <= offsettable)
    if settlement.has_minimum and month < len(bill.tariff.months) - 1:
        # Or the plant could pay into its credits under the cover of the minimum.
        least = bill.smallest(("least_used", month), [0, available, offsettable], bill.most_money)
        model.require("credits_not_bought", (month,), used >= least)
    return used


def _line(bill: Bill, month: int, key: str | None = None) -> Pyomo:
    """The month's amount on that line, or on all together."""

    def outside(window: Window) -> float:
        return float(sum(each[month] for name, each in window.charged_outside.items() if key in (None, name)))

    added = (amount for (name, at), amount in bill.added.items() if at == month and key in (None, name))
    return bill.model.value("line", outside) + pyo.quicksum(added)
