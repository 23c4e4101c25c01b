from dataclasses import replace

import numpy as np
import pytest

from optimizer.closed_loop import operate, with_control
from sim.statistics import chance, spread
from sim.uncertainty.draw import draw_future, expected_case
from tests.plants import case, hourly, replay

SITE = {"capacity_kw": 100, "site": {"latitude_deg": 30, "longitude_deg": 0}, "days": ["sunny", "overcast"]}
WEATHER = {"persistence": 0.6, "cloud_sd": 0.2, "forecast_rmse_per_kw": 0.12}
ORDERS = {
    "daily_sd": 0.3,
    "correlation": 0.6,
    "rush_orders": {"per_week": 3, "size_t": 40, "duration_h": 4, "notice_h": 6},
}
FAILING = {"mtbf_h": 30, "mttr_h": 6}


def uncertain(days=4, **blocks):
    defaults = {
        "pv": SITE,
        "mill": FAILING,
        "cement": {"initial_t": 300},
        "demand": {"cement": {"t_per_h": 4}},
    }
    defaults["uncertainty"] = {"pv": WEATHER, "demand": ORDERS, "breakdowns": True}
    return case(**({"time": {"days": days}, "control": {"mip_gap": 0.002}} | defaults | blocks))


def futures(plant, count):
    return [draw_future(plant, number) for number in range(1, count + 1)]


@pytest.mark.parametrize("weather", [WEATHER, {"model": "resample", "persistence": 0.7}])
def test_sampled_pv_keeps_the_mean_yield_and_the_limits(weather):
    plant = uncertain(days=30, uncertainty={"pv": weather})
    outputs = np.array([future.pv_output_per_kw for future in futures(plant, 200)])
    assert outputs.sum(axis=1).mean() == pytest.approx(plant.pv_output_per_kw.sum(), rel=0.015)
    assert outputs.mean(axis=0).sum() == pytest.approx(expected_case(plant).pv_output_per_kw.sum(), rel=0.015)
    assert outputs.sum(axis=1).std() > 0
    assert outputs.min() >= 0
    assert (outputs <= plant.climate.clear_per_kw + 1e-9).all()


def test_day_types_persist():
    plant = uncertain(days=30, uncertainty={"pv": {"persistence": 0.6}})
    clearness = (
        np.array([f.pv_output_per_kw[12::24] for f in futures(plant, 200)])
        / plant.climate.clear_per_kw[12::24]
    )
    assert np.corrcoef(clearness[:, :-1].ravel(), clearness[:, 1:].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.04
    )


def test_the_forecast_error_has_its_size_at_a_day_and_grows_with_lead_time():
    plant = uncertain(days=10)
    futures, lit = [draw_future(plant, number) for number in range(1, 41)], plant.climate.clear_per_kw > 0

    def rmse(lead):
        steps = [step for step in range(48, 240, 5) if lit[step]]
        errors = [
            future.forecast(plant, s - lead + 1, lead).pv_output_per_kw[-1] - future.pv_output_per_kw[s]
            for future in futures
            for s in steps
        ]
        return np.sqrt(np.mean(np.square(errors)))

    assert rmse(1) < rmse(6) < rmse(24) < rmse(48)
    assert rmse(24) == pytest.approx(0.12, abs=0.015)


def test_orders_have_their_mean_spread_and_correlation():
    plant = uncertain(days=60, uncertainty={"demand": {"daily_sd": 0.3, "correlation": 0.6}})
    daily = np.array([future.demand_t_per_h["cement"][::24] for future in futures(plant, 200)]) / 4
    assert (daily.mean(), daily.std()) == pytest.approx((1, 0.3), abs=0.015)
    assert np.corrcoef(daily[:, :-1].ravel(), daily[:, 1:].ravel())[0, 1] == pytest.approx(0.6, abs=0.03)


def test_rush_orders_come_at_their_rate_and_are_known_only_from_their_notice():
    plant = uncertain(days=70, uncertainty={"demand": {"rush_orders": ORDERS["rush_orders"]}})
    drawn_futures = futures(plant, 100)
    assert np.mean([(f.demand_t_per_h["cement"] - 4).sum() for f in drawn_futures]) == pytest.approx(
        30 * 40, rel=0.05
    )
    future = next(f for f in drawn_futures if f.demand_t_per_h["cement"][:24].max() == 4)
    begin = int(np.flatnonzero(future.demand_t_per_h["cement"] > 4)[0])
    assert [
        future.forecast(plant, begin - lead, lead + 1).demand_t_per_h["cement"][-1] for lead in (7, 6)
    ] == [
        4,
        14,
    ]
    assert begin - 6 in future.notice_steps


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_availability_matches_the_failure_and_repair_times(step_minutes):
    plant = uncertain(
        time={"days": 200, "step_minutes": step_minutes}, pv=None, uncertainty={"breakdowns": True}
    )
    down = [sum(end - begin for begin, end in future.outages["mill"]) for future in futures(plant, 30)]
    assert np.mean(down) / plant.axis.steps == pytest.approx(6 / 36, rel=0.05)


def test_changing_one_source_or_the_control_reshuffles_no_other():
    one = draw_future(uncertain(), 3)
    calm = draw_future(
        with_control(
            replace(uncertain(uncertainty={"pv": WEATHER, "breakdowns": True}), pv_kw=5), policy="rules"
        ),
        3,
    )
    assert (one.pv_output_per_kw == calm.pv_output_per_kw).all()
    assert one.outages == calm.outages != draw_future(uncertain(), 4).outages
    assert one.outages != draw_future(uncertain(seed=2), 3).outages


def test_tomorrows_orders_do_not_show_in_todays_forecast():
    orders = draw_future(uncertain(), 1).demand_forecasters["cement"]
    other = replace(orders, normals=np.append(orders.normals[0], -orders.normals[1:]))
    assert (orders(slice(5, 90)) == other(slice(5, 90))).all()
    assert (orders.actual_t_per_h()[24:] != other.actual_t_per_h()[24:]).all()


def test_a_trip_costs_the_heat_up_and_the_waste_heat():
    plant = case(kiln={"heat_up_h": 2}, plant={"whr": {"kiln": "kiln", "net_kwh_per_t": 3, "warmup_h": 1}})
    trace, outcome = replay(plant, replace(draw_future(plant, 1), outages={"kiln": [(5, 8)]}))
    assert (trace.machines["kiln"].output_t.sum(), outcome.energy.whr_kwh) == (190, 18 * 30)


@pytest.mark.parametrize("policy", ["optimize", "rules"])
@pytest.mark.parametrize(("margin_h", "lowest_t"), [(0, 20), (4, 40)])
def test_a_margin_keeps_hours_of_draw_above_safety_stock(policy, margin_h, lowest_t):
    plant = case(
        cement={"initial_t": 60, "min_t": 20},
        demand={"cement": {"t_per_h": 5}},
        grid={"price_per_kwh": [2] * 16 + [1] * 8},
        control={"margin_h": margin_h, "policy": policy},
    )
    assert operate(plant).trace.silos["cement"].level_t.min() == lowest_t


def test_statistics_by_hand():
    found = spread(np.arange(1.0, 31))
    assert (found.mean, found.p50, found.cvar95) == pytest.approx((15.5, 15.5, (30 + 0.5 * 29) / 1.5))
    assert found.mean_high - found.mean == pytest.approx(2.04523 * 8.80341 / 30**0.5, rel=1e-5)
    none = chance(np.array(hourly(False, 100)))
    assert (none.share, none.low, none.high) == pytest.approx((0, 0, 0.0370), abs=1e-4)
