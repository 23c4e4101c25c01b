"""The hourly MILP has the last word on every plant, and the result depends on nothing but the scenario."""

import numpy as np
import pytest

import sunkiln
from benchmarks.measure import PLANTS
from benchmarks.peer import grades
from optimizer.closed_loop import follow, operate, with_control
from optimizer.formulation.model import Formulation
from optimizer.hourly.solver import solve_window
from optimizer.milp import highs
from scenarios.build.case import build_case
from scenarios.loading.load import load_scenario
from scenarios.model.schedule import Schedule
from tests.plants import case, case_of, data, drawn, first_window, hourly, pattern
from tests.random_plants import random_flexible_plant, seeds

THREE_HOURS = {
    "mill": {"min_on_h": 3, "start_cost": 50},
    "cement": {"final_t": 30},
    "pv": {"capacity_kw": 60, "output_per_kw": hourly(0, h11=1, h12=1, h13=1, h15=1)},
}


@pytest.mark.parametrize(
    ("effort", "first_hour", "cost"), [("fast", 0, 350), ("default", 11, 170), ("thorough", 11, 170)]
)
def test_a_poor_start_is_improved_to_the_optimum_unless_the_effort_is_fast(effort, first_hour, cost):
    window = first_window(case(**THREE_HOURS, control={"mip_gap": 0.002, "effort": effort}))
    solved = solve_window(Formulation(), window, {"mill": pattern("###.").astype(int)})
    assert drawn(solved.instance.commands(solved.solution.values)["mill"]).index("###.") == first_hour
    assert (solved.solution.objective, solved.improved) == (pytest.approx(cost), effort != "fast")


def test_a_start_that_breaks_a_rule_is_not_kept_even_at_the_fast_effort():
    window = first_window(case(**THREE_HOURS, control={"mip_gap": 0.002, "effort": "fast"}))
    solved = solve_window(Formulation(), window, {"mill": pattern("#.#.#.").astype(int)})
    assert solved.solution.objective == pytest.approx(170)


@pytest.mark.parametrize("battery", [None, {"energy_kwh": 100, "power_kw": 50}])
def test_every_window_reaches_the_solver_with_no_machine_fixed(monkeypatch, battery):
    solve, free_hours = highs.solve, []
    plant = case(**THREE_HOURS, time={"days": 5}, battery=battery, control={"mip_gap": 0.002})
    on = Formulation().of(first_window(plant)).columns("on", "mill")[:24]

    def watched(problem, options, *more, **start):
        if problem.integer.any() and options.get("mip_rel_gap") == 0.002:
            free_hours.append(int((problem.lower < problem.upper)[problem.integer][: len(on)].sum()))
        return solve(problem, options, *more, **start)

    monkeypatch.setattr(highs, "solve", watched)
    log = operate(plant).solver
    assert free_hours == [24] * 5
    assert (log.windows, log.proven + log.node_limits, log.starts_kept) == (5, 5, 0)


def test_the_fast_effort_says_that_it_kept_its_starts(write):
    result = sunkiln.run(
        write("plant.yaml", data(**THREE_HOURS, control={"mip_gap": 0.002, "effort": "fast"}))
    )
    assert result.summary["solver"]["starts_kept"] == 1
    assert any("sought no cheaper one" in text for text in result.assumptions)


def test_an_engine_burns_no_fuel_for_an_event_that_pays_less():
    # It runs anyway, at its least load. Each further kWh costs 2 more than the grid's, and would earn 1.
    event = {"start": "2026-06-01 18:00", "hours": 2, "payment_per_kwh": 1, "baseline_kw": 100}
    engine = {"max_kw": 100, "min_kw": 10, "cost_per_kwh": 3, "must_run": True}
    plant = case(plant={"base_load_kw": 100}, generators={"engine": engine}, demand_response=[event])
    run, least = operate(plant), 24 * (90 + 10 * 3) - 2 * 10
    by_merit_order = follow(plant, Schedule(run.trace.schedule.commands))
    assert (run.outcome.cost.total, by_merit_order.outcome.cost.total) == pytest.approx((least, least))


def in_other_money(block, factor, key=""):
    if isinstance(block, dict):
        return {
            name: in_other_money(each, factor, key if name in ("value", "default", "periods") else name)
            for name, each in block.items()
        }
    if isinstance(block, list):
        return [in_other_money(each, factor, key) for each in block]
    is_money = any(
        word in key
        for word in ("price_", "_cost", "cost_", "charge_per", "penalty", "payment", "per_kw_month")
    )
    return block * factor if is_money and isinstance(block, int | float) else block


@pytest.mark.parametrize("seed", seeds([1, 2, 3], thorough=range(4, 12)))
def test_the_schedule_depends_neither_on_the_unit_of_money_nor_on_the_last_digit_of_pv(seed):
    given = random_flexible_plant(seed, mip_gap=0.002)
    other = in_other_money(given, 3217.7)
    other["pv"]["output_per_kw"] = (np.array(given["pv"]["output_per_kw"]) * (1 - 2e-16)).tolist()
    one, two = operate(case_of(given)), operate(case_of(other))
    for name, commands in one.trace.schedule.commands.items():
        assert commands.tolist() == two.trace.schedule.commands[name].tolist()
    assert two.outcome.cost.total == pytest.approx(3217.7 * one.outcome.cost.total, rel=1e-9)


@pytest.mark.thorough
def test_ten_products_on_two_mills_serve_every_order():
    plant = build_case(load_scenario(PLANTS / "products.yaml", grades(10)))
    assert operate(with_control(plant, effort="fast")).outcome.violations == ()
