"""The prices at which the heuristics plan a month whose bill is not linear.

A dynamic program needs a price for each step. Under a minimum charge, a cap on credits or tiers, the tariff's own may
be far from what a kWh adds to the bill. The relaxation's dual values say what it does add (Lagrangian relaxation).
"""

import numpy as np

from optimizer import tuning
from optimizer.formulation.model import Formulation
from optimizer.planning.window import Window
from scenarios.model.charges.meter import Totals


def worths_to_try(formulation: Formulation, window: Window) -> list[Totals]:
    """Of the registers: the tariff's own and, where the relaxation's differ, those and the middle between them.

    Whole machines change the bill, so its kinks can lie elsewhere than in the relaxation. For the same reason, a
    settlement is also tried as if it made all energy free.
    """
    tariff = window.case.tariff
    if tariff.is_linear:
        return [tariff.worth]
    instance, dual = (
        formulation.of(window, elastic=True),
        {name: each.copy() for name, each in tariff.worth.items()},
    )
    if (reduced_costs := instance.with_steps_relaxed().reduced_costs) is not None:
        for name, by_month in dual.items():
            for month in range(len(by_month)):
                if len(column := instance.columns("outside", name, month)):
                    by_month[month] = reduced_costs[column[0]]
    if np.allclose(tariff.prices_at(dual), tariff.prices, rtol=tuning.SAME_PRICE):
        return [tariff.worth]
    # A trace of the tariff's own prices keeps the hours in their order where the bill does not depend on them.
    own, trace = tariff.worth, tuning.MIN_PRICE_SHARE
    worths: list[Totals] = [
        {name: each + share * (dual[name] - each) for name, each in own.items()}
        for share in (0.0, 0.5, 1 - trace)
    ]
    if tariff.settlement and np.abs(tariff.prices_at(dual)).max() > trace * np.abs(tariff.prices).max():
        worths.append({name: trace * each for name, each in own.items()})
    return worths
