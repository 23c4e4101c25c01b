"""How near `size` comes to the best of a fine grid of simulated designs, over a seeded family of plants.

python -m benchmarks.search [SEED ... | --tiny]
"""

import itertools
import sys
from typing import Any

import numpy as np

from benchmarks.dice import Dice
from optimizer.sizing.rounds import find_best
from optimizer.sizing.search import Search
from optimizer.sizing.study import prepare_study
from optimizer.sizing.years import Design
from scenarios.build.case import build_case
from scenarios.loading.load import validate_tree
from scenarios.loading.yaml_tree import Tree
from scenarios.schema.scenario import Scenario
from sim.batch.runner import Runner

SEEDS = range(18)
_MOST_PV_KW, _MOST_BATTERY_KWH, _DAYS = 16_000, 30_000, 4
_PRICES = (
    [0.08] * 8 + [0.16] * 12 + [0.08] * 4,
    [0.06] * 7 + [0.12] * 10 + [0.26] * 5 + [0.12] * 2,
    [0.12] * 10 + [0.07] * 5 + [0.2] * 9,
    0.17,
)
_TERMS: tuple[dict[str, Any], ...] = (
    {},
    {"demand_charge_per_kw_month": 12},
    {
        "demand_charge_per_kw_month": 9,
        "contract": {"demand_kw": 2800, "min_billed_share": 0.8, "excess_per_kw_month": 18},
    },
    {"export_limit_kw": 2000, "export_price_per_kwh": 0.04},
    {"export_limit_kw": 4000, "export_price_per_kwh": 0.05, "export_scheme": "net_billing"},
    {"demand_charge_per_kw_month": 6, "minimum_charge_per_month": 90_000},
)


def sizing_scenario(seed: int, days: int = _DAYS) -> dict[str, Any]:
    """A grinding station with one of six contracts. Three in four size a battery, and one in three has clouds."""
    dice = Dice(seed)
    noon = np.sin((np.arange(24) - 5.5) / 13 * np.pi).clip(min=0)
    sun = np.outer(dice.random.uniform(0.3, 0.85, days), noon).round(3).ravel().tolist()
    mill = {"kind": "cement_mill", "output": "cement", "min_on_h": dice.pick(1, 3), "start_cost": 30}
    mills = dice.pick([3000], [3000], [2000, 1200])
    scenario: dict[str, Any] = {
        "time": {"start": "2026-06-01", "days": days},
        "plant": {
            "base_load_kw": dice.pick(300, 800, 1500),
            "silos": {"cement": {"capacity_t": dice.pick(2000, 6000), "min_t": 200, "initial_t": 1000}},
            "machines": {f"mill_{kw}": mill | {"power_kw": kw, "rate_t_per_h": kw / 30} for kw in mills},
        },
        "demand": {"cement": {"t_per_h": dice.pick(35, 55, 75)}},
        "pv": {"output_per_kw": sun},
        "grid": {"price_per_kwh": dice.pick(*_PRICES), **_TERMS[seed % len(_TERMS)]},
        "uncertainty": {"pv": {"model": "as_given", "forecast_rmse_per_kw": dice.pick(0, 0, 0.12)}},
        "economics": {
            "pv_cost_per_kw": dice.pick(600, 900, 1200),
            "lifetime_years": 20,
            "discount_rate": 0.06,
        },
        "sizing": {"max_pv_kw": _MOST_PV_KW, "max_battery_kwh": _MOST_BATTERY_KWH, "futures": 1},
    }
    if seed % 4:
        energy_kwh = dice.pick(500, 4000)
        power_kw = energy_kwh / dice.pick(2, 4)
        scenario["battery"] = {"energy_kwh": energy_kwh, "power_kw": power_kw, "round_trip_efficiency": 0.88}
        scenario["economics"]["battery_cost_per_kwh"] = dice.pick(150, 300, 500)
    return scenario


def scenario_of(keys: dict[str, Any]) -> Scenario:
    return validate_tree(Tree(keys))


def best_of_grid(grid: Search, runner: Runner, points: int) -> Design:
    """A grid over all that may be built, and then one three times as fine around its best. It knows of no search."""
    study = grid.study
    axes = [
        np.linspace(0, 1, points if study.options.battery else 3 * points),
        np.linspace(0, 1, (points + 1) // 2 + 1),
    ]

    def simulate(pv_axis: Any, battery_axis: Any) -> None:
        pairs = itertools.product(_MOST_PV_KW * pv_axis**1.5, _MOST_BATTERY_KWH * battery_axis**2)
        grid.simulate([study.options.design(pair) for pair in pairs], runner)

    simulate(*axes)
    coarse = grid.best()
    centres = (coarse.pv_kw / _MOST_PV_KW) ** (1 / 1.5), (coarse.battery_kwh / _MOST_BATTERY_KWH) ** 0.5
    simulate(
        *((at + axis[1] * np.arange(-2, 3) / 3).clip(0, 1) for at, axis in zip(centres, axes, strict=True))
    )
    return grid.best()


def main(words: list[str]) -> None:
    tiny, excesses = "--tiny" in words, []
    for seed in [0] if tiny else list(map(int, words)) or SEEDS:
        scenario = scenario_of(sizing_scenario(seed, 1 if tiny else _DAYS))
        with Runner() as runner:
            search = Search(study := prepare_study(scenario, build_case(scenario), False, runner))
            grid = search.variant(study)
            ours, best = find_best(search, runner), best_of_grid(grid, runner, 2 if tiny else 9)
        cost, least = (
            each.appraisal().life_cycle_cost(design, study.economics)
            for each, design in ((search, ours), (grid, best))
        )
        excesses.append(cost / least - 1)
        print(
            f"seed {seed:2}: {ours.pv_kw:6,.0f} kW and {ours.battery_kwh:6,.0f} kWh from {len(search.runs):2} designs, "
            f"against {best.pv_kw:6,.0f} kW and {best.battery_kwh:6,.0f} kWh from {len(grid.runs)}: "
            f"{excesses[-1]:+.2%}",
            flush=True,
        )
    print(
        f"{sum(each <= 0.002 for each in excesses)} of {len(excesses)} within 0.2%, and at worst {max(excesses):+.2%}"
    )


if __name__ == "__main__":
    main(sys.argv[1:])
