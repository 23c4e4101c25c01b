"""Two futures that differ only from some moment on must give the same trace up to that moment."""

from dataclasses import replace

import numpy as np
import pytest

import sunkiln
from optimizer.closed_loop import follow, operate
from scenarios.model.schedule import Schedule
from sim.future import Future
from sim.uncertainty.draw import draw_future
from sunkiln.examples import FOLDER
from sunkiln.studies.frames import timeseries_frame
from tests.plants import case, data, hourly

DAYS = 4
PRICES = np.random.default_rng(1).uniform(0.2, 1, 24 * DAYS).round(2)
HOUR = np.arange(24 * DAYS)
POLICIES = ["optimize", "rules", "solar_rules"]


def plant(policy, prices=PRICES, export_prices=PRICES / 4, **blocks):
    grid = {"price_per_kwh": list(prices), "export_price_per_kwh": list(export_prices), "export_limit_kw": 30}
    return case(
        time={"days": DAYS},
        mill={"min_on_h": 2, "start_cost": 5, "mtbf_h": 50, "mttr_h": 3},
        cement={"initial_t": 300},
        plant={"base_load_kw": 40},
        demand={"cement": {"t_per_h": 4}},
        pv={"capacity_kw": 120, "output_per_kw": [0] * 8 + [0.8] * 8 + [0] * 8},
        battery={"energy_kwh": 300, "power_kw": 60, "initial_kwh": 150},
        grid=grid | {"prices_published_at": "13:00", "demand_charge_per_kw_month": 3},
        control={"mip_gap": 0.002, "policy": policy},
        **blocks,
    )


def first_difference(*runs):
    """The first step in which anything that the plant did differs."""
    one, other = (
        timeseries_frame(each, operate(each, future).trace).drop(columns="price_per_kwh")
        for each, future in runs
    )
    return int((one != other).any(axis=1).to_numpy().nonzero()[0][0])


def cloudier_than_forecast(given, **changes):
    """PV that falls short of its forecast makes the battery act between plans."""
    future = Future.as_given(given)
    return replace(
        future,
        pv_output_per_kw=future.pv_output_per_kw / 2,
        pv_forecaster=future.pv_output_per_kw.__getitem__,
        demand_forecasters={"cement": future.demand_t_per_h["cement"].__getitem__},
        **changes,
    )


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("step", [30, 92])
def test_a_failure_changes_nothing_before_it_and_a_repair_nothing_before_its_end(policy, step):
    given = plant(policy)
    sound, short, long = (
        (given, cloudier_than_forecast(given, outages={"mill": spans}))
        for spans in ([], [(step - 6, step)], [(step - 6, 96)])
    )
    assert first_difference(sound, long) >= step - 6
    assert first_difference(short, long) >= step


@pytest.mark.parametrize("policy", POLICIES)
def test_clouds_and_orders_change_nothing_before_they_come(policy):
    given = plant(policy)
    future = cloudier_than_forecast(given)
    dark = replace(future, pv_output_per_kw=future.pv_output_per_kw * (HOUR < 82))
    busy = replace(future, demand_t_per_h={"cement": 4.0 + 3 * (HOUR >= 82)}, notice_steps=frozenset({82}))
    assert [first_difference((given, future), (given, other)) for other in (dark, busy)] == [82, 82]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_rush_order_changes_nothing_before_its_notice(policy):
    rush = {"per_week": 3, "size_t": 80, "duration_h": 4, "notice_h": 6}
    given = plant(policy, uncertainty={"demand": {"rush_orders": rush}})
    future = draw_future(given, 1)
    orders = future.demand_forecasters["cement"]
    fewer = replace(orders, rushes=orders.rushes[:-1])
    other = replace(
        future,
        demand_t_per_h={"cement": fewer.actual_t_per_h()},
        demand_forecasters={"cement": fewer},
        notice_steps=frozenset(rush.known_step for rush in fewer.rushes),
    )
    assert first_difference((given, future), (given, other)) >= orders.rushes[-1].known_step > 0


@pytest.mark.parametrize("policy", POLICIES)
def test_an_event_changes_nothing_before_its_notice(policy):
    event = {
        "start": "2026-06-03 02:00",
        "hours": 20,
        "notice_h": 4,
        "baseline_kw": 150,
        "payment_per_kwh": 9,
    }
    assert first_difference((plant(policy), None), (plant(policy, demand_response=[event]), None)) >= 46


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("key", ["prices", "export_prices"])
def test_a_price_changes_nothing_before_it_is_published(policy, key):
    # The third day's prices come out at 13:00 on the second, and they are extreme in both directions.
    wild = np.where(HOUR < 48, PRICES / (4 if key == "export_prices" else 1), 40 * (PRICES - 0.5))
    assert first_difference((plant(policy), None), (plant(policy, **{key: wild}), None)) >= 37


def test_a_battery_beside_a_fixed_plan_sees_no_unpublished_price():
    schedule = Schedule({"mill": HOUR % 2 == 0})
    one, other = (
        follow(plant("rules", prices), schedule).trace for prices in (PRICES, PRICES * (1 + 9 * (HOUR >= 48)))
    )
    assert (one.stores_kw[:48] == other.stores_kw[:48]).all()
    assert one.stores_kw[:48].any()


def test_prices_are_used_from_their_publication():
    # One hour of grinding is due. Today it costs 2 at 20:00, and tomorrow 1 at 05:00 or else 9.
    def cost(tomorrow, **grid):
        prices = {"price_per_kwh": hourly(9, 48, h20=2, h29=tomorrow)}
        return operate(case(time={"days": 2}, cement={"final_t": 10}, grid=prices | grid)).outcome.cost.total

    assert [cost(price, prices_published_at="13:00") for price in (1, 9)] == [100, 200]
    assert {cost(price, prices_published_at="21:00") for price in (1, 9)} in ({200}, {100, 900})


def test_later_prices_are_forecast_from_like_days():
    by_day = np.repeat([1, 2, 3, 4, 5, 20, 30, 6, 99, 99, 99, 99, 99, 99], 24) + np.tile(
        np.arange(24) / 100, 14
    )
    given = case(time={"days": 14}, grid={"price_per_kwh": by_day.tolist(), "prices_published_at": "13:00"})
    known = given.known_at(7 * 24 + 12).tariff.price_per_kwh
    assert known[5::24] == pytest.approx(
        np.array([1, 2, 3, 4, 5, 20, 30, 6, 3.5, 3.5, 3.5, 3.5, 25, 25]) + 0.05
    )
    assert given.known_at(7 * 24 + 13).tariff.price_per_kwh[8 * 24] == 99


def test_a_run_says_what_it_knew_in_advance(write):
    def said(prices, **grid):
        scenario = data(
            time={"days": DAYS},
            demand={"cement": {"t_per_h": 1}},
            pv={"capacity_kw": 1, "output_per_kw": 0.5},
            grid={"price_per_kwh": prices} | grid,
            control={"policy": "rules"},
        )
        result = sunkiln.run(write("a.yaml", scenario))
        return " ".join(result.warnings), " ".join(result.assumptions)

    warned, assumed = said(PRICES.tolist())
    assert "prices_published_at" in warned
    assert "exact forecasts of PV output and of orders" in assumed
    assert said(PRICES.tolist(), prices_published_at="13:00")[0] == said(PRICES[:24].tolist() * DAYS)[0] == ""
    assert "has no effect" in said(1, prices_published_at="13:00")[0]


def test_the_day_ahead_example_runs_without_a_warning():
    result = sunkiln.run(sunkiln.load(FOLDER / "day_ahead.yaml"))
    assert (result.violations, result.warnings, result.saving.amount > 0) == ((), (), True)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_order_of_the_days_beyond_the_forecast_changes_no_decision(policy):
    def first_day(later_days):
        days = [0.6, 0.5, 0.7, 0.6, *later_days]
        given = case(
            time={"days": len(days)},
            cement={"capacity_t": 600, "initial_t": 300},
            demand={"cement": {"t_per_h": 3}},
            pv={
                "capacity_kw": 150,
                "output_per_kw": [day * (8 <= h < 16) for day in days for h in range(24)],
            },
            grid={"demand_charge_per_kw_month": 30},
            uncertainty={"pv": {"model": "as_given", "forecast_rmse_per_kw": 0.1}},
            control={"mip_gap": 0.002, "policy": policy},
        )
        return operate(given, draw_future(given, 1)).trace.schedule.commands["mill"][:24].tolist()

    assert first_day([0.9] * 3 + [0.1] * 3) == first_day([0.1] * 3 + [0.9] * 3)
