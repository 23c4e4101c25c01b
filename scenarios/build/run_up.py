"""What the charges have run up when a plan begins and when it ends, as the `totals` of a state file."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from scenarios.diagnostics import Diagnostics
from scenarios.errors import suggest
from scenarios.model.case import Case
from scenarios.model.charges.meter import Readings, Totals
from scenarios.model.charges.settlement import Balance
from scenarios.model.charges.tiers import ENERGY_KWH
from scenarios.model.tariff import Paid, Tariff
from scenarios.schema.state import State


def names_of_totals(tariff: Tariff) -> list[str]:
    """Those that bear on what the next kWh costs: of the month, and then of earlier months."""
    return [*_of_month(tariff), *_of_earlier_months(tariff)]


def _of_month(tariff: Tariff) -> Iterator[str]:
    for charge in tariff.charges:
        if tariff.settlement or not charge.is_linear:
            yield from (register.name for register in charge.registers())


def _of_earlier_months(tariff: Tariff) -> Iterator[str]:
    if settlement := tariff.settlement:
        yield from ["credits_carried"] * bool(settlement.credits_offset)
        yield from ["year_billed", "year_months"] * bool(settlement.minimum_per_year)
        yield from ["credits_used"] * bool(settlement.credits_offset and settlement.minimum_per_year)


def given_totals(state: State) -> dict[str, float]:
    """By name."""
    return dict(state.totals) | ({} if state.energy_kwh is None else {ENERGY_KWH: state.energy_kwh})


def with_run_up(case: Case, state: State, step: int, diagnostics: Diagnostics) -> Tariff:
    """The tariff with the totals before `step` as paid. The plant's usual use stands in for those left out."""
    tariff, names = case.tariff, names_of_totals(case.tariff)
    for name in state.totals.keys() - names:
        diagnostics.problems.append(
            f"{state.locate('totals', name)}: the tariff keeps no such total. {suggest(name, names)}"
        )
    if not tariff.expected:
        return tariff
    given, months = {name: each for name, each in given_totals(state).items() if name in names}, tariff.months
    month = int(months.of_step[step])
    usual = {name: float(each[month]) for name, each in tariff.totals_on(tariff.expected).items()}
    elapsed, days = float(np.mean(np.flatnonzero(months.of_step == month) < step)), months.days.copy()
    if state.totals_from_day > case.axis.day_of_bill(step):
        diagnostics.problems.append(
            f"{state.locate('totals_from_day')}: lies after the state's time. Give an earlier day, or leave it out."
        )
    elif given.keys() & tariff.registers.keys():  # they may count from before the run
        earlier_days = (1 if month else case.axis.day_of_bill(0)) - state.totals_from_day
        elapsed, days[month] = elapsed + earlier_days / days[month], days[month] + earlier_days
    if ENERGY_KWH in given and usual[ENERGY_KWH] > 0:
        elapsed = given[ENERGY_KWH] / usual[ENERGY_KWH]
    totals = {
        name: given.get(name, elapsed * each) * (np.arange(len(months)) == month)
        for name, each in usual.items()
    }
    settlement = tariff.settlement
    if settlement:
        balance = settlement.balance_before(month, tariff.charged(tariff.read(tariff.expected)), months)
        stated = {"year_months": months.number[month] % 12} if "year_billed" in given else {}
        stated |= {name: each for name, each in given.items() if name in Balance._fields}
        settlement = replace(settlement, opening=balance._replace(**stated))
    unsaid = [name for name in _of_month(tariff) if elapsed] + list(_of_earlier_months(tariff))
    if unsaid := [name for name in unsaid if name not in given and name != "year_months"]:
        diagnostics.assumptions.append(
            f"The state has no {', '.join(unsaid)}, so the plant's usual use since the run began stands in. "
            "--template lists these totals."
        )
    return replace(tariff, months=replace(months, days=days), settlement=settlement, paid=Paid(totals, {}))


def closing_totals(tariff: Tariff, readings: Readings, month: int, is_known: bool) -> dict[str, float]:
    """In the month at that place, which may follow the last. Its own are left out unless their start `is_known`."""
    totals: Totals = readings.totals
    found = {
        name: np.append(totals.get(name, []), np.zeros(month + 1))[month]
        for name in _of_month(tariff)
        if is_known
    }
    balance: Mapping[str, float] = {}
    if tariff.settlement:
        balance = tariff.settlement.balance_before(month, tariff.charged(readings), tariff.months)._asdict()
    return {
        name: float(each)
        for name, each in (found | {n: balance[n] for n in _of_earlier_months(tariff)}).items()
    }
