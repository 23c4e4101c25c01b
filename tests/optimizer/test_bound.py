"""The lower bound holds against the simulator's bill, and is withheld where it would not."""

from dataclasses import replace

import pytest

from optimizer import tuning
from optimizer.closed_loop import operate, with_control
from optimizer.studies.bound import Relaxation, bound_of, is_modelled
from tests.plants import case, case_of, hourly
from tests.random_plants import random_flexible_plant, random_plant, random_real_plant

ORDERS = {"cement": {"t_per_h": hourly(0, h20=30)}}


def least_cost(plant):
    return Relaxation(plant).split(2)


@pytest.mark.parametrize(
    ("make", "gap"),
    [
        (random_plant, 0),
        pytest.param(random_flexible_plant, 0, marks=pytest.mark.thorough),
        (random_real_plant, 0.3),
    ],
)
def test_the_bound_is_no_more_than_the_exact_optimum(make, gap):
    """The exact optimum of a real plant can take minutes, so any schedule stands in for it."""
    compared = 0
    for seed in range(1, 7):
        plant = case_of(make(seed, mip_gap=gap))
        if is_modelled(plant):
            outcome = operate(plant).outcome
            assert outcome.violations or least_cost(plant) <= outcome.cost.total + 1e-4, seed
            compared += not outcome.violations
    assert compared >= 3


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"grid": {"fixed_charge_per_month": 900}},
        {
            "grid": {
                "demand_charge_per_kw_month": 30,
                "contract": {"demand_kw": 400, "min_billed_share": 0.75},
            }
        },
        {"kiln": {"must_run": True, "start_cost": 70, "stops": [{"start": "2026-06-01 08:00", "hours": 2}]}},
        {
            "battery": {"energy_kwh": 50, "power_kw": 50, "round_trip_efficiency": 1, "initial_kwh": 0},
            "plant": {"base_load_kw": 50},
            "grid": {"price_per_kwh": hourly(1, h22=5)},
        },
    ],
    ids=["plain", "fixed charge", "contract floor", "restart", "battery"],
)
def test_the_bound_is_the_whole_bill_where_the_relaxation_is_exact(changes):
    plant = case(demand=ORDERS, **changes)
    assert least_cost(plant) == pytest.approx(operate(plant).outcome.cost.total, abs=1e-6)


def test_a_minimum_charge_is_part_of_the_bound():
    plant = case(demand=ORDERS, grid={"minimum_charge_per_month": 30 * 400})
    bound, _ = bound_of(plant, operate(plant).outcome)
    assert (bound.cost, bound.gap) == pytest.approx((400, 0))


def test_the_bound_knows_prices_that_are_published_later():
    prices = [5] * 24 + hourly(5, h3=1, h4=1, h5=1)
    orders = {"cement": {"t_per_h": [0] * 47 + [30]}}
    plant = case(
        time={"days": 2}, demand=orders, grid={"price_per_kwh": prices, "prices_published_at": "13:00"}
    )
    assert least_cost(plant) == pytest.approx(300)


@pytest.mark.parametrize(
    "changes",
    [
        {"mill": {"stops": [{"hours": 2, "every_days": 1, "within": {"hours": "06:00-18:00"}}]}},
        {"uncertainty": {"demand": {"daily_sd": 0.1}}},
        {"grid": {"tiered_prices": [{"hours": "08:00-20:00", "tiers": [{"price_per_kwh": 1}]}]}},
    ],
    ids=["movable stop", "uncertainty", "tiers by time of use"],
)
def test_there_is_no_bound_beyond_the_model(changes):
    plant = case(demand=ORDERS, **changes)
    assert bound_of(plant, operate(plant).outcome) == (None, "")


def test_a_run_with_violations_or_of_great_length_gets_no_bound():
    plant, overloaded = case(demand=ORDERS), case(demand={"cement": {"t_per_h": 20}})
    outcome = operate(plant).outcome
    assert bound_of(plant, replace(outcome, violations=operate(overloaded).outcome.violations)) == (None, "")
    assert bound_of(case(demand=ORDERS, time={"days": 500}), outcome) == (
        None,
        "The run is too large for a lower bound on its cost.",
    )


def test_a_time_limit_that_drops_the_bound_is_reported():
    plant = case(demand=ORDERS, mill={"min_on_h": 3}, grid={"demand_charge_per_kw_month": 30})
    bound, words = bound_of(with_control(plant, time_limit_s=0), operate(plant).outcome)
    assert (bound, "time_limit_s" in words) == (None, True)


@pytest.mark.parametrize(("combinations", "least"), [(1, 0), (2, 3 * 50)])
def test_hull_rows_keep_a_mill_from_running_partly_under_the_pv(monkeypatch, combinations, least):
    # PV carries half of the mill for six hours. Half a mill would grind the order for nothing.
    monkeypatch.setattr(tuning, "HULL_COMBINATIONS", combinations)
    plant = case(demand=ORDERS, pv={"capacity_kw": 50, "output_per_kw": [0] * 8 + [1] * 6 + [0] * 10})
    assert least_cost(plant) == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(("splits", "low", "high"), [(0, 300 + 100 / 7, 300 + 100 / 7), (8, 399, 400)])
def test_ranges_of_the_peak_show_that_a_whole_mill_is_paid_for(splits, low, high):
    # Three hours of work could be spread over 21 at a seventh of the mill's power.
    plant = case(demand=ORDERS, grid={"demand_charge_per_kw_month": 30})
    assert low - 1e-6 <= Relaxation(plant).split(splits) <= high + 1e-6
