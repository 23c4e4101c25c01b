"""What guards a plan against forecasts that err: re-planning, a margin, buffer stock and the demand controller."""

import numpy as np
import pytest

from optimizer.closed_loop import operate
from optimizer.planning.targets import SteadyPlan
from optimizer.planning.window import planning_window
from sim.accounting.outcome import assess
from sim.engine import simulate
from sim.future import Future
from sim.policy import Plan, Watch
from tests.plants import ONE_MILL, best, broken_rules, case, drawn, hourly, merged, pattern

ERRING = {"pv": {"model": "as_given", "forecast_rmse_per_kw": 0.1}}
MILL = ONE_MILL["plant"]["machines"]["mill"]
HOUR = np.arange(24)


def between(first, end):
    return 1.0 * ((first <= HOUR) & (end > HOUR))


def learning(expected, actual, step):
    """A forecaster that says `expected` until that step, and the truth from then on."""
    return lambda window: (actual if window.start >= step else expected)[window]


def hours_on(trace, name="mill"):
    return np.flatnonzero(trace.machines[name].on).tolist()


@pytest.mark.parametrize(
    ("expected", "actual", "uncertainty", "plans", "hours", "cost"),
    [
        (1, 0, ERRING, 2, [20, 21], 100),
        (1, 0, {}, 1, [10, 11], 200),  # a plan that trusts its forecast is not watched
        (1, 0.6, ERRING, 1, [10, 11], 80),  # less than half a mill is missing
        (0.1, 1, ERRING, 2, [10, 11], 0),
        (0.1, 1, {}, 1, [20, 21], 100),
        (0.1, 0.55, ERRING, 1, [20, 21], 100),
    ],
)
def test_pv_that_departs_from_its_forecast_calls_for_a_new_plan(
    expected, actual, uncertainty, plans, hours, cost
):
    # Two hours of grinding are due: on PV from 10:00, or at half price from 20:00.
    sun = between(10, 12)
    plant = case(
        cement={"final_t": 20},
        pv={"capacity_kw": 100, "output_per_kw": sun.tolist()},
        grid={"price_per_kwh": hourly(1, h20=0.5, h21=0.5)},
        uncertainty=uncertainty,
    )
    run = operate(plant, Future(actual * sun, {}, pv_forecaster=learning(expected * sun, actual * sun, 10)))
    assert (run.solver.windows, hours_on(run.trace)) == (plans, hours)
    assert run.outcome.cost.total == pytest.approx(cost)


@pytest.mark.parametrize(("closely", "hours", "cost"), [(False, [20, 21], 100), (True, [10, 11], 90)])
def test_following_pv_closely_uses_sun_that_carries_only_part_of_a_mill(closely, hours, cost):
    # PV gives 55 kW in place of 10 kW. The other 45 kW then cost less than the whole mill at half price.
    sun = between(10, 12)
    plant = case(
        cement={"final_t": 20},
        pv={"capacity_kw": 100, "output_per_kw": sun.tolist()},
        grid={"price_per_kwh": hourly(1, h20=0.5, h21=0.5)},
        uncertainty=ERRING,
        control={"follow_pv_closely": closely},
    )
    run = operate(plant, Future(0.55 * sun, {}, pv_forecaster=learning(0.1 * sun, 0.55 * sun, 10)))
    assert (hours_on(run.trace), run.outcome.cost.total) == (hours, pytest.approx(cost))


@pytest.mark.parametrize(
    ("t_per_h", "known_from", "plans", "unmet_t"),
    [(10, 12, 2, 0), (10, 24, 1, 60), (5.6, 12, 2, 0), (5.4, 12, 1, 4.8)],
)
def test_orders_a_tenth_off_their_forecast_call_for_a_new_plan(t_per_h, known_from, plans, unmet_t):
    # The afternoon's 60 t are ground in the cheap morning, and no notice tells of more.
    expected, actual = 5 * between(12, 24), t_per_h * between(12, 24)
    plant = case(
        demand={"cement": {"t_per_h": expected.tolist()}},
        grid={"price_per_kwh": (1 + between(12, 24)).tolist()},
    )
    forecasters = {"cement": learning(expected, actual, known_from)}
    run = operate(plant, Future(np.zeros(24), {"cement": actual}, demand_forecasters=forecasters))
    assert (run.solver.windows, run.outcome.tonnes.unmet) == (plans, pytest.approx(unmet_t))


def near_the_peak(**changes):
    """The first hour sets a peak of 150 kW. Six hours of grinding would draw 145 kW in the cheap, sunny morning."""
    blocks = {
        "mill": {"min_on_h": 6},
        "cement": {"final_t": 60},
        "plant": {"base_load_kw": (150 * between(0, 1) + 145 * between(8, 14)).tolist()},
        "pv": {"capacity_kw": 200, "output_per_kw": (0.5 * between(8, 14)).tolist()},
        "grid": {
            "price_per_kwh": (2 - 1.9 * between(8, 14) - between(18, 24)).tolist(),
            "demand_charge_per_kw_month": 6000,
        },
        "uncertainty": ERRING,
    }
    return merged(blocks, changes)


@pytest.mark.parametrize(
    ("changes", "margin_kw", "start"),
    [
        ({}, 10, 18),  # 200 kW * 0.1 * sqrt(6 h / 24 h)
        ({"control": {"demand_controller": True}}, 5, 8),
        ({"uncertainty": {"pv": {"forecast_rmse_per_kw": 0}}}, 0, 8),
        ({"grid": {"demand_charge_per_kw_month": 0}}, 0, 8),
    ],
)
def test_a_margin_for_clouds_is_kept_under_the_peak(changes, margin_kw, start):
    plant = case(**near_the_peak(**changes))
    forecast = Future.as_given(plant).forecast(plant, 0, 24)
    window = planning_window(plant.opening, forecast, SteadyPlan(plant).advise(plant.opening, forecast))
    assert window.hidden_peak_kw == pytest.approx(margin_kw * between(8, 14))
    assert hours_on(operate(plant).trace) == list(range(start, start + 6))


@pytest.mark.parametrize(
    ("uncertainty", "capacity_t", "closing_t"), [({}, 1000, 100), (ERRING, 1000, 160), (ERRING, 160, 130)]
)
def test_a_days_draw_is_kept_in_hand_at_the_end_of_a_run(uncertainty, capacity_t, closing_t):
    # A day draws 60 t. No more than half of the room above the closing stock is used.
    run = best(
        time={"days": 4},
        cement={"initial_t": 100, "final_t": 100, "capacity_t": capacity_t},
        demand={"cement": {"t_per_h": 2.5}},
        pv={"capacity_kw": 50, "output_per_kw": between(7, 17).tolist()},
        grid={"demand_charge_per_kw_month": 300},
        uncertainty=uncertainty,
        control={"mip_gap": 0.002},
    )
    assert run.trace.silos["cement"].level_t[-1] == pytest.approx(closing_t)


@pytest.mark.parametrize(
    ("cloud", "has_controller", "sheds", "hours", "peak_kw"),
    [
        (8, False, [], [8, 9, 10], 150),
        (8, True, [(8, "mill", "held")], [9, 10, 11], 50),
        (9, True, [(9, "mill", "tripped")], [8, 10, 11], 50),
    ],
)
def test_the_controller_saves_the_peak_from_a_cloud_and_a_new_plan_makes_up_the_hour(
    cloud, has_controller, sheds, hours, peak_kw
):
    # PV carries the base load and the mill, and exports pay more by the hour. No forecast shows the cloud.
    plant = case(
        cement={"initial_t": 100, "final_t": 130},
        time={"days": 2},
        plant={"base_load_kw": 50},
        pv={"capacity_kw": 200, "output_per_kw": [*between(8, 16), *np.zeros(24)]},
        grid={
            "demand_charge_per_kw_month": 300,
            "export_price_per_kwh": (HOUR / 100).tolist(),
            "export_limit_kw": 200,
        },
        control={"demand_controller": has_controller},
    )
    sun = plant.pv_output_per_kw
    run = operate(plant, Future(sun * (np.arange(48) != cloud), {}, pv_forecaster=sun.__getitem__))
    assert (list(run.trace.sheds), hours_on(run.trace), broken_rules(run.outcome)) == (sheds, hours, [])
    assert run.trace.import_kw.max() == pytest.approx(peak_kw)


class Stubborn:
    """It gives every machine the same hours whatever happens, under a peak of 250 kW."""

    horizon_steps = 24

    def __init__(self, plant, text):
        self.commands = plant.commands({name: pattern(text, plant.axis.steps) for name in plant.units})

    def decide(self, state, forecast):
        ones = np.ones(forecast.steps)
        commands = {name: own[state.step :][: forecast.steps] for name, own in self.commands.items()}
        return Plan(commands, {}, watch=Watch(250 * ones, 0 * ones, np.inf * ones))


def guarded(text, base_load_kw, **changes):
    """Two days, of which the first has that base load."""
    blocks = {
        "time": {"days": 2},
        "plant": {"base_load_kw": [*base_load_kw, *[0] * 24]},
        "control": {"demand_controller": True},
    }
    plant = case(**merged(blocks, changes))
    trace = simulate(plant, Stubborn(plant, text))
    return trace, assess(plant, trace)


@pytest.mark.parametrize("order", [["mill", "other"], ["other", "mill"]])
@pytest.mark.parametrize(("base_kw", "count"), [(50, 0), (51, 1), (151, 2)])
def test_no_more_mills_than_needed_are_tripped_and_in_trip_order(order, base_kw, count):
    plant = {"machines": {"other": MILL}, "trip_order": order}
    trace, _ = guarded("####.", hourly(0, h2=base_kw), plant=plant)
    assert list(trace.sheds) == [(2, name, "tripped") for name in order[:count]]
    assert trace.import_kw[2] == pytest.approx(base_kw + 200 - 100 * count)


@pytest.mark.parametrize(
    ("mill", "ran"),
    [
        ({}, "##...."),
        ({"min_on_h": 4}, "####.."),
        ({"max_starts_per_day": 1}, "######"),  # it could not start again today
        ({"max_starts_per_day": 2}, "##...."),
    ],
)
def test_a_trip_waits_for_the_minimum_run_and_needs_a_start_to_spare(mill, ran):
    trace, outcome = guarded("######.", 200 * between(2, 6), mill=mill)
    assert (drawn(trace.machines["mill"].on)[:6], broken_rules(outcome)) == (ran, [])


def test_a_machine_that_must_run_is_left_alone():
    trace, _ = guarded("#", hourly(0, h2=200), mill={"must_run": True})
    assert (trace.sheds, trace.import_kw.max()) == ((), 300)


@pytest.mark.parametrize(
    ("initial_t", "min_off_h", "trips"), [(40, 1, True), (39, 1, False), (60, 3, True), (59, 3, False)]
)
def test_a_mill_whose_silo_would_run_short_is_left_alone(initial_t, min_off_h, trips):
    # The mill just keeps up. Over the safety stock of 20 t, its silo must hold 10 t/h for the pause and an hour more.
    trace, _ = guarded(
        "###.",
        hourly(0, h2=200),
        mill={"min_off_h": min_off_h},
        cement={"initial_t": initial_t, "min_t": 20},
        demand={"cement": {"t_per_h": 10}},
    )
    assert (list(trace.sheds), trace.import_kw[2]) == (
        ([(2, "mill", "tripped")], 200) if trips else ([], 300)
    )


@pytest.mark.parametrize(("final_t", "trips"), [(20, True), (30, False)])
def test_on_the_last_day_the_closing_stock_comes_before_the_peak(final_t, trips):
    plant = case(
        cement={"final_t": final_t},
        plant={"base_load_kw": hourly(0, h2=200)},
        control={"demand_controller": True},
    )
    assert bool(simulate(plant, Stubborn(plant, "###.")).sheds) == trips
