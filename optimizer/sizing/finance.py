"""The figures that are made from a cash flow. Year 0 is the investment, and cash falls at each year's end."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from scenarios.arrays import Floats
from scenarios.schema.investment import Economics

_MIN_IRR, _MAX_IRR = -0.99, 1000.0


@dataclass(frozen=True)
class Finance:
    """Of one design against the same plant without it. None where a figure does not exist."""

    investment: float
    life_cycle_cost: float
    annualised_cost: float
    """The equal yearly payment that is worth the life-cycle cost."""
    npv: float
    """Of the owner's cash: after tax, and with any loan."""
    irr: float | None
    """Of the project: after tax, as if there were no loan. So are both paybacks."""
    simple_payback_years: float | None
    discounted_payback_years: float | None
    lcoe_per_kwh: float | None
    """PV investment, O&M and inverter, before tax, over the discounted PV energy that is used or exported."""
    cost_per_t: float | None
    """Annualised cost over yearly tonnes."""
    co2_avoided_t: float | None
    """Over the lifetime, by the grid and the generators."""
    project_npv: float
    """After tax, as if there were no loan."""
    equity_irr: float | None
    min_debt_cover: float | None
    """The least ratio of a year's operating income, before tax, to its interest and principal."""


def discount_factors(economics: Economics) -> Floats:
    """For the years 0 to N."""
    return (1 + economics.discount_rate) ** -np.arange(economics.lifetime_years + 1, dtype=float)


def present_value(cash: Floats, economics: Economics) -> float:
    """Of cash in the years 0 to N."""
    return float(cash @ discount_factors(economics))


def annuity(growth_per_year: float, economics: Economics) -> float:
    """The present value of 1 in the first year, growing at that rate over the lifetime."""
    return float(
        (1 + growth_per_year) ** np.arange(economics.lifetime_years) @ discount_factors(economics)[1:]
    )


def levelised(growth_per_year: float, economics: Economics) -> float:
    """The first-year price that, growing like the tariff, is worth as much as 1 that grows at that rate."""
    return annuity(growth_per_year, economics) / annuity(economics.price_escalation_per_year, economics)


def worth_of_saving(economics: Economics) -> float:
    """What a saving of 1 on the first year's bill, and its like in every later year, adds to the NPV."""
    return (1 - economics.tax_rate) * annuity(economics.price_escalation_per_year, economics)


def annualised(value: float, economics: Economics) -> float:
    """The equal yearly payment that has this present value."""
    return value / annuity(0.0, economics)


def internal_rate(cash: Floats) -> float | None:
    """The rate at which the present value is zero; of several, the one nearest to zero."""
    years = np.arange(len(cash))

    def value(rate: float) -> float:
        return float(cash @ (1 + rate) ** -years.astype(float))

    rates = np.expm1(np.linspace(np.log1p(_MIN_IRR), np.log1p(_MAX_IRR), 2000))
    crossings = np.flatnonzero(np.diff(np.sign((1 + rates[:, None]) ** -years.astype(float) @ cash)))
    return min(
        (float(brentq(value, rates[n], rates[n + 1], xtol=1e-13)) for n in crossings), key=abs, default=None
    )


def payback_years(cash: Floats) -> float | None:
    """When the running total turns positive for good, with each year's cash spread over that year."""
    total = np.cumsum(cash)
    if total[-1] < 0 or total.min() >= 0:
        return None
    last_negative = int(np.flatnonzero(total < 0)[-1])
    return last_negative - float(total[last_negative] / cash[last_negative + 1])
