"""An investment's cash, line by line, as in SAM's commercial model. Year 0 is the investment."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimizer.sizing.years import Design
from scenarios.arrays import Floats
from scenarios.schema.investment import Economics

CREDIT_OFF_BASIS = 0.5
"""The share of an investment tax credit that cannot be written off as well."""


@dataclass(frozen=True, eq=False)
class Operations:
    """What the simulations say of the years 1 to N, at the first year's prices."""

    cost: Floats
    cost_without: Floats
    """Of the same plant with nothing built."""
    exports: Floats
    exports_without: Floats
    """The revenue from exports. Each cost is already net of its own."""
    co2_t: Floats
    co2_without_t: Floats

    def at_prices(self, factor: float) -> "Operations":
        """With every price and charge multiplied so."""
        money = ("cost", "cost_without", "exports", "exports_without")
        return replace(self, **{key: factor * getattr(self, key) for key in money})

    def until(self, year: int, later: "Operations") -> "Operations":
        """These figures before `year`, and those of `later` from then on."""
        early = np.arange(1, len(self.cost) + 1) < year
        return Operations(**{key: np.where(early, own, vars(later)[key]) for key, own in vars(self).items()})


@dataclass(frozen=True, eq=False)
class CashFlow:
    """For the years 0 to N. Each line is positive where it is what its name says: a cost, or an income."""

    investment: Floats
    """With the battery's replacements."""
    om: Floats
    operating_cost: Floats
    operating_cost_without: Floats
    """Of the same plant with nothing built."""
    carbon_saving: Floats
    inverter: Floats
    residual_value: Floats
    grant: Floats
    depreciation: Floats
    """No cash: it only lowers the tax."""
    tax: Floats
    """What the plant pays more than with nothing built."""
    tax_credit: Floats
    loan: Floats
    interest: Floats
    principal: Floats
    operating_income: Floats
    """Savings and sales, less upkeep and replacements."""
    project_net: Floats
    """After tax, as if there were no loan."""

    @property
    def net(self) -> Floats:
        """What is left to the owner."""
        invested = np.where(np.arange(len(self.tax)) == 0, self.investment, 0.0)
        received = self.grant + self.loan + self.operating_income + self.tax_credit
        return received - invested - self.tax - self.interest - self.principal


def growth(rate: float, economics: Economics) -> Floats:
    """For the years 1 to N, a multiple of the first year's figure."""
    return (1 + rate) ** np.arange(economics.lifetime_years, dtype=float)


def pv_investment(pv_kw: float, economics: Economics) -> float:
    """cost = quoted price · kW · (1 - fall) ^ doublings"""
    fall = economics.pv_cost_falls
    scale = (1 - fall.per_doubling) ** math.log2(pv_kw / fall.at_kw) if fall and pv_kw else 1.0
    return float(economics.pv_cost_per_kw * pv_kw * scale)


def battery_investment(design: Design, economics: Economics) -> float:
    """What the battery costs each time that it is bought."""
    per_kwh = economics.battery_cost_per_kwh or 0
    return design.battery_kwh * per_kwh + design.battery_kw * economics.battery_cost_per_kw


def renewables_investment(design: Design) -> float:
    """What the other sources cost that the plant is to own."""
    return sum(each.kw * each.cost_per_kw for each in design.renewables)


def renewables_om(design: Design) -> float:
    """Their upkeep in the first year."""
    return sum(each.kw * each.om_per_kw_year for each in design.renewables)


def first_year_om(design: Design, economics: Economics) -> float:
    """Of all that is built."""
    battery = design.battery_kwh * economics.battery_om_per_kwh_year
    return design.pv_kw * economics.pv_om_per_kw_year + battery + renewables_om(design)


def depreciation_by_year(owned: Design, economics: Economics) -> Floats:
    """For the years 0 to N, the share that is written off.

    PV that is sold or removed loses its book value then. Otherwise, what would fall after year N is lost.
    """
    shares = np.zeros(economics.lifetime_years + 1)
    given = economics.depreciation_shares[: economics.lifetime_years]
    shares[1 : len(given) + 1] = given
    if economics.residual_value_share and (pv := pv_investment(owned.pv_kw, economics)):
        shares[-1] += (
            max(1 - shares.sum(), 0.0)
            * pv
            / (pv + battery_investment(owned, economics) + renewables_investment(owned))
        )
    return shares


def cash_flow(owned: Design, operations: Operations, economics: Economics) -> CashFlow:
    """What the plant gains and pays, against building nothing, if it owns `owned` and runs as `operations` say."""
    last = economics.lifetime_years
    year = np.arange(last + 1)
    deflator = (1 + economics.inflation_per_year) ** -year.astype(float)

    def running(values: Floats, rate: float = 0.0) -> Floats:
        return np.concatenate(([0.0], values * growth(rate, economics)))

    def escalated(cost: Floats, exports: Floats) -> Floats:
        paid = running(cost + exports, economics.price_escalation_per_year)
        return paid - running(exports, economics.export_escalation)

    pv, battery = pv_investment(owned.pv_kw, economics), battery_investment(owned, economics)
    replacements = battery * ((year % (economics.battery_lifetime_years or last) == 0) & (year % last > 0))
    cost = escalated(operations.cost, operations.exports)
    cost_without = escalated(operations.cost_without, operations.exports_without)
    carbon = running(economics.carbon_price_per_t * (operations.co2_without_t - operations.co2_t))
    om = running(np.full(last, first_year_om(owned, economics)), economics.om_escalation_per_year)
    inverter = np.zeros(last + 1)
    if economics.inverter:
        inverter[year == economics.inverter.year] = owned.pv_kw * economics.inverter.cost_per_kw
    residual = economics.residual_value_share * pv * (year == last)
    income = cost_without - cost + carbon + residual - om - inverter - replacements

    whole = pv + battery + renewables_investment(owned)
    paid = whole * (1 - economics.grant_share)
    credit = economics.investment_tax_credit * paid
    depreciation = (paid - CREDIT_OFF_BASIS * credit) * depreciation_by_year(owned, economics) * deflator
    tax_credit = credit * (year == 1) * deflator
    project_tax = economics.tax_rate * (income - depreciation)
    loan, interest, principal = _loan(paid, economics) * deflator
    return CashFlow(
        investment=whole * (year == 0) + replacements,
        om=om,
        operating_cost=cost,
        operating_cost_without=cost_without,
        carbon_saving=carbon,
        inverter=inverter,
        residual_value=residual,
        grant=(whole - paid) * (year == 0),
        depreciation=depreciation,
        tax=project_tax - economics.tax_rate * interest,
        tax_credit=tax_credit,
        loan=loan,
        interest=interest,
        principal=principal,
        operating_income=income,
        project_net=income + tax_credit - project_tax - paid * (year == 0),
    )


def _loan(investment: float, economics: Economics) -> Floats:
    """What is borrowed, the interest and the principal, each for the years 0 to N."""
    lines = np.zeros((3, economics.lifetime_years + 1))
    if debt := economics.debt:
        owed = lines[0, 0] = debt.share * investment
        payment = owed / sum((1 + debt.rate) ** -year for year in range(1, debt.years + 1))
        last = min(debt.years, economics.lifetime_years)
        for year in range(1, last + 1):
            lines[1, year] = owed * debt.rate
            lines[2, year] = owed if year == last else payment - lines[1, year]
            owed -= lines[2, year]
    return lines
