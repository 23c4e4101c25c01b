"""The monthly plan, on plants that can be solved by hand."""

from dataclasses import replace

import numpy as np
import pytest

import sunkiln
from optimizer.closed_loop import operate
from scenarios.build.case import build_case
from sim.future import Future
from sim.uncertainty.draw import draw_future
from sunkiln.examples import FOLDER
from tests.plants import ONE_MILL, best, broken_rules, case, hourly

USUAL_GAP = {"mip_gap": 0.002}
MILL = ONE_MILL["plant"]["machines"]["mill"]
SUN = np.array([0] * 8 + [1] * 8 + [0] * 8)


def mill_hours_by_day(run):
    return run.trace.machines["mill"].on.reshape(-1, 24).sum(axis=1).tolist()


def dull_third_day(due_t, charge_per_kw, **changes):
    """For 8 h a day PV gives the 100 kW mill 60 kW, but 30 kW on the third of four. Power costs 1, or 0.1 at night."""
    return best(
        time={"days": 4},
        cement={"final_t": due_t},
        pv={"capacity_kw": 100, "output_per_kw": np.outer([0.6, 0.6, 0.3, 0.6], SUN).ravel().tolist()},
        grid={
            "price_per_kwh": (0.1 + 0.9 * SUN).tolist(),
            "demand_charge_per_kw_month": charge_per_kw * 30 / 4,
        },
        control=USUAL_GAP,
        **changes,
    )


@pytest.mark.parametrize(
    ("due_t", "charge_per_kw", "peak_kw", "cost"),
    [
        (240, 100, 40, 40 * 100 + 24 * 40),  # the three bright days suffice
        (320, 100, 70, 70 * 100 + 24 * 40 + 8 * 70),  # the dull one is needed too
        (330, 100, 100, 100 * 100 + 33 * 10),  # one night hour is needed, so all may as well be at night
        (240, 10, 100, 100 * 10 + 24 * 10),  # 60 kW less would save 600 and cost 720
    ],
)
def test_the_peak_lies_between_whole_machines_where_pv_carries_part_of_one(
    due_t, charge_per_kw, peak_kw, cost
):
    run = dull_third_day(due_t, charge_per_kw)
    assert run.weekly.peak_cap_kw == pytest.approx({0: peak_kw})
    assert run.outcome.cost.total == pytest.approx(cost)


@pytest.mark.parametrize(
    "option",
    [
        {"battery": {"energy_kwh": 0.001, "power_kw": 0.001}},
        {"generators": {"diesel": {"max_kw": 10, "min_kw": 5, "cost_per_kwh": 500, "start_cost": 1000}}},
        {
            "plant": {"silos": {"white": {"capacity_t": 100, "initial_t": 0}}},
            "mill": {"products": {"grey": {}, "white": {"output": "white"}}},
        },
        {"kiln": {"must_run": False}, "clinker": {"initial_t": 0}},
        {"plant": {"machines": {f"old_{n}": MILL | {"power_kw": 500 + n} for n in range(11)}}},
    ],
    ids=["battery", "generator", "product", "free kiln", "many mills"],
)
def test_an_option_that_stays_unused_adds_nothing(option):
    assert dull_third_day(320, 100, **option).outcome.cost.total == pytest.approx(8520, abs=1)


def test_a_battery_that_holds_the_dull_day_lowers_the_peak():
    # It gives 8 h of 20 kW on the third day, which takes that day's 70 kW down to 50. It is filled at night.
    run = dull_third_day(320, 100, battery={"energy_kwh": 160, "power_kw": 20, "round_trip_efficiency": 1})
    assert run.outcome.energy.peak_demand_kw == pytest.approx(50)
    assert run.outcome.cost.total == pytest.approx(50 * 100 + 24 * 20 + 8 * 50 + 4 * 160 * 0.1)


def test_an_engine_runs_on_the_dull_day_only_and_holds_the_peak_of_the_bright_ones():
    # Its 30 kW for 8 h cost 19 more than the grid, so 4,560 against 3,000 saved at 100 per kW, and 6,000 at 200.
    engine = {"generators": {"engine": {"max_kw": 30, "cost_per_kwh": 20}}}
    assert dull_third_day(320, 100, **engine).outcome.cost.total == pytest.approx(8520)
    assert dull_third_day(320, 200, **engine).outcome.cost.total == pytest.approx(
        40 * 200 + 32 * 40 + 8 * 30 * 20
    )


def test_output_in_transit_at_a_windows_end_is_not_lost():
    # The only cheap hour is each day's last, and its output arrives on the next day.
    run = best(
        time={"days": 6},
        mill={"delay_h": 1},
        cement={"final_t": 50},
        grid={"price_per_kwh": hourly(9, h23=1)},
        control=USUAL_GAP | {"horizon_h": 24},
    )
    assert run.outcome.cost.total == pytest.approx(5 * 100)


@pytest.mark.parametrize(
    ("capacity_t", "weekly_plan", "cheap_h"), [(1000, True, 36), (150, True, 27), (1000, False, 18)]
)
def test_stock_is_carried_from_cheap_days_to_dear_ones(capacity_t, weekly_plan, cheap_h):
    # Six days take 6 h of grinding each, and the first two are cheap. A small silo holds 15 h beyond their 12.
    # A window alone sees only the third day.
    run = best(
        time={"days": 6},
        cement={"capacity_t": capacity_t},
        demand={"cement": {"t_per_h": 2.5}},
        grid={"price_per_kwh": [1] * 48 + [5] * 96},
        control=USUAL_GAP | {"weekly_plan": weekly_plan},
    )
    assert sum(mill_hours_by_day(run)[:2]) == cheap_h
    assert run.outcome.cost.total == pytest.approx(100 * cheap_h + 500 * (36 - cheap_h))


def late_order(order_t):
    """Six days, each dearer than the last, with an order in the last hour."""
    return case(
        time={"days": 6},
        demand={"cement": {"t_per_h": hourly(0, 144, h143=order_t)}},
        grid={"price_per_kwh": np.repeat([1, 2, 3, 4, 5, 6], 24).tolist()},
        control=USUAL_GAP,
    )


def test_an_order_is_ground_ahead_only_if_it_could_be_known():
    small, large = late_order(50), late_order(150)
    assert mill_hours_by_day(operate(large)) == [15, 0, 0, 0, 0, 0]
    # The same order as a surprise comes into the two days' forecast on the fifth day.
    assert mill_hours_by_day(operate(small, Future.as_given(large))) == [5, 0, 0, 0, 10, 0]


def test_a_dark_day_is_ground_ahead_for_only_if_it_could_be_known():
    def plant(last_day):
        return case(
            time={"days": 6},
            cement={"final_t": 80},
            pv={"capacity_kw": 100, "output_per_kw": np.outer([0] * 5 + [last_day], SUN).ravel().tolist()},
            grid={"price_per_kwh": np.repeat([1, 2, 3, 4, 5, 6], 24).tolist()},
            control=USUAL_GAP,
        )

    sunny, dark = plant(1), plant(0)
    assert mill_hours_by_day(operate(sunny)) == [0, 0, 0, 0, 0, 8]
    assert mill_hours_by_day(operate(dark)) == [8, 0, 0, 0, 0, 0]
    assert mill_hours_by_day(operate(sunny, Future.as_given(dark))) == [0, 0, 0, 0, 8, 0]


def test_the_plan_is_revised_after_a_failure():
    plant = late_order(240)
    assert mill_hours_by_day(operate(plant)) == [24, 0, 0, 0, 0, 0]
    run = operate(plant, replace(Future.as_given(plant), outages={"mill": [(10, 14)]}))
    assert (mill_hours_by_day(run), broken_rules(run.outcome)) == ([20, 4, 0, 0, 0, 0], [])


def test_stock_does_not_lag_the_plan():
    # Under a yearly peak and a night ban, the last four days alone cannot refill this silo.
    scenario = sunkiln.load(FOLDER / "germany_grinding.yaml", {"time.days": 31})
    assert operate(build_case(scenario)).outcome.violations == ()


def test_errors_in_the_pv_forecast_alone_never_call_for_a_new_monthly_plan():
    plant = case(
        time={"days": 10},
        cement={"initial_t": 200},
        demand={"cement": {"t_per_h": 3}},
        pv={"capacity_kw": 100, "output_per_kw": (0.6 * SUN).tolist()},
        uncertainty={"pv": {"model": "as_given", "forecast_rmse_per_kw": 0.12}},
        control=USUAL_GAP | {"effort": "fast"},
    )
    run = operate(plant, draw_future(plant, 1))
    assert (run.solver.monthly_plans, broken_rules(run.outcome)) == (1, [])
