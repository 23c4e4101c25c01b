"""Odd but legal scenarios, on which the planner must do no worse than an operator's rules.

python -m benchmarks.odd_plants [COUNT | --tiny]
"""

import datetime as dt
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.dice import Dice
from optimizer.closed_loop import BASELINES, by_rules, follow, operate
from scenarios.build.case import build_case
from scenarios.loading.load import validate_tree
from scenarios.loading.yaml_tree import Tree
from scenarios.model.case import Case

EFFORTS = ("default", "fast")
NOTICED_SHARE = 0.005
"""Of the money that changes hands. It is the default gap of each window, with room for the seams between them."""
_STARTS = (  # most of them meet a clock change or the end of a month
    ("2026-03-28", "Europe/Berlin"),
    ("2026-10-24", "Europe/Berlin"),
    ("2026-09-05", "America/Santiago"),
    ("2026-06-29", "Asia/Kolkata"),
    ("2026-06-08", "UTC"),
)


def odd_scenario(seed: int, effort: str = "default") -> dict[str, Any]:
    """A kiln line of a few days, with any of: products, a battery, events, a free kiln and negative prices."""
    dice = Dice(seed)
    (start, zone), days = dice.pick(*_STARTS), dice.pick(2, 2, 3, 4)
    noon = np.sin((np.arange(24) - 5.5) / 13 * np.pi).clip(min=0)
    scenario: dict[str, Any] = {
        "time": {"start": start, "days": days, "timezone": zone, "step_minutes": dice.pick(60, 60, 30)},
        "plant": _plant(dice, start),
        "demand": {"cement": {"t_per_h": dice.pick(60, 120, 170)}},
        "pv": {"capacity_kw": dice.pick(0, 5000, 15000), "output_per_kw": (0.8 * noon).round(3).tolist()},
        "grid": _grid(dice, days),
        "control": {"effort": effort},
    }
    if "fine" in scenario["plant"]["silos"]:
        scenario["demand"]["fine"] = {"t_per_h": 20}
    if dice.chance(0.35):
        scenario["battery"] = {
            "energy_kwh": dice.pick(2000, 8000),
            "power_kw": 4000,
            "round_trip_efficiency": 0.87,
            "initial_kwh": dice.pick(0, 2000),
            "wear_cost_per_kwh": dice.pick(0, 0.05),
        }
    if dice.chance(0.3):
        second_day = dt.date.fromisoformat(start) + dt.timedelta(1)
        event = {"start": f"{second_day} {dice.pick(10, 18, 22)}:00", "hours": 2, "payment_per_kwh": 1.5}
        scenario["demand_response"] = [
            event | {"baseline_kw": dice.pick(5000, 14000), "notice_h": dice.pick(1, 30)}
        ]
    return scenario


def _plant(dice: Dice, start: str) -> dict[str, Any]:
    def mill(kind: str, power_kw: float, rate_t_per_h: float, output: str) -> dict[str, Any]:
        return {
            "kind": kind,
            "power_kw": power_kw,
            "rate_t_per_h": rate_t_per_h,
            "output": output,
            "delay_h": dice.pick(0, 0.5, 1),
            "min_on_h": dice.pick(0, 2, 3, 4),
            "min_off_h": dice.pick(0, 1, 2),
            "start_cost": dice.pick(0, 300, 800),
            "max_starts_per_day": dice.pick(1, 2, 3, 24),
            "stops": [{"start": f"{start} {dice.pick(10, 23)}:00", "hours": 2.5}] if dice.chance(0.2) else [],
        }

    silos = {
        "raw": {
            "capacity_t": dice.pick(4000, 18000),
            "min_t": 500,
            "initial_t": 2500,
            "final_t": dice.pick(1500, 2500),
        },
        "clinker": {
            "capacity_t": 60000,
            "min_t": 1000,
            "initial_t": 30000,
            "final_t": dice.pick(15000, 29000),
        },
        "cement": {"capacity_t": dice.pick(6000, 20000), "min_t": 500, "initial_t": 3500},
    }
    kiln = {"kind": "kiln", "power_kw": 4000, "rate_t_per_h": dice.pick(100, 180), "output": "clinker"}
    kiln |= {"inputs": {"raw": 1.55}, "heat_up_h": dice.pick(0, 4), "must_run": dice.chance(0.7)}
    cement_mill = mill("cement_mill", 5200, 200, "cement") | {"inputs": {"clinker": 0.75}}
    machines = {"raw_mill": mill("raw_mill", 5000, 450, "raw"), "kiln": kiln, "mill": cement_mill}
    if dice.chance(0.3):
        machines["raw_mill"]["needs_running"] = "kiln"
    if dice.chance(0.6):
        machines["twin"] = cement_mill | {"initially": {"running": dice.chance(0.5), "for_h": 1}}
    if dice.chance(0.3):
        silos["fine"] = {"capacity_t": 3000, "min_t": 100, "initial_t": 1200, "final_t": 500}
        products = {"coarse": {}, "fine": {"output": "fine", "rate_t_per_h": 150, "power_kw": 5400}}
        machines["mill"] = cement_mill | {
            "products": products,
            "changeover_h": dice.pick(0, 1),
            "changeover_cost": 600,
        }
    whr = {"kiln": "kiln", "net_kwh_per_t": dice.pick(29, 60), "warmup_h": dice.pick(0, 3)}
    return {
        "base_load_kw": dice.pick(0, 1500),
        "silos": silos,
        "machines": machines,
        "whr": dice.pick([], [whr], [whr]),
    }


def _grid(dice: Dice, days: int) -> dict[str, Any]:
    low, high = dice.pick((0.1, 0.9), (0.1, 0.9), (-0.3, 0.9), (-0.3, 0.0))
    spot = dice.random.uniform(low, high, dice.pick(24, 24 * days + 1)).round(3).tolist()
    return {
        "price_per_kwh": dice.pick(spot, spot, [0.3] * 8 + [0.55] * 9 + [0.8] * 5 + [0.55] * 2),
        "demand_charge_per_kw_month": dice.pick(0, 31),
        "import_limit_kw": dice.pick(17000, 25000, 100000),
        "export_limit_kw": dice.pick(0, 1000),
        "export_price_per_kwh": dice.pick(0, 0.1, 0.6, -0.01),
        "curtailment_penalty_per_kwh": dice.pick(0, 0, 0.1),
    }


def faults(seed: int, effort: str) -> dict[str, str]:
    """By kind, the ways in which the planner falls behind a baseline or its own schedule, with the figures."""
    case = build_case(validate_tree(Tree(odd_scenario(seed, effort))))
    found = _faults(case)
    if found and any(event.notice_step for event in case.events):
        # A baseline may meet an event at short notice with its mills off by luck. Exact forecasts take that away.
        found = _faults(replace(case, events=tuple(replace(event, notice_step=0) for event in case.events)))
    return found


def _faults(case: Case) -> dict[str, str]:
    run = operate(case)
    planned, found = run.outcome, {}
    replayed = follow(case, run.trace.schedule).outcome.cost.total
    if abs(replayed - planned.cost.total) > 0.01:
        found["costs another sum when replayed"] = f"{replayed:,.2f} against {planned.cost.total:,.2f}"
    for name in BASELINES:
        baseline = operate(by_rules(case, name)).outcome
        if baseline.violations:
            continue
        turnover = sum(abs(line.amount) for line in baseline.cost.lines)
        # A baseline that ends with more stock is not beaten by the bill alone, nor one with less by its credit.
        excess = min(
            planned.cost.total - baseline.cost.total, planned.comparable_cost - baseline.comparable_cost
        )
        if planned.violations:
            found[f"has violations where {name} have none"] = planned.violations[0].message
        elif excess > NOTICED_SHARE * turnover:
            found[f"is dearer than {name}"] = f"by {excess / turnover:.1%}"
    return found


def main(words: list[str]) -> None:
    tiny = "--tiny" in words
    count = 1 if tiny else int(words[0]) if words else 300
    for effort in EFFORTS:
        kinds: Counter[str] = Counter()
        with ProcessPoolExecutor() as pool:
            for seed, found in enumerate((map if tiny else pool.map)(faults, range(count), [effort] * count)):
                kinds.update(found.keys())
                for kind, detail in found.items():
                    print(f"{effort} {seed}: {kind}: {detail}", flush=True)
        print(f"{effort}, of {count} scenarios: {dict(kinds) or 'no fault'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
