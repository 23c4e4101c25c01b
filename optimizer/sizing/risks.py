"""What would move the NPV of one design: a tornado's swings, the break-even PV price, and a PPA in place of owning."""

from dataclasses import dataclass
from typing import Any

from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.cash_flow import cash_flow, pv_investment
from optimizer.sizing.years import Design
from scenarios.schema.investment import Economics

_PRICE_SWING, _OM_SWING, _YIELD_SWING, _RATE_SWING, _LIFETIME_SWING_YEARS = 0.2, 0.5, 0.1, 0.02, 5
"""Round figures, of the size by which such inputs commonly prove wrong. They are no confidence interval."""


@dataclass(frozen=True)
class Swing:
    """The NPV with one input lower and higher. `low` and `high` are that input's values, or factors on it."""

    key: str
    low: float
    high: float
    npv_at_low: float
    npv_at_high: float


@dataclass(frozen=True)
class PpaComparison:
    """Buying the same PV's energy from a third party, beside owning it."""

    equal_price_per_kwh: float
    """The first year's price at which both have the same NPV."""
    npv: float | None
    """At the price of `economics.ppa`. None without it."""


def tornado(appraisal: Appraisal, design: Design, economics: Economics) -> list[Swing]:
    """One swing for each input, the widest first."""

    def npv(key: str, value: Any) -> float:
        changed = economics.model_copy(update={key: value}) if key in Economics.model_fields else economics
        # A better year of sun acts as a larger array, at no more cost.
        sunned = design._replace(pv_kw=design.pv_kw * value) if key == "pv_yield" else design
        operations = appraisal.operations(sunned, changed).at_prices(
            value if key == "electricity_prices" else 1
        )
        return f.present_value(cash_flow(design, operations, changed).net, changed)

    def around(value: float, share: float) -> tuple[float, float]:
        return value * (1 - share), value * (1 + share)

    rate, escalation, years = (
        economics.discount_rate,
        economics.price_escalation_per_year,
        economics.lifetime_years,
    )
    tried = {
        "electricity_prices": around(1, _PRICE_SWING),
        "pv_yield": around(1, _YIELD_SWING),
        "pv_cost_per_kw": around(economics.pv_cost_per_kw, _PRICE_SWING),
        "pv_om_per_kw_year": around(economics.pv_om_per_kw_year, _OM_SWING),
        "battery_cost_per_kwh": around(economics.battery_cost_per_kwh or 0, _PRICE_SWING),
        "carbon_price_per_t": around(economics.carbon_price_per_t, 1),
        "discount_rate": (max(rate - _RATE_SWING, 0), rate + _RATE_SWING),
        "price_escalation_per_year": (escalation - _RATE_SWING, escalation + _RATE_SWING),
        "lifetime_years": (max(years - _LIFETIME_SWING_YEARS, 1), years + _LIFETIME_SWING_YEARS),
    }
    swings = [Swing(key, low, high, npv(key, low), npv(key, high)) for key, (low, high) in tried.items()]
    moving = [swing for swing in swings if swing.npv_at_low != swing.npv_at_high]
    return sorted(moving, key=lambda swing: -abs(swing.npv_at_high - swing.npv_at_low))


def break_even_pv_cost_per_kw(appraisal: Appraisal, design: Design, economics: Economics) -> float | None:
    """The installed cost at this size at which the NPV is zero. None if PV pays at any cost, or at none."""
    free, at_one = (economics.model_copy(update={"pv_cost_per_kw": cost}) for cost in (0.0, 1.0))
    npv_if_free = appraisal.npv(design, free)
    fall = npv_if_free - appraisal.npv(design, at_one)  # every line is linear in the price
    if fall <= 0 or npv_if_free <= 0:
        return None
    return npv_if_free / fall * pv_investment(design.pv_kw, at_one) / design.pv_kw


def compare_ppa(
    appraisal: Appraisal, design: Design, economics: Economics, gained: float = 0.0
) -> PpaComparison | None:
    """None unless the design's PV gives energy to pay for. Schedules that see the PPA's price have `gained` so much."""
    free, at_one = (appraisal.npv_under_ppa(design, economics, price) for price in (0.0, 1.0))
    if not design.pv_kw or free <= at_one:
        return None
    return PpaComparison(
        equal_price_per_kwh=(free - appraisal.npv(design, economics)) / (free - at_one),
        npv=appraisal.npv_under_ppa(design, economics, ppa.price_per_kwh) + gained
        if (ppa := economics.ppa)
        else None,
    )
