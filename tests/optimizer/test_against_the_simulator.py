"""The optimizer and the simulator share no constraint code, so each checks the other."""

import itertools

import numpy as np
import pytest

from optimizer.closed_loop import operate, with_services_placed
from optimizer.hourly.policy import RollingPolicy
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.tuning import MIN_WEAR
from sim.accounting.outcome import assess
from sim.engine import simulate
from tests.plants import broken_rules, case, case_of, drawn, replay
from tests.random_plants import random_flexible_plant, random_plant, random_real_plant


def planned(seed, make=random_plant, **options):
    plant = with_services_placed(case_of(make(seed, **options)))
    policy = RollingPolicy(plant)
    trace = simulate(plant, policy)
    # The restarts of a machine that must run are no decision, so the objective leaves them out.
    forced_cost = sum(
        m.start_cost * trace.machines[m.name].starts for m in plant.units.values() if m.is_fixed
    )
    # Nor is the floor of a contract.
    forced_cost += sum(period.cost(period.least_kw) for period in plant.tariff.demand_periods)
    outcome = assess(plant, trace)
    # The objective charges a trace of wear even where the battery has none, and the bill does not.
    wear_per_kwh = plant.battery.wear_cost_per_kwh if plant.battery else 0
    unbilled_per_kwh = max(MIN_WEAR * dearest_per_kwh(plant) - wear_per_kwh, 0)
    return policy, outcome, forced_cost - unbilled_per_kwh * outcome.energy.battery_discharge_kwh


@pytest.mark.parametrize(
    ("first_seed", "make", "gap"),
    [
        (15, random_plant, 0),
        pytest.param(30, random_plant, 0, marks=pytest.mark.thorough),
        pytest.param(0, random_flexible_plant, 0, marks=pytest.mark.thorough),
        (0, random_flexible_plant, 0.3),
        (0, random_real_plant, 0.3),
    ],
)
def test_a_plan_is_carried_out_without_violation_at_the_predicted_cost(first_seed, make, gap):
    runs = {seed: planned(seed, make, mip_gap=gap) for seed in range(first_seed, first_seed + 15)}
    feasible = {seed: run for seed, run in runs.items() if not run[0].log.shortfalls}
    assert len(feasible) >= 10
    for seed, (policy, outcome, beyond_objective) in feasible.items():
        assert (policy.log.fallbacks, broken_rules(outcome)) == (0, []), seed
        assert outcome.cost.total == pytest.approx(policy.objectives[0] + beyond_objective, abs=1e-3), seed


@pytest.mark.parametrize(
    ("drawn", "make"),
    [
        (range(100, 110), random_plant),
        (range(114, 118), random_real_plant),
        pytest.param(range(110, 120), random_real_plant, marks=pytest.mark.thorough),
    ],
)
def test_rolling_plans_break_no_rule_unless_a_shortfall_is_reported(drawn, make):
    clean = 0
    for seed in drawn:
        policy, outcome, _ = planned(seed, make, days=3, horizon_h=24, replan_h=7, mip_gap=0.02)
        rules = {violation.rule for violation in outcome.violations}
        assert not rules & {
            "min_on",
            "min_off",
            "must_run",
            "stop",
            "interlock",
            "max_starts",
            "off_hours",
        }, seed
        assert policy.log.shortfalls or not rules, seed
        assert not policy.log.fallbacks, seed
        clean += not rules
    assert clean >= 0.7 * len(drawn)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_best_of_every_plan_of_a_tiny_plant(seed):
    rng = np.random.default_rng(seed)
    plant = case(
        mill={
            "min_on_h": int(rng.integers(4)),
            "min_off_h": int(rng.integers(4)),
            "delay_h": int(rng.integers(2)),
            "start_cost": 30,
            "stops": [{"start": "2026-06-01 08:00", "hours": 16}],
        },
        cement={"capacity_t": 45, "initial_t": 15},
        demand={"cement": {"t_per_h": rng.integers(0, 9, 8).tolist() + [0] * 16}},
        pv={"capacity_kw": 150, "output_per_kw": rng.random(24).tolist()},
        grid={
            "price_per_kwh": rng.normal(1, 1, 24).tolist(),
            "export_limit_kw": 30,
            "export_price_per_kwh": 0.8,
        },
    )
    outcomes = [replay(plant, mill=drawn(on) + ".")[1] for on in itertools.product([False, True], repeat=8)]
    cheapest = min(outcome.cost.total for outcome in outcomes if not outcome.violations)
    assert operate(plant).outcome.cost.total == pytest.approx(cheapest)
