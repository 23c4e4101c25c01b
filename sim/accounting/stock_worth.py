"""The worth of a tonne, by which two runs are brought to equal deliveries and equal closing stock."""

import numpy as np

from scenarios.model.case import Case


def worth_per_kwh(case: Case) -> float:
    """The run's mean price. Where there is no grid in a step, the generators' mean cost stands in."""
    price, fuels = (
        case.tariff.listed_price_per_kwh,
        [s.cost_per_kwh for s in case.other_sources if s.name in case.machines],
    )
    if fuels:
        price = np.where(case.tariff.import_limit_kw > 0, price, np.mean(fuels, axis=0))
    return max(float(price.mean()), 0.0)


def worth_per_t(case: Case) -> dict[str, float]:
    """By silo, the electricity and the bought material of all stages that made a tonne, less their waste-heat power.

    It depends on neither the policy nor the PV size.
    """
    per_kwh, worth = worth_per_kwh(case), dict[str, float]()
    for silo in reversed(case.silos_downstream_first()):
        makers = sorted(case.makers(silo), key=lambda unit: unit.name)
        rates = [
            (
                unit.rate_t_per_h,
                case.net_power_kw(unit) * per_kwh / unit.rate_t_per_h
                + sum(ratio * worth.get(name, 0.0) for name, ratio in unit.inputs),
            )
            for unit in makers
        ]
        if purchase := case.purchases.get(silo):
            rates.append((purchase.max_t_per_h, purchase.price_per_t))
        per_h = sum(t_per_h * per_t for t_per_h, per_t in rates)
        worth[silo] = max(per_h / sum(t_per_h for t_per_h, _ in rates), 0.0) if rates else 0.0
    return worth
