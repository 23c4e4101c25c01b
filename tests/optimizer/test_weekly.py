"""The weekly layer, on plants whose answers can be worked out by hand."""

import numpy as np
import pytest

from optimizer import tuning
from optimizer.closed_loop import operate, with_control
from scenarios.arrays import episodes
from tests.plants import broken_rules, case

ROLLING = {"mip_gap": 0.002}


def with_and_without(plant):
    return [operate(with_control(plant, weekly_plan=weekly)) for weekly in (True, False)]


def by_day(*spans):
    """A list by hour from (days, value) pairs."""
    return [value for days, value in spans for _ in range(24 * days)]


@pytest.mark.parametrize("policy", ["optimize", "rules"])
def test_both_layers_ride_through_a_kiln_stop_that_the_hourly_layer_alone_cannot_supply(policy):
    # Orders take 120 t a day. The six days of the stop need 720 t, but the clinker silo holds only 300 t:
    # the rest must be ground and stored as cement long before any window sees the stop.
    plant = case(
        time={"days": 28},
        kiln={"must_run": False, "stops": [{"start": "2026-06-15", "days": 6}]},
        clinker={"capacity_t": 300, "initial_t": 100},
        mill={"inputs": {"clinker": 1}},
        cement={"initial_t": 100},
        demand={"cement": {"t_per_h": 5}},
        control=ROLLING | {"policy": policy},
    )
    both, hourly_alone = with_and_without(plant)
    assert (both.outcome.tonnes.unmet, broken_rules(both.outcome)) == (0, [])
    assert hourly_alone.outcome.tonnes.unmet >= 150


def test_a_stop_is_placed_in_the_dearest_days_of_its_window():
    plant = case(
        time={"days": 14},
        kiln={"stops": [{"between": ["2026-06-03", "2026-06-12"], "days": 2}]},
        grid={"price_per_kwh": by_day((7, 1), (2, 3), (5, 1))},
        control=ROLLING,
    )
    planned, usual = with_and_without(plant)
    assert episodes(~planned.trace.machines["kiln"].on) == [(7 * 24, 9 * 24)]
    assert (planned.outcome.cost.total, usual.outcome.cost.total) == (50 * 24 * 12, 50 * 24 * 16)
    assert broken_rules(planned.outcome) == broken_rules(usual.outcome) == []


def test_two_stops_wait_for_stock_and_do_not_overlap():
    # The kiln gains 120 t a day on the orders, and each day of a stop takes 120 t.
    stop = {"between": ["2026-06-01", "2026-06-12"], "days": 3}
    plant = case(
        time={"days": 14},
        kiln={"stops": [stop, stop]},
        demand={"clinker": {"t_per_h": 5}},
        grid={"price_per_kwh": [10 - hour / 100 for hour in range(14 * 24)]},
        control=ROLLING,
    )
    planned, usual = with_and_without(plant)
    assert (~planned.trace.machines["kiln"].on).sum() == 6 * 24
    assert (broken_rules(planned.outcome), usual.outcome.tonnes.unmet) == ([], 0)


@pytest.mark.parametrize(
    "cheap_first_week",
    [
        {"grid": {"price_per_kwh": by_day((7, 0.001), (14, 1))}},
        {"pv": {"capacity_kw": 99.9, "output_per_kw": by_day((7, 1), (14, 0))}},
    ],
)
@pytest.mark.parametrize(("capacity_t", "paid_t"), [(5000, 0), (600, 672 - (600 - 16 - 100))])
def test_production_moves_to_a_cheap_or_sunny_week_as_far_as_the_silo_allows(
    cheap_first_week, capacity_t, paid_t
):
    plant = case(
        time={"days": 21},
        cement={"capacity_t": capacity_t, "initial_t": 100},
        demand={"cement": {"t_per_h": 2}},
        control=ROLLING,
        **cheap_first_week,
    )
    planned, unplanned = with_and_without(plant)
    # Two weeks of orders are 672 t, at 10 kWh a tonne. A run-hour or two of rounding remains.
    assert planned.outcome.cost.total == pytest.approx(10 * paid_t, abs=200)
    assert unplanned.outcome.cost.total > 10 * paid_t + 1000


@pytest.mark.parametrize(("charge", "peak_kw"), [(100, 200), (400, 100)])
def test_the_months_peak_weighs_its_charge_against_the_whole_month(charge, peak_kw):
    # 16 mill-hours a day. A second mill moves 8 of them from price 2 to 1, which saves 240 per kW a month.
    twin = {"kind": "cement_mill", "power_kw": 100, "rate_t_per_h": 10, "output": "cement"}
    run = operate(
        case(
            time={"days": 30},
            plant={"machines": {"twin": twin}},
            cement={"initial_t": 300},
            demand={"cement": {"t_per_h": 160 / 24}},
            grid={"price_per_kwh": [1] * 8 + [2] * 16, "demand_charge_per_kw_month": charge},
            control=ROLLING,
        )
    )
    assert run.weekly.peak_cap_kw == {0: peak_kw}
    assert run.outcome.energy.peak_import_kw == peak_kw


def test_a_peak_between_two_machines_loads_is_found_where_pv_carries_the_rest():
    # Four mill-hours a day: at night, 100 kW at a price of 0.1; or beside 70 kW of PV, 30 kW at a price of 1.
    plant = case(
        time={"days": 30},
        cement={"initial_t": 300},
        demand={"cement": {"t_per_h": 40 / 24}},
        pv={"capacity_kw": 70, "output_per_kw": [0] * 10 + [1] * 6 + [0] * 8},
        grid={"price_per_kwh": [0.1] * 8 + [1] * 16, "demand_charge_per_kw_month": 100},
        control=ROLLING,
    )
    assert operate(plant).outcome.cost.total == pytest.approx(3600 + 3000)


@pytest.mark.parametrize(("noticed_share", "unmet"), [(tuning.NOTICED_SWING, False), (np.inf, True)])
def test_stock_is_kept_for_the_last_working_day(monkeypatch, noticed_share, unmet):
    # Orders pass the mill's 10 t/h by 2 t/h on five days: 240 t. Two cheap days follow, but they come too late.
    monkeypatch.setattr(tuning, "NOTICED_SWING", noticed_share)
    plant = case(
        time={"days": 7},
        cement={"initial_t": 250, "final_t": 100},
        demand={"cement": {"t_per_h": by_day((5, 12), (2, 0))}},
        grid={"price_per_kwh": by_day((2, 3), (3, 2), (2, 1))},
        control=ROLLING,
    )
    assert operate(plant).outcome.violations == ()
    # An operator has only the weekly model's targets to go by.
    assert (operate(with_control(plant, policy="rules", weekly_plan=True)).outcome.tonnes.unmet > 1) == unmet


def test_a_long_run_is_planned_in_overlapping_spans(monkeypatch):
    monkeypatch.setattr(tuning, "SPAN_DAYS", 28)
    monkeypatch.setattr(tuning, "MIN_VIEW_DAYS", 14)
    plant = case(
        time={"days": 70},
        kiln={"stops": [{"between": ["2026-07-20", "2026-07-29"], "days": 2}]},
        clinker={"capacity_t": 20_000},
        grid={"price_per_kwh": by_day((55, 1), (2, 3), (13, 1))},
        control={"policy": "rules", "weekly_plan": True},
    )
    run = operate(plant)
    assert episodes(~run.trace.machines["kiln"].on) == [(55 * 24, 57 * 24)]
    assert not np.isnan(run.weekly.first_level_t["clinker"]).any()


def test_a_weekly_model_without_a_solution_is_counted_and_the_run_goes_on():
    plant = case(
        time={"days": 7},
        kiln={"stops": [{"between": ["2026-06-03", "2026-06-06"], "days": 2}]},
        grid={"import_limit_kw": 10},
        control=ROLLING,
    )
    run = operate(plant)
    assert run.solver.weekly_fallbacks == 1
    assert episodes(~run.trace.machines["kiln"].on) == [(48, 96)]
