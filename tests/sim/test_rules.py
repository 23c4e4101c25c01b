import itertools
from dataclasses import replace

import numpy as np
import pytest

from optimizer.closed_loop import operate
from optimizer.heuristics.single_unit import cheapest_runs
from optimizer.planning.commitment import ages
from tests.plants import case, drawn, first_window, replay

TARIFF = {"price_per_kwh": [1] * 8 + [3] * 8 + [2] * 8}


def by_rules(rate_t_per_h, **cement):
    demand = {"cement": {"t_per_h": rate_t_per_h}}
    run = operate(
        case(grid=TARIFF, cement={"initial_t": 100} | cement, demand=demand, control={"policy": "rules"})
    )
    assert run.outcome.violations == ()
    return run


def test_the_valley_is_used_first_then_the_flat_tariff_and_the_peak_last():
    assert drawn(by_rules(2.5).trace.machines["mill"].on) == "######" + "." * 18
    assert by_rules(5).outcome.cost.total == 100 * (8 * 1 + 4 * 2)
    assert by_rules(7.5).outcome.cost.total == 100 * (8 * 1 + 8 * 2 + 2 * 3)


def test_the_peak_is_used_when_stock_does_not_last_through_it():
    # The silo takes 4 valley hours beyond the draw, and then lasts 6 of the 8 peak hours.
    assert by_rules(5, capacity_t=120, min_t=90).trace.machines["mill"].on[8:16].sum() == 1


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_cheapest_of_all_lawful_runs(seed):
    rng = np.random.default_rng(seed)
    times = {key: int(rng.integers(4)) for key in ("min_on_h", "min_off_h", "start_cost")}
    times |= {"heat_up_h": min(times["min_on_h"], 2), "max_starts_per_day": int(rng.integers(1, 3))}
    plant = case(mill=times | {"initially": {"running": bool(seed % 2), "for_h": 1}})
    state = plant.opening
    window = first_window(plant, 7)
    step_cost, limits, weights = (
        rng.normal(0, 3, 7),
        np.array([rng.integers(0, 5, 7), [0] * 7, [4] * 7], dtype=float),
        (1.5, 0, 2),
    )

    def cost(on):
        count = np.cumsum(ages(on, state.machines["mill"]) >= times["heat_up_h"])
        _, outcome = replay(plant, mill=drawn(on))
        return (
            np.inf
            if outcome.violations
            else step_cost @ on
            + 1.5 * (limits[0] - count).clip(min=0).sum()
            + 2 * (count - 4).clip(min=0).sum()
            + outcome.cost.starts
        )

    found = (
        cheapest_runs(window, plant.units["mill"], window.bounds["mill"], step_cost[None], limits, weights)
        > 0
    )
    assert cost(found) == pytest.approx(
        min(cost(np.array(on)) for on in itertools.product([False, True], repeat=7))
    )


def test_starts_that_are_used_up_count_in_a_window_shorter_than_their_limit():
    plant = case(mill={"max_starts_per_day": 2})
    window = first_window(plant, 1)

    def runs(starts_taken):
        bounds = replace(window.bounds["mill"], starts_taken=np.array([starts_taken]))
        return cheapest_runs(
            window, plant.units["mill"], bounds, -np.ones((1, 1)), np.zeros((3, 1)), (0, 0, 0)
        )[0]

    assert (runs(1), runs(2)) == (1, 0)
