"""Batteries, products and demand response, each with its answer with and without the rule."""

from dataclasses import replace

import numpy as np
import pytest

from optimizer.closed_loop import follow, operate
from scenarios.errors import InputError
from scenarios.model.schedule import Schedule
from sim.future import Future
from tests.plants import best, best_cost, broken_rules, case, drawn, hourly, pattern, replay

BATTERY = {"energy_kwh": 100, "power_kw": 100}
NOON_LOAD = {"plant": {"base_load_kw": hourly(0, h12=100)}, "grid": {"price_per_kwh": hourly(5, h2=1)}}


@pytest.mark.parametrize(
    ("battery", "cost"),
    [
        ({"energy_kwh": 0}, 500),
        ({}, 100),
        ({"energy_kwh": 60}, 60 + 40 * 5),
        ({"power_kw": 30}, 30 + 70 * 5),
        ({"round_trip_efficiency": 0.64}, 100 + 36 * 5),
        ({"wear_cost_per_kwh": 3}, 400),
        ({"wear_cost_per_kwh": 4.5}, 500),
        ({"initial_kwh": 100}, 500),
    ],
)
def test_a_battery_moves_cheap_energy_within_its_limits(battery, cost):
    assert best_cost(battery=BATTERY | battery, **NOON_LOAD) == pytest.approx(cost)


def test_a_battery_shaves_the_peak():
    plant = {"plant": {"base_load_kw": hourly(0, h12=100)}, "grid": {"demand_charge_per_kw_month": 30}}
    assert best_cost(**plant) == 100 + 100
    assert best_cost(battery=BATTERY | {"power_kw": 60}, **plant) == 100 + 40


def test_the_weekly_plan_counts_on_the_battery_for_the_peak():
    plant = {
        "time": {"days": 7},
        "plant": {"base_load_kw": hourly(10, h12=100)},
        "control": {"mip_gap": 0.002},
    }
    run = operate(case(battery=BATTERY | {"power_kw": 60}, grid={"demand_charge_per_kw_month": 30}, **plant))
    assert run.weekly.peak_cap_kw[0] == pytest.approx(40)
    assert run.outcome.energy.peak_import_kw == pytest.approx(40)


@pytest.mark.parametrize("effort", [{"mip_gap": 0}, {"mip_gap": 0.002, "effort": "fast"}])
def test_a_full_battery_does_not_burn_surplus_pv(effort):
    run = best(
        battery=BATTERY | {"initial_kwh": 100, "round_trip_efficiency": 0.5},
        mill={"power_kw": 0},
        pv={"capacity_kw": 50, "output_per_kw": 1},
        grid={"curtailment_penalty_per_kwh": 1},
        control=effort,
    )
    assert run.outcome.energy.pv_curtailed_kwh == pytest.approx(24 * 50)


@pytest.mark.parametrize(("actual", "import_kw"), [(0.7, 0), (0.2, 30)])
def test_a_battery_absorbs_forecast_error_as_far_as_it_can(actual, import_kw):
    plant = case(
        time={"days": 2},
        battery={"energy_kwh": 100, "power_kw": 50, "initial_kwh": 100, "wear_cost_per_kwh": 9},
        plant={"base_load_kw": hourly(0, 48, h12=100)},
        pv={"capacity_kw": 100, "output_per_kw": hourly(0, 48, h12=1)},
    )
    future = Future(actual * plant.pv_output_per_kw, {}, pv_forecaster=plant.pv_output_per_kw.__getitem__)
    run = operate(plant, future)
    assert run.trace.import_kw[12] == pytest.approx(import_kw)
    assert (run.trace.stores["battery"].level_kwh[-1], run.outcome.violations) == (pytest.approx(100), ())


def test_the_rules_charge_in_the_valley_and_discharge_in_the_peak():
    tariff = {"price_per_kwh": [1] * 8 + [5] * 8 + [3] * 8}
    assert (
        best_cost(battery=BATTERY, plant=NOON_LOAD["plant"], grid=tariff, control={"policy": "rules"}) == 100
    )


@pytest.mark.parametrize(
    ("orders", "found"),
    [
        ({"h2": -100, "h12": 100}, []),
        ({"h12": 100}, [("battery_limit", "battery", 12)]),
        ({"h2": -100, "h3": -1}, [("battery_limit", "battery", 3)]),
    ],
)
def test_a_plans_set_points_are_judged(orders, found):
    schedule = Schedule({"mill": pattern(".")}, {"battery_kw": np.array(hourly(0.0, **orders), dtype=float)})
    assert broken_rules(follow(case(battery=BATTERY, **NOON_LOAD), schedule).outcome) == found


def test_a_battery_that_ends_emptier_is_a_violation():
    schedule = Schedule({"mill": pattern(".")}, {"battery_kw": np.array(hourly(0.0, h12=50))})
    outcome = follow(case(battery=BATTERY | {"initial_kwh": 50}, **NOON_LOAD), schedule).outcome
    assert broken_rules(outcome) == [("final_stock", "battery", 23)]


def two_products(control=None, price=None, **mill):
    """One hour of each is needed. Fine takes 200 kW, and the two cheap hours are neighbours."""
    return {
        "mill": {"products": {"coarse": {}, "fine": {"output": "fine", "power_kw": 200, "rate_t_per_h": 5}}}
        | mill,
        "cement": {"final_t": 10},
        "plant": {"silos": {"fine": {"capacity_t": 100, "final_t": 5}}},
        "grid": {"price_per_kwh": price or hourly(5, h3=2, h4=1)},
        "control": control or {},
    }


@pytest.mark.parametrize(
    ("mill", "cost"),
    [
        ({}, 200 + 200),
        ({"changeover_cost": 30}, 430),
        ({"changeover_cost": 30, "initially": {"running": False, "product": "fine"}}, 460),
        ({"changeover_h": 1}, 200 + 500),
        ({"min_off_h": 1}, 200 + 500),
        ({"start_cost": 7}, 414),
    ],
)
def test_a_mill_makes_one_product_at_a_time(mill, cost):
    assert best_cost(**two_products(**mill)) == cost


@pytest.mark.parametrize("control", [{"policy": "rules"}, {"effort": "fast", "mip_gap": 0.002}])
def test_the_rules_and_the_fast_effort_make_both_products(control):
    run = best(**two_products(control, changeover_h=2, max_starts_per_day=2))
    assert [run.trace.silos[name].level_t[-1] for name in ("cement", "fine")] == [10, 5]


def test_products_share_the_mills_starts_and_wait_for_a_changeover():
    plant = case(**two_products(changeover_h=2, max_starts_per_day=1))
    trace, outcome = replay(plant, **{"mill:coarse": "#.", "mill:fine": "..##."})
    assert broken_rules(outcome) == [("max_starts", "mill", 2), ("changeover", "mill", 2)]
    assert drawn(trace.of(plant.units["mill:fine"]).on).rstrip(".") == "...#"


def test_the_weekly_plan_shares_the_mill_between_its_products():
    changes = two_products({"mip_gap": 0.002}, price=[1] * 24 * 7 + [2] * 24 * 7)
    changes["cement"] = {"capacity_t": 2000, "final_t": 1200}
    changes["plant"] = {"silos": {"fine": {"capacity_t": 2000, "final_t": 600}}}
    running = operate(case(time={"days": 14}, **changes)).weekly.running
    # Each needs 120 h, and the cheap week holds 168 for both together.
    assert sum(share[:168].sum() for share in running.values()) == pytest.approx(168)


@pytest.mark.parametrize(
    ("mill", "says"), [({"must_run": True}, "cannot be"), ({"products": {"off": {}}}, "Rename it")]
)
def test_what_products_cannot_do_is_refused(mill, says):
    with pytest.raises(InputError, match=says):
        case(**two_products(**mill))


def with_event(control=None, **event):
    """Two mill-hours are needed, and the two cheap ones are those of the event."""
    return {
        "cement": {"final_t": 20},
        "grid": {"price_per_kwh": hourly(3, h1=2, h2=2, h22=1, h23=1)},
        "demand_response": [{"start": "2026-06-01 22:00", "hours": 2, "baseline_kw": 100} | event],
        "control": control or {},
    }


@pytest.mark.parametrize(
    ("event", "cost"),
    [
        ({"payment_per_kwh": 0.5}, 200),
        ({"payment_per_kwh": 1.5}, 400 - 300),
        ({"payment_per_kwh": 1.5, "max_kw": 50}, 200),
        ({"payment_per_kwh": 0.5, "committed_kw": 100, "penalty_per_kwh": 0.2}, 200 + 40),
        ({"payment_per_kwh": 0.5, "committed_kw": 100, "penalty_per_kwh": 1}, 400 - 100),
        ({"payment_per_kwh": 1.5, "notice_h": 5}, 200),
        ({"payment_per_kwh": 9, "notice_h": 0}, 200),
    ],
)
def test_the_optimizer_sheds_when_it_pays_and_only_after_its_notice(event, cost):
    # With 5 h of notice the night is gone, and shedding would cost 600 - 300: it runs on for 200.
    assert best_cost(**with_event(**event)) == cost


def test_an_event_changes_nothing_before_its_notice():
    runs = [best(**with_event(payment_per_kwh=payment, notice_h=6)) for payment in (0, 9)]
    assert [drawn(run.trace.machines["mill"].on)[:16] for run in runs] == ["." * 16] * 2
    assert [run.outcome.demand_response[0].shed_kwh for run in runs] == [0, 200]


def test_settlement_is_by_the_meter():
    plant = case(
        **with_event(payment_per_kwh=2, committed_kw=80, penalty_per_kwh=1),
        pv={"capacity_kw": 30, "output_per_kw": 1},
    )
    dark = replace(Future.as_given(plant), pv_output_per_kw=np.array(hourly(1.0, h23=0)))
    (fixed,) = replay(plant, dark, mill="." * 22 + "#")[1].demand_response
    assert (fixed.shed_kwh, fixed.short_kwh, fixed.revenue, fixed.penalty) == (30, 50 + 80, 60, 130)


def test_the_rules_avoid_an_announced_event():
    assert (
        best(**with_event({"policy": "rules"}, payment_per_kwh=9)).outcome.demand_response[0].shed_kwh == 200
    )


def test_the_weekly_plan_builds_stock_for_a_long_announced_event():
    event = {"start": "2026-06-08", "hours": 168, "baseline_kw": 100, "payment_per_kwh": 1}
    plant = {
        "time": {"days": 14},
        "demand": {"cement": {"t_per_h": 4}},
        "cement": {"initial_t": 100},
        "grid": {"price_per_kwh": [1.01] * 168 + [1] * 168},
        "control": {"mip_gap": 0.002},
    }
    known, unknown = (best(demand_response=[event | notice], **plant) for notice in ({}, {"notice_h": 0}))
    assert known.outcome.demand_response[0].shed_kwh >= 16_800 - 200
    assert unknown.outcome.demand_response[0].shed_kwh < 12_000
