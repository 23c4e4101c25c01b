"""Faults that rolling planners are prone to."""

from dataclasses import replace

import numpy as np
import pytest

from optimizer.closed_loop import operate, saving, with_control
from optimizer.formulation.instance import Instance
from optimizer.hourly.policy import RollingPolicy
from optimizer.milp import highs
from scenarios.arrays import episodes
from sim.engine import simulate
from sim.future import Future
from tests.plants import best, broken_rules, case, drawn, hourly

HOURLY = {"horizon_h": 3, "replan_h": 1}


def mill_pattern(**changes):
    return drawn(best(**changes).trace.machines["mill"].on)


def test_a_minimum_run_outlives_the_window_that_began_it():
    assert (
        mill_pattern(mill={"min_on_h": 4}, grid={"price_per_kwh": hourly(1, h5=-50)}, control=HOURLY).strip(
            "."
        )
        == "####"
    )


def test_a_minimum_pause_longer_than_the_horizon_is_kept():
    found = mill_pattern(mill={"min_off_h": 6}, grid={"price_per_kwh": hourly(-1, h5=50)}, control=HOURLY)
    assert found == "#####......" + "#" * 13


@pytest.mark.parametrize(
    ("running", "for_h", "price", "begins"),
    [(True, 1, 1, "##."), (True, 9, 1, "..."), (False, 1, -1, "..#"), (False, 9, -1, "###")],
)
def test_only_a_fresh_first_state_is_held(running, for_h, price, begins):
    mill = {"min_on_h": 3, "min_off_h": 3, "initially": {"running": running, "for_h": for_h}}
    assert mill_pattern(mill=mill, grid={"price_per_kwh": price}).startswith(begins)


def test_material_in_transit_at_a_windows_edge_arrives_once():
    orders = {"cement": {"t_per_h": hourly(0, h7=10)}}
    control = {"horizon_h": 12, "replan_h": 6}
    run = best(mill={"delay_h": 2}, grid={"price_per_kwh": hourly(5, h5=1)}, demand=orders, control=control)
    assert (run.outcome.cost.total, run.outcome.tonnes.delivered) == (100, 10)


@pytest.mark.parametrize("replan_h", [48, 24, 6])
def test_a_closing_stock_is_made_once(replan_h):
    run = best(cement={"final_t": 300}, time={"days": 4}, control={"replan_h": replan_h, "mip_gap": 0.002})
    assert run.trace.machines["mill"].output_t.sum() == 300


@pytest.mark.parametrize("initial_t", [500, 1000])
def test_stock_does_not_drift_and_starting_full_is_no_saving(initial_t):
    plant = case(
        cement={"initial_t": initial_t, "final_t": 500},
        demand={"cement": {"t_per_h": 5}},
        time={"days": 60},
        control={"mip_gap": 0.002},
    )
    run = operate(plant)
    steady_t = np.linspace(initial_t, 500, plant.axis.steps)
    # At a flat price any day is as good as another, but June must leave its share to July.
    assert run.trace.silos["cement"].level_t[719] >= steady_t[719] - 72 * 5
    assert run.outcome.comparable_cost == pytest.approx(60 * 24 * 5 * 10)
    assert saving(
        run.outcome, operate(with_control(plant, policy="rules")).outcome, "rules"
    ).amount == pytest.approx(0)


def test_a_peak_that_is_paid_is_free_until_the_month_ends():
    run = best(
        time={"start": "2026-06-29", "days": 3},
        plant={"base_load_kw": hourly(0, 72, h0=10_000)},
        grid={"price_per_kwh": -0.01, "demand_charge_per_kw_month": 310},
    )
    assert episodes(run.trace.machines["mill"].on) == [(1, 48)]


@pytest.mark.parametrize(("has_starts", "fallbacks", "time_limits"), [(True, 0, 1), (False, 3, 3)])
def test_a_time_out_is_counted_and_leaves_the_start_or_else_the_rules(
    monkeypatch, has_starts, fallbacks, time_limits
):
    plant = case(
        demand={"cement": {"t_per_h": [0] * 24 + [5] * 48}}, time={"days": 3}, control={"horizon_h": 24}
    )
    solve = highs.solve

    def out_of_time(problem, options, *more, **start):
        if problem.integer.any():
            options = {**options, "time_limit": 0.0, "presolve": "off"}
        return solve(problem, options, *more, **start)

    monkeypatch.setattr(highs, "solve", out_of_time)
    if not has_starts:
        monkeypatch.setattr(Instance, "dispatch", lambda *_: highs.Solution(None))
    run = operate(plant)
    assert (run.solver.windows, run.solver.fallbacks, run.solver.time_limits) == (3, fallbacks, time_limits)
    assert (run.outcome.tonnes.delivered, run.outcome.violations) == (240, ())


def test_a_value_just_under_one_is_on(monkeypatch):
    def blurred(problem, options, solve=highs.solve, **more):
        solution = solve(problem, options)
        return replace(solution, values=solution.values * 0.9999999)

    monkeypatch.setattr(highs, "solve", blurred)
    assert best(cement={"final_t": 20}).trace.machines["mill"].on.sum() == 2


def test_shortfall_feeds_the_kiln_first_then_orders_then_safety_stock():
    # The mill makes 10 t/h. The kiln takes 6, and orders ask for 6 more, of which stock covers 30 t.
    plant = case(
        kiln={"inputs": {"cement": 0.6}},
        cement={"initial_t": 30, "min_t": 20},
        demand={"meal": {"t_per_h": 6}},
        plant={
            "silos": {"meal": {"capacity_t": 100}},
            "machines": {
                "packer": {
                    "kind": "crusher",
                    "power_kw": 1,
                    "rate_t_per_h": 6,
                    "inputs": {"cement": 1},
                    "output": "meal",
                }
            },
        },
    )
    run = operate(plant)
    assert (run.solver.shortfalls, run.solver.fallbacks) == (1, 0)
    assert run.trace.machines["kiln"].output_t.sum() == 240
    assert run.outcome.tonnes.delivered == 240 + 30 - 144


def test_a_failure_and_its_repair_each_bring_a_new_plan():
    plant = case(
        mill={"mtbf_h": 99, "mttr_h": 9}, cement={"final_t": 30}, grid={"price_per_kwh": list(range(1, 25))}
    )
    run = operate(plant, replace(Future.as_given(plant), outages={"mill": [(1, 4)]}))
    assert drawn(run.trace.machines["mill"].on).rstrip(".") == "#...##"
    assert (run.solver.windows, broken_rules(run.outcome)) == (3, [])


def test_a_reused_model_answers_like_a_fresh_one():
    plant = case(
        demand={"cement": {"t_per_h": 5}}, mill={"min_on_h": 3}, grid={"price_per_kwh": list(range(24))}
    )
    rng = np.random.default_rng(1)
    futures = [Future(plant.pv_output_per_kw, {"cement": rng.uniform(0, most, 24)}) for most in (6, 99, 4, 8)]
    reused = RollingPolicy(plant)
    for future in [*futures, futures[0]]:
        fresh = RollingPolicy(plant)
        traces = [simulate(plant, policy, future) for policy in (reused, fresh)]
        assert reused.objectives[-1] == fresh.objectives[-1]
        assert (traces[0].import_kw == traces[1].import_kw).all()
    assert reused.log.shortfalls >= 1


def test_a_nan_or_a_misspelt_option_is_refused():
    plant = case(pv={"capacity_kw": 1, "output_per_kw": 1})
    with pytest.raises(ValueError, match="flexible_kw"):
        operate(plant, Future(np.full(24, np.nan), {}))
    with pytest.raises(ValueError, match="mip_gap"):
        highs.load(None, {"mip_gap": 0.1})
