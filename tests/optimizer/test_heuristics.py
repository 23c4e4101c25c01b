"""The dynamic programs that supply MIP starts, against brute force."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

from optimizer import tuning
from optimizer.heuristics.descent import in_groups, one_at_a_time
from optimizer.heuristics.group_move import move_group
from optimizer.heuristics.incumbent import Incumbent
from optimizer.heuristics.single_unit import cheapest_runs
from tests.plants import ONE_MILL, case, drawn, first_window, hourly, pattern

MILL = ONE_MILL["plant"]["machines"]["mill"]


def random_rules(random):
    return {key: int(random.integers(1, 4)) for key in ("min_on_h", "min_off_h", "start_cost")}


def allowed(rules, steps):
    """Every pattern that keeps the rules, with what its starts cost. The mill has long been off."""
    found = {}
    for on in product((0, 1), repeat=steps):
        spells = [(state, len(list(spell))) for state, spell in groupby((0,) * 9 + on)]
        starts = sum(state for state, _ in spells)
        lasts = all(hours >= rules["min_on_h" if state else "min_off_h"] for state, hours in spells[:-1])
        if lasts and starts <= rules.get("max_starts_per_day", steps):
            found[on] = starts * rules["start_cost"]
    return found


@pytest.mark.parametrize("seed", range(20))
def test_one_machines_program_finds_the_cheapest_of_all_patterns(seed):
    random, steps = np.random.default_rng(seed), 9
    rules = random_rules(random) | {"max_starts_per_day": int(random.integers(1, 4))}
    window = first_window(case(mill=rules), steps)
    prices, weights = random.uniform(-6, 10, steps), np.array([4.0, 1e3, 1e5])
    least = np.arange(steps) // 3
    limits = np.array([least + random.integers(0, 3, steps), least, least + 3], dtype=float)
    patterns = allowed(rules, steps)

    def cost(on):
        made = np.cumsum(on)
        missed = np.array([limits[0] - made, limits[1] - made, made - limits[2]]).clip(min=0)
        return patterns[on] + prices @ on + weights @ missed.sum(axis=1)

    found = cheapest_runs(window, window.free[0], window.bounds["mill"], prices[None], limits, weights)
    assert cost(tuple(found)) == pytest.approx(min(map(cost, patterns)))


def incumbent(window, caps=(), **patterns):
    commands = {name: pattern(text, window.steps).astype(int) for name, text in patterns.items()}
    return Incumbent(window, caps, tuning.FIRM_TARGET_WEIGHT).changed(commands)


@pytest.mark.parametrize("seed", range(12))
def test_two_machines_program_finds_the_cheapest_of_all_pairs_of_patterns(seed):
    # The first fills a silo that the second draws on. Both share the PV, and their output arrives late.
    random, steps = np.random.default_rng(seed), 6
    rules = {"mill": random_rules(random), "feeder": random_rules(random)}
    plant = case(
        mill=rules["mill"] | {"inputs": {"meal": 1}, "delay_h": seed % 3},
        cement={"capacity_t": 45, "initial_t": 20},
        plant={
            "silos": {"meal": {"capacity_t": 30, "initial_t": 10}},
            "machines": {"feeder": MILL | rules["feeder"] | {"output": "meal", "delay_h": seed % 2}},
        },
        demand={"cement": {"t_per_h": 4}},
        pv={"capacity_kw": 150, "output_per_kw": random.random(24).tolist()},
        grid={"price_per_kwh": random.uniform(-0.5, 2, 24).tolist()},
    )
    idle = incumbent(first_window(plant, steps), mill=".", feeder=".")
    every = product(*(allowed(own, steps) for own in rules.values()))
    cheapest = min(idle.changed(dict(zip(rules, map(np.array, pair), strict=True))).cost for pair in every)
    assert move_group(idle, idle.window.free, reach_steps=steps, labels=1000).cost == pytest.approx(cheapest)


def test_two_mills_swap_hours_that_neither_would_leave_alone():
    # Each needs one hour, and together they would set a peak. The cheaper hour should go to the larger mill.
    plant = case(
        cement={"final_t": 10},
        plant={
            "silos": {"white": {"capacity_t": 100, "initial_t": 0, "final_t": 10}},
            "machines": {"small": MILL | {"power_kw": 50, "output": "white"}},
        },
        grid={"price_per_kwh": hourly(9, h0=1, h1=2), "demand_charge_per_kw_month": 3000},
    )
    window = first_window(plant, 24)
    caps = [replace(terms, paid_kw=100) for terms in window.peaks]
    alone = one_at_a_time(incumbent(window, caps, mill=".#.", small="#."))
    together = in_groups(alone, tuning.PROBE)
    assert (alone.cost, together.cost) == pytest.approx((2 * 100 + 50, 100 + 2 * 50))
    assert {name: drawn(on)[:3] for name, on in together.commands.items()} == {"mill": "#..", "small": ".#."}


def test_two_products_swap_hours_and_pay_for_their_changeover():
    # The finer takes more power, so it belongs in the cheaper hour. The mill is set up for the coarser.
    def cost(changeover_cost):
        plant = case(
            mill={
                "products": {"grey": {}, "fine": {"output": "fine", "power_kw": 300}},
                "changeover_cost": changeover_cost,
            },
            cement={"final_t": 10},
            plant={"silos": {"fine": {"capacity_t": 100, "initial_t": 0, "final_t": 10}}},
            grid={"price_per_kwh": hourly(9, h0=1, h1=2)},
        )
        start = incumbent(first_window(plant, 24)).changed({"mill": np.array([1, 2] + [0] * 22)})
        return in_groups(start, tuning.PROBE).cost

    assert (cost(50), cost(500)) == pytest.approx((300 + 200 + 2 * 50, 100 + 600 + 500))


def test_a_mill_whose_commands_have_become_unlawful_keeps_its_supplier():
    # The larger feeder comes first in the usual order. If it saw the mill off, it would stop at its full silo.
    plant = case(
        mill={"inputs": {"meal": 1}, "min_on_h": 2},
        cement={"capacity_t": 200, "final_t": 80},
        plant={
            "silos": {"meal": {"capacity_t": 20, "initial_t": 0}},
            "machines": {"feeder": MILL | {"output": "meal", "power_kw": 200}},
        },
    )
    broken = incumbent(first_window(plant, 24), mill="#######.#.", feeder="#######.#.")
    mended = one_at_a_time(broken)
    assert (broken.cost, mended.shortfall, mended.commands["mill"].sum()) == (np.inf, 0, 8)
