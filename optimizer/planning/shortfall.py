"""The prices of falling short, ranked and scaled from the scenario's own costs."""

from dataclasses import dataclass

import numpy as np

from optimizer import tuning
from scenarios.model.case import Case


@dataclass(frozen=True)
class ShortfallPrices:
    """Per tonne of one silo. Each rank costs more than all of the one below can over the time planned."""

    target: float
    """Under the stock target: more than making the tonne at the dearest hour."""
    safety_per_h: float
    unmet: float
    starved: float
    """Missing for a machine that cannot stop: the kiln comes first."""
    refused: float
    """Without room. It rises downstream, as milling into a full silo empties none."""


def shortfall_prices(case: Case, hours: float) -> dict[str, ShortfallPrices]:
    """By silo, for a plan that covers `hours`."""
    dearest = _dearest_per_t(case)
    order = case.silos_downstream_first()
    worth: dict[str, float] = {}
    for silo in order:  # a tonne upstream is worth at least what it can be turned into
        onward = [worth.get(user.output, 0.0) / ratio for user, ratio in case.users(silo)]
        worth[silo] = max([dearest[silo], *onward])
    refused: dict[str, float] = {}
    for silo in reversed(order):
        passed_on = [sum(r * refused.get(name, 0.0) for name, r in m.inputs) for m in case.makers(silo)]
        refused[silo] = max(
            [tuning.REFUSED_PRICE * dearest[silo] * hours, *(2 * price for price in passed_on)]
        )
    return {
        silo: ShortfallPrices(
            target=tuning.TARGET_PRICE * dearest[silo],
            safety_per_h=tuning.SAFETY_PRICE * worth[silo],
            unmet=tuning.UNMET_PRICE * worth[silo] * hours,
            starved=tuning.STARVED_PRICE * worth[silo] * hours,
            refused=refused[silo],
        )
        for silo in order
    }


def dearest_per_kwh(case: Case) -> float:
    """The most that a kWh can cost or forgo. It is never zero."""
    tariff = case.tariff
    prices = np.concatenate(
        [
            tariff.listed_price_per_kwh,
            tariff.price_per_kwh,
            tariff.prices.credited_per_kwh,
            tariff.export_price_per_kwh,
            *(source.cost_per_kwh for source in case.other_sources),
        ]
    )
    return float(np.abs(prices).max()) + abs(tariff.curtailment_penalty_per_kwh) or 1.0


def import_excess_per_kwh(case: Case, prices: dict[str, ShortfallPrices], hours: float) -> float:
    """Import over the limit ranks above safety stock and orders, and below the kiln's feed."""
    by_machine = [
        tuning.IMPORT_EXCESS_PRICE * prices[m.output].unmet * m.rate_t_per_h / m.power_kw
        for m in case.units.values()
        if m.power_kw
    ]
    return max([hours * dearest_per_kwh(case), *by_machine])


def _dearest_per_t(case: Case) -> dict[str, float]:
    per_kwh = dearest_per_kwh(case)
    dearest: dict[str, float] = {}
    for silo in reversed(case.silos_downstream_first()):
        costs = [
            (
                per_kwh * max(point.power_kw / point.rate_t_per_h for point in m.points) * m.rate_t_per_h
                + m.start_cost / max(m.min_on_steps * case.axis.step_h, 1) * (not m.is_fixed)
            )
            / m.rate_t_per_h
            + sum(ratio * dearest.get(name, 0.0) for name, ratio in m.inputs)
            for m in case.makers(silo)
        ]
        dearest[silo] = max(
            [per_kwh, *costs, case.purchases[silo].price_per_t if silo in case.purchases else 0]
        )
    return dearest
