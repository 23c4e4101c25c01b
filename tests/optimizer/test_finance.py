import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimizer.sizing import finance
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.risks import break_even_pv_cost_per_kw, compare_ppa, tornado
from optimizer.sizing.screen import Screen
from optimizer.sizing.years import Design
from scenarios.schema.investment import Economics

NO_SCREEN = Screen(np.zeros(1), {})


def appraisal(bills):
    """Each kW gives 1,250 kWh a year. 1,000 of them are used, and avoid 0.5 t of CO2."""
    years = {
        Design(kw): {
            "bill": bill,
            "stock_and_unmet": 0,
            "exports": 0,
            "co2_t": 500 - 0.5 * kw,
            "states_co2": 1,
            "pv_available_kwh": 1250 * kw,
            "pv_used_kwh": 1000 * kw,
            "product_t": 50,
        }
        for kw, bill in bills.items()
    }
    return Appraisal(years, NO_SCREEN, years[Design(0)])


@given(
    cost=st.floats(100, 5000),
    years=st.integers(2, 40),
    rate=st.floats(0.001, 0.2),
    ageing=st.floats(0, 0.02),
    escalation=st.floats(0, 0.05),
)
def test_figures_agree_with_numpy_financial(cost, years, rate, ageing, escalation):
    economics = Economics(
        pv_cost_per_kw=cost,
        pv_om_per_kw_year=40,
        lifetime_years=years,
        discount_rate=rate,
        pv_degradation_per_year=ageing,
        price_escalation_per_year=escalation,
    )
    found = appraisal({0: 500_000, 100: 450_000}).finance(Design(100), economics)
    savings = [50_000 * ((1 - ageing) * (1 + escalation)) ** n - 4000 for n in range(years)]
    without = npf.npv(rate, [0] + [500_000 * (1 + escalation) ** n for n in range(years)])
    assert found.npv == pytest.approx(npf.npv(rate, [-100 * cost, *savings]), abs=1e-4)
    assert found.irr == pytest.approx(npf.irr([-100 * cost, *savings]), abs=1e-7)
    assert found.life_cycle_cost == pytest.approx(without - found.npv)
    assert found.annualised_cost == pytest.approx(-npf.pmt(rate, years, found.life_cycle_cost))


def test_payback_lcoe_and_co2_by_hand():
    economics = Economics(pv_cost_per_kw=1000, pv_om_per_kw_year=100, lifetime_years=4, discount_rate=0.25)
    found = appraisal({0: 500_000, 100: 440_000}).finance(Design(100), economics)
    # 50,000 a year is worth 40,000, 32,000, 25,600 and 20,480 today.
    assert (found.simple_payback_years, found.npv) == pytest.approx((2, 18_080))
    assert found.discounted_payback_years == pytest.approx(3 + 2400 / 20_480)
    assert found.lcoe_per_kwh == pytest.approx((100_000 + 10_000 * 2.3616) / (100_000 * 2.3616))
    assert (found.co2_avoided_t, found.cost_per_t) == pytest.approx((200, found.annualised_cost / 50))


def test_what_never_pays_has_no_payback_and_what_only_costs_has_no_rate():
    assert finance.payback_years(np.array([-10.0, 4, 4])) is None
    assert finance.internal_rate(np.array([-10.0, -1, -1])) is None


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=7), st.floats(0, 0.2))
def test_the_optimal_annualised_cost_never_rises_with_the_planning_period(bills, rate):
    study = appraisal({0: 1e6} | {100 * (n + 1): bill for n, bill in enumerate(bills)})
    costs = []
    for years in range(8, 26):
        economics = Economics(
            pv_cost_per_kw=2800, pv_om_per_kw_year=40, lifetime_years=years, discount_rate=rate
        )
        costs.append(finance.annualised(study.life_cycle_cost(study.best(economics), economics), economics))
    assert (np.diff(costs) <= 1e-6).all()


LOAN = {"share": 0.6, "rate": 0.05, "years": 15}
CREDIT = {"investment_tax_credit": 0.3}
TEN_YEARS = {"depreciation": {"straight_line_years": 10}}


# The NPVs were recorded from NREL-PySAM 7.1.1.post1: Utilityrate5 and Cashloan, with the PVWattsCommercial defaults.
# 200 kW of steady output displace power at 0.10, so they save 175,200 a year. Inflation, state tax, insurance and
# property tax are zero. The inverter is fixed O&M in its year, and the grant an untaxed IBI that lowers the basis.
@pytest.mark.parametrize(
    ("changes", "sam_npv"),
    [
        ({}, 137_098),
        (CREDIT, 481_688),
        (
            TEN_YEARS
            | {"tax_rate": 0.25, "om_escalation_per_year": 0.02, "price_escalation_per_year": 0.015},
            257_001,
        ),
        (CREDIT | {"debt": LOAN}, 692_822),
        (
            CREDIT
            | {"debt": LOAN, "inverter": {"year": 12, "cost_per_kw": 200}}
            | {"residual_value_share": 0.1, "om_escalation_per_year": 0.02},
            622_547,
        ),
        (CREDIT | TEN_YEARS | {"debt": LOAN, "grant_share": 0.2}, 767_881),
        ({"depreciation": {"straight_line_years": 30}}, -28_704),
    ],
)
def test_the_npv_is_that_of_sams_commercial_model(changes, sam_npv):
    given = {"pv_cost_per_kw": 1400, "pv_om_per_kw_year": 18, "lifetime_years": 25, "discount_rate": 0.08}
    economics = Economics(**given | {"tax_rate": 0.26, "depreciation": "macrs_5"} | changes)
    assert appraisal({0: 438_000, 1000: 262_800}).npv(Design(1000), economics) == pytest.approx(
        sam_npv, abs=1
    )


# 100 kW cost 100,000 and save 60,000 in each of two years. Nothing is discounted, so the NPV is 20,000.
TWO_YEARS = appraisal({0: 500_000, 100: 440_000})


def two_years(**changes):
    return Economics(**{"pv_cost_per_kw": 1000, "lifetime_years": 2} | changes)


@pytest.mark.parametrize(
    ("changes", "npv"),
    [
        ({}, 20_000),
        ({"tax_rate": 0.25}, -10_000),
        ({"tax_rate": 0.25, "depreciation": [0.5, 0.5]}, 15_000),
        ({"tax_rate": 0.25, "depreciation": [1], "investment_tax_credit": 0.2}, 32_500),
        ({"tax_rate": 0.25, "depreciation": [1], "grant_share": 0.2}, 30_000),
        ({"pv_om_per_kw_year": 10, "om_escalation_per_year": 0.5}, 17_500),
        ({"inverter": {"year": 2, "cost_per_kw": 50}}, 15_000),
        ({"residual_value_share": -0.1}, 10_000),
        ({"carbon_price_per_t": 30}, 23_000),
        ({"pv_cost_falls": {"at_kw": 25, "per_doubling": 0.1}}, 39_000),
        ({"debt": {"share": 0.5, "rate": 0.1, "years": 1}}, 15_000),
        # The credit comes a year later, when prices have risen by a quarter.
        ({"terms": "real", "inflation_per_year": 0.25, "investment_tax_credit": 0.1}, 28_000),
    ],
)
def test_each_line_of_the_cash_flow_by_hand(changes, npv):
    assert TWO_YEARS.npv(Design(100), two_years(**changes)) == pytest.approx(npv)


def test_a_loan_by_hand():
    # 50,000 free of interest over two years: the owner pays 50,000, and gets 35,000 twice.
    found = TWO_YEARS.finance(Design(100), two_years(debt={"share": 0.5, "rate": 0, "years": 2}))
    assert found.min_debt_cover == pytest.approx(60_000 / 25_000)
    assert (found.equity_irr, found.irr) == pytest.approx((npf.irr([-50, 35, 35]), npf.irr([-100, 60, 60])))


def test_a_loan_that_outlasts_the_lifetime_is_paid_back_at_its_end():
    cash = TWO_YEARS.cash_flow(Design(100), two_years(debt={"share": 1, "rate": 0, "years": 10}))
    assert cash.principal.tolist() == pytest.approx([0, 10_000, 90_000])


@pytest.mark.parametrize(("take_or_pay", "equal_price", "npv"), [(False, 0.5, 40_000), (True, 0.4, 20_000)])
def test_a_ppa_by_hand(take_or_pay, equal_price, npv):
    # Owning costs 100,000, for 200,000 kWh that are used of the 250,000 that are available.
    found = compare_ppa(
        TWO_YEARS, Design(100), two_years(ppa={"price_per_kwh": 0.4, "take_or_pay": take_or_pay})
    )
    assert (found.equal_price_per_kwh, found.npv) == pytest.approx((equal_price, npv))


def test_the_break_even_price_and_the_tornado_by_hand():
    assert break_even_pv_cost_per_kw(TWO_YEARS, Design(100), two_years()) == pytest.approx(1200)
    swings = {s.key: (s.npv_at_low, s.npv_at_high) for s in tornado(TWO_YEARS, Design(100), two_years())}
    assert list(swings)[:3] == ["lifetime_years", "electricity_prices", "pv_cost_per_kw"]
    assert swings["electricity_prices"] == pytest.approx((-4000, 44_000))
    assert swings["pv_yield"] == pytest.approx((8000, 32_000))
