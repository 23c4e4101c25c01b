"""How far the planner lies above the best known schedule, on a seeded family of months.

python -m benchmarks.months [gaps] [more_pv] [--seeds N ...] [--milp-s S] [--keep FILE] [--tiny]
"""

import argparse
import json
import statistics
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from optimizer.closed_loop import follow, operate, with_control
from optimizer.formulation.model import Formulation
from optimizer.milp.highs import solve
from optimizer.studies.bound import Relaxation
from scenarios.build.case import build_case
from scenarios.loading.load import validate_tree
from scenarios.loading.yaml_tree import Tree
from scenarios.model.case import Case
from sim.accounting.outcome import Outcome

SEEDS = range(16)
PV_SEEDS = (0, 1, 2, 4, 8, 11)
NOTICED_SHARE = 0.005
_LAYOUTS = ("one mill", "two mills", "kiln line") * 2 + ("two mills", "four free")
_TARIFFS = ("time of use", "three prices", "spot")
_OPTIONS = (
    (),
    ("battery",),
    ("engine",),
    ("products",),
    ("free kiln",),
    ("battery", "products"),
    ("battery", "engine"),
    ("engine", "products", "weekdays"),
    ("free kiln", "battery", "weekdays"),
    ("weekdays", "engine", "battery", "products"),
    ("free kiln", "engine"),
)
"""Eight layouts, three tariffs and eleven sets of options, so that the seeds keep meeting new mixtures."""
_WEATHER = "pvlib:723170TYA.CSV"
_PV_SHARES = tuple(np.linspace(0, 3, 13))
"""Of the largest mill's power."""
_EFFORTS = ("fast", "default")
_SPLITS = 30
_REACH_STEPS = (3, 8)
_MILP_GAP = 0.0005
_DAYS, _TINY_DAYS = 30, 3


def layout_of(seed: int) -> str:
    layout = _LAYOUTS[seed % len(_LAYOUTS)]
    return "kiln line" if "free kiln" in options_of(seed) and layout != "four free" else layout


def options_of(seed: int) -> tuple[str, ...]:
    return _OPTIONS[seed % len(_OPTIONS)]


def tariff_of(seed: int) -> str:
    return _TARIFFS[seed % len(_TARIFFS)]


def month_scenario(seed: int, days: int = _DAYS) -> dict[str, Any]:
    """The scenario of that seed. Fewer days give the start of the same month."""
    random = np.random.default_rng(seed)
    plant, orders_t_per_h = _plant(random, layout_of(seed))
    pv_kw = round(plant["machines"]["mill_1"]["power_kw"] * random.uniform(0.9, 2.6), -1)
    scenario = {
        "name": f"Month {seed}",
        "currency": "USD",
        "time": {
            "start": f"2026-{random.choice([3, 4, 6, 7, 9, 10]):02}-01",
            "days": days,
            "timezone": "Etc/GMT+5",
        },
        "plant": plant,
        "demand": {"cement": {"t_per_h": orders_t_per_h}},
        "pv": {"capacity_kw": pv_kw, "weather": _WEATHER, "tilt_deg": 25, "losses": 0},
        "grid": {
            "demand_charge_per_kw_month": int(random.choice([0, 6, 9, 12, 15, 20])),
            "price_per_kwh": _prices(random, tariff_of(seed), days),
        },
    }
    _add_options(random, scenario, options_of(seed))
    return scenario


def _add_options(random: np.random.Generator, scenario: dict[str, Any], options: Sequence[str]) -> None:
    silos, machines, demand = scenario["plant"]["silos"], scenario["plant"]["machines"], scenario["demand"]
    mill = machines["mill_1"]
    if "battery" in options:
        power_kw = round(mill["power_kw"] * random.choice([0.08, 0.25, 0.5]), -1)
        scenario["battery"] = {
            "energy_kwh": 2 * power_kw,
            "power_kw": power_kw,
            "round_trip_efficiency": 0.88,
        }
    if "engine" in options:
        max_kw, fuel = (
            round(mill["power_kw"] * random.choice([0.2, 0.5]), -1),
            round(random.uniform(0.11, 0.23), 3),
        )
        scenario["generators"] = {
            "engine": {"max_kw": max_kw, "min_kw": 0.4 * max_kw, "cost_per_kwh": fuel, "start_cost": 30}
        }
    if "products" in options:
        fine_t_per_h = round(min(0.3 * demand["cement"]["t_per_h"], 0.25 * mill["rate_t_per_h"]))
        demand |= {
            "cement": {"t_per_h": demand["cement"]["t_per_h"] - fine_t_per_h},
            "fine": {"t_per_h": fine_t_per_h},
        }
        silos["fine"] = {key: tonnes / 2 for key, tonnes in silos["cement"].items()}
        mill["products"] = {
            "ordinary": {},
            "fine": {"output": "fine", "rate_t_per_h": 0.8 * mill["rate_t_per_h"]},
        }
        mill |= {"changeover_h": int(random.integers(2)), "changeover_cost": int(random.choice([0, 50]))}
    if "free kiln" in options:
        kiln, faster = machines["kiln"], random.uniform(1.15, 1.4)
        kiln |= {key: round(faster * kiln[key]) for key in ("power_kw", "rate_t_per_h")}
        kiln |= {
            "must_run": False,
            "heat_up_h": 4,
            "min_on_h": 24,
            "min_off_h": 8,
            "start_cost": int(random.choice([300, 2000])),
        }
    if "weekdays" in options:
        for orders in demand.values():
            orders["t_per_h"] = {
                "periods": [{"weekdays": "mon-fri", "value": 1.3 * orders["t_per_h"]}],
                "default": 0,
            }


def month_case(seed: int, days: int = _DAYS) -> Case:
    return build_case(validate_tree(Tree(month_scenario(seed, days))))


def _plant(random: np.random.Generator, layout: str) -> tuple[dict[str, Any], float]:
    """The plant, and the orders in t/h that it can keep up with."""

    def machine(kind: str, rate_t_per_h: float, kwh_per_t: float, output: str) -> dict[str, Any]:
        return {
            "kind": kind,
            "power_kw": round(rate_t_per_h * kwh_per_t * random.uniform(0.9, 1.15), -1),
            "rate_t_per_h": rate_t_per_h,
            "output": output,
            "min_on_h": int(random.integers(1, 5)),
            "min_off_h": int(random.integers(1, 3)),
            "start_cost": int(random.choice([0, 30, 80])),
        }

    def silo(draw_t_per_h: float, fewest_days: float, most_days: float) -> dict[str, float]:
        capacity_t = round(24 * draw_t_per_h * random.uniform(fewest_days, most_days), -1)
        return {"capacity_t": capacity_t, "min_t": capacity_t / 10, "initial_t": capacity_t / 2}

    count = {"one mill": 1, "kiln line": 1, "two mills": 2, "four free": 3}[layout]
    rates_t_per_h = sorted(random.integers(6, 15, count) * 10.0, reverse=True)
    machines = {
        f"mill_{n}": machine("cement_mill", float(rate), 32, "cement")
        for n, rate in enumerate(rates_t_per_h, 1)
    }
    orders_t_per_h = float(round(sum(rates_t_per_h) * random.uniform(0.3, 0.75)))
    silos = {"cement": silo(orders_t_per_h, 2, 7)}
    if layout in ("kiln line", "four free"):
        for mill in machines.values():
            mill["inputs"] = {"clinker": 0.75}
        # A little over the mills' draw, so that whole hours of grinding can end on the opening stock.
        clinker_t_per_h = round(0.75 * orders_t_per_h * 1.06, 1)
        meal_t_per_h = 1.55 * clinker_t_per_h
        machines["raw_mill"] = machine(
            "raw_mill", round(meal_t_per_h / random.uniform(0.5, 0.75)), 18, "meal"
        )
        machines["kiln"] = {
            "kind": "kiln",
            "power_kw": round(28 * clinker_t_per_h, -1),
            "rate_t_per_h": clinker_t_per_h,
            "inputs": {"meal": 1.55},
            "output": "clinker",
            "must_run": True,
        }
        silos |= {"meal": silo(meal_t_per_h, 1.5, 3), "clinker": silo(clinker_t_per_h, 12, 20)}
    base_load_kw = int(random.choice([200, 400, 800]))
    return {"base_load_kw": base_load_kw, "silos": silos, "machines": machines}, orders_t_per_h


def _prices(random: np.random.Generator, tariff: str, days: int) -> dict[str, Any] | list[float]:
    if tariff == "time of use":
        dear = {"hours": "08:00-20:00", "weekdays": "mon-fri", "value": round(random.uniform(0.12, 0.2), 3)}
        return {"periods": [dear], "default": 0.08}
    if tariff == "three prices":
        low, middle, high = 0.05, round(random.uniform(0.08, 0.11), 3), round(random.uniform(0.14, 0.22), 3)
        return [low] * 7 + [middle] * 10 + [high] * 5 + [middle] * 2
    hour = np.arange(24)
    shape = 1 + 0.3 * np.exp(-((hour - 8) ** 2) / 5) + 0.6 * np.exp(-((hour - 19) ** 2) / 6)
    shape -= 0.35 * np.exp(-((hour - 13) ** 2) / 8)
    # Cheap and dear days come in spells, which is what rewards carrying stock.
    spells = np.convolve(random.normal(0, 0.2, _DAYS + 2), [1, 0.7, 0.4], "valid")
    prices = 0.085 * np.outer(np.exp(spells), shape) + random.normal(0, 0.006, (_DAYS, 24))
    return [round(float(price), 4) for price in prices[:days].ravel()]


def _clean_cost(outcome: Outcome) -> float:
    return np.inf if outcome.violations else outcome.cost.total


def yardstick(case: Case, time_limit_s: float) -> tuple[float, float]:
    """A lower bound, and the simulated cost of a schedule that owes nothing to the planner.

    That is HiGHS's best from a cold start. It takes the peak that the bound favours as paid for, and fixes the steps
    that lie far from any in which the relaxation is fractional (relaxation-enforced neighbourhood search).
    """
    began, relaxation = time.perf_counter(), Relaxation(case)
    for _ in range(_SPLITS):
        relaxation.split(time.perf_counter() - began < 2 * time_limit_s)
    for lowest in sorted(relaxation.ranges, key=lambda each: each.cost + each.room(each.peaks)):
        hull = relaxation.instance([replace(terms, paid_kw=terms.bar_kw) for terms in lowest.peaks])
        if (relaxed := relaxation.solver.solve(hull.problem).values) is not None:
            break
    else:
        return relaxation.ranges[0].cost, np.inf
    costs = [np.inf]
    paid = [replace(terms, paid_kw=terms.bar_kw, bar_kw=np.inf) for terms in lowest.peaks]
    whole, as_billed = (
        Formulation().of(w) for w in (replace(relaxation.window, peaks=paid), relaxation.window)
    )
    shares = np.array([relaxed[hull.columns("on", unit.name)] for unit in hull.window.free])
    columns = np.array([whole.columns("on", unit.name) for unit in hull.window.free])
    for reach in _REACH_STEPS:
        settled = ~maximum_filter1d((np.abs(shares - np.rint(shares)) > 1e-4).any(axis=0), 2 * reach + 1)
        problem = whole.problem.with_fixed(columns[:, settled], np.rint(shares[:, settled]))
        values = solve(
            problem, {"time_limit": time_limit_s / len(_REACH_STEPS), "mip_rel_gap": _MILP_GAP}
        ).values
        if values is not None and (flows := as_billed.dispatch(whole.commands(values)).values) is not None:
            costs.append(_clean_cost(follow(case, as_billed.plan(flows)).outcome))
    return relaxation.ranges[0].cost, min(costs)


def gaps(seeds: Sequence[int], days: int, milp_s: float, kept: Path | None) -> dict[int, float]:
    """By seed, the share by which the default is dearer than the best known. `kept` holds yardsticks between runs."""
    known = json.loads(kept.read_text()) if kept and kept.exists() else {}
    print(
        f"{'seed':>4} {'plant':<46} {'best known':>10}",
        *(f"{name:>16}" for name in _EFFORTS),
        f"{'cold MILP':>9} {'bound':>8}",
    )
    found = {}
    for seed in seeds:
        case, runs = month_case(seed, days), []
        if str(seed) not in known:
            known[str(seed)] = yardstick(case, milp_s)
            if kept:
                kept.write_text(json.dumps(known))
        for effort in _EFFORTS:
            began = time.perf_counter()
            runs.append(
                (_clean_cost(operate(with_control(case, effort=effort)).outcome), time.perf_counter() - began)
            )
        bound, cold = known[str(seed)]
        best = min(cold, *(cost for cost, _ in runs))
        found[seed] = runs[_EFFORTS.index("default")][0] / best - 1 if np.isfinite(best) else np.inf
        cells = (f"{cost / best - 1:+9.2%} {seconds:4.1f} s" for cost, seconds in runs)
        plant = ", ".join([layout_of(seed), *options_of(seed)])
        print(
            f"{seed:4} {plant:<46} {best:10,.0f}",
            *cells,
            f"{cold / best - 1:+9.2%} {bound / best - 1:+8.2%}",
            flush=True,
        )
    worst = max(found, key=found.__getitem__)
    print(f"median {statistics.median(found.values()):+.2%}, worst {found[worst]:+.2%} (seed {worst})")
    print(
        f"over {NOTICED_SHARE:.1%}: {[seed for seed, gap in found.items() if gap > NOTICED_SHARE] or 'none'}"
    )
    return found


def more_pv(seeds: Sequence[int], days: int, shares: Sequence[float] = _PV_SHARES) -> dict[int, float]:
    """By seed, the largest share by which a bill exceeds that with any less PV. Spare PV is curtailed for free."""
    found = {}
    for seed in seeds:
        case = month_case(seed, days)
        sizes_kw = np.array(shares) * case.units["mill_1"].power_kw
        outcomes = [operate(replace(case, pv_kw=float(size_kw))).outcome for size_kw in sizes_kw]
        costs = np.array([outcome.cost.total for outcome in outcomes])
        rises = costs / np.minimum.accumulate(costs) - 1
        found[seed] = float(rises.max())
        rise = f"by {rises.max():.2%} at {sizes_kw[rises.argmax()]:,.0f} kW" if rises.any() else "nowhere"
        print(
            f"{seed:4} {layout_of(seed):<10} {tariff_of(seed):<13} {costs[0]:9,.0f} to {costs[-1]:9,.0f} over "
            f"{len(costs)} sizes, rises {rise}, {sum(len(each.violations) for each in outcomes)} violations",
            flush=True,
        )
    print(f"more PV raises the bill by at most {max(found.values()):.2%}")
    return found


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="gaps or more_pv; both by default")
    parser.add_argument("--seeds", type=int, nargs="+", metavar="N")
    parser.add_argument(
        "--milp-s", type=float, default=20, help="the time for each plant's MILP; its bound gets twice that"
    )
    parser.add_argument("--keep", type=Path, metavar="FILE", help="where yardsticks are kept between runs")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options = parser.parse_args(words)
    if unknown := set(options.parts) - {"gaps", "more_pv"}:
        parser.error(f"there is no part {unknown.pop()}")
    days, seeds = (_TINY_DAYS, options.seeds or [0]) if options.tiny else (_DAYS, options.seeds)
    if "gaps" in options.parts or not options.parts:
        gaps(seeds or SEEDS, days, options.milp_s, options.keep)
    if "more_pv" in options.parts or not options.parts:
        more_pv(seeds or PV_SEEDS, days, _PV_SHARES[::12] if options.tiny else _PV_SHARES)


if __name__ == "__main__":
    main()
