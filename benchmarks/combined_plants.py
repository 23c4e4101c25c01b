"""Small random plants that combine features of every kind."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.dice import Dice

Tree = dict[str, Any]
SUN = (0.8 * np.sin((np.arange(24) - 6) / 12 * np.pi).clip(min=0)).round(3).tolist()
_SLOTS = {"night": "00:00-07:00", "day": "07:00-17:00", "peak": "17:00-21:00"}
_MONEY = (
    "price",
    "cost",
    "charge_per",
    "per_kw_month",
    "payment",
    "penalty",
    "margin_per",
    "per_kw_year",
    "wheeling",
)
FIRST_WITH_CONTRACT = 2000
"""From this seed on, each plant also has one of `_contracts`."""
FIRST_WITH_QUOTA = 3000
"""From this seed on, its mill also has a quota of stop days."""


def combined_plant(seed: int) -> tuple[Tree, Tree]:
    """A grinding plant over four days, some across a month's end; and an asset that it may use or leave."""
    dice = Dice(seed)
    start = dice.pick("2026-06-01", "2026-06-01", "2026-06-29", "2026-12-30")
    mill = {"kind": "cement_mill", "power_kw": 1000, "rate_t_per_h": 30, "output": "cement"}
    mill |= {"min_on_h": dice.pick(1, 3), "start_cost": dice.pick(0, 15)}
    price = [dice.pick(0.06, 0.09)] * 7 + [0.12] * 10 + [dice.pick(0.15, 0.3)] * 4 + [0.09] * 3
    scenario: Tree = {
        "time": {"start": start, "days": 4},
        "plant": {
            "base_load_kw": 200,
            "silos": {"cement": {"capacity_t": 1500, "min_t": 100, "initial_t": 700}},
            "machines": {"mill": mill},
        },
        "demand": {"cement": {"t_per_h": dice.pick(10, 15)}},
        "pv": {"capacity_kw": dice.pick(0, 800, 2000), "output_per_kw": SUN},
        "grid": {"price_per_kwh": price},
    }
    tariffs = _tariffs(dice, start)
    for place in dice.random.choice(len(tariffs), dice.pick(2, 2, 3), replace=False):
        scenario = merged(scenario, tariffs[place])
    scenario, asset = merged(scenario, dice.pick(*_habits(mill))), dice.pick(*_assets(dice))
    if seed >= FIRST_WITH_CONTRACT:
        scenario = merged(scenario, dice.pick(*_contracts(dice, start, "tiered_prices" in scenario["grid"])))
    if seed >= FIRST_WITH_QUOTA:
        scenario = _with_quota(Dice(seed * FIRST_WITH_QUOTA), scenario)  # with dice of its own
    return scenario, asset


def _with_quota(dice: Dice, scenario: Tree) -> Tree:
    """Two days only where the other two can make all that is ordered."""
    first = dt.date.fromisoformat(scenario["time"]["start"])
    days = dice.pick(1, 2, 2) if scenario["demand"]["cement"]["t_per_h"] <= 10 else 1
    between = [str(first + dt.timedelta(day)) for day in dice.pick((0, 2), (0, 3), (1, 3))]
    quota = {"name": "quota", "between": between, "days": days, "min_block_days": dice.pick(1, 1, days)}
    stops = [*scenario["plant"]["machines"]["mill"].get("stops", ()), quota]
    return dict(merged(scenario, {"plant": {"machines": {"mill": {"stops": stops}}}}))


def _contracts(dice: Dice, start: str, has_tiers: bool) -> list[Tree]:
    """Each slot of a bank has one price, and the alert is sure of its peak, so that plans can see the exact bill."""
    second_day = dt.date.fromisoformat(start) + dt.timedelta(1)
    slots = [{"name": name, "hours": hours} for name, hours in _SLOTS.items()]
    variants: tuple[Tree, ...] = (
        {},
        {"draws_on": {"night": "day"}},
        {"max_share_of_use": 0.2, "lapsed_price_per_kwh": 0.02},
    )
    bank = {"keeps": 0.9, "slots": slots} | dice.pick(*variants)
    farm = {"capacity_kw": dice.pick(600, 2500), "output_per_kw": SUN, "price_per_kwh": 0.04}
    terms = {"losses": 0.05, "wheeling_per_kwh": 0.01}
    alert = {"start": f"{second_day} {dice.pick(3, 13):02}:00", "hours": 1, "chance": 1}
    contract = {
        "demand_kw": dice.pick(300, 1150),
        "min_billed_share": 1,
        "excess_per_kw_month": 20,
        "tolerance": 0.1,
    }
    grids: list[Tree] = [
        {"coincident_peaks": {"per_kw_year": 20, "count": 5, "peaks": [alert["start"]], "alerts": [alert]}},
        {"demand_charges": [{"hours": "00:00-07:00", "per_kw_month": 4, "contract": contract}]},
        {"demand_charges": [{"hours": "05:00-12:00", "per_kw_year": 60}]},
        {"billing_day": second_day.day},
    ]
    off_site = [
        {"renewables": {"farm": farm | {"off_site": terms | each}}} for each in ({}, *[{"bank": bank}] * 2)
    ]
    return [*({"grid": grid} for grid in grids), *([] if has_tiers else off_site)]


def _tariffs(dice: Dice, start: str) -> list[Tree]:
    credits: Tree = dice.pick(
        {"export_scheme": "net_metering"}, {"export_scheme": "net_billing", "export_price_per_kwh": 0.1}
    )
    limit = dice.pick({"up_to_kwh": 300_000}, {"up_to_kwh_per_kw": 200})
    first, last = dice.pick((0, 0.1), (0.05, 0.01)) if "up_to_kwh" in limit else (0.05, 0.01)
    grids: list[Tree] = [
        {"demand_charge_per_kw_month": dice.pick(8, 25), "power_factor": dice.pick(1, 0.9)},
        {"demand_charge_per_kw_month": 15, "ratchet": {"share": 0.8, "prior_peak_kw": dice.pick(0, 900)}},
        {
            "demand_charge_per_kw_month": 12,
            "demand_tiers": [{"over_kw": 600, "per_kw_month": dice.pick(4, 30)}],
        },
        {"demand_charges": [{"hours": dice.pick("17:00-21:00", "16:30-20:30"), "per_kw_month": 12}]},
        {"demand_charge_per_kw_year": 120},
        {
            "contract": {"demand_kw": 900, "min_billed_share": 0.8, "excess_per_kw_month": 10},
            "demand_charge_per_kw_month": 10,
        },
        {"minimum_charge_per_month": dice.pick(30_000, 50_000)},
        {"minimum_charge_per_year": 500_000, "fixed_charge_per_month": 3000},
        {"export_limit_kw": 2000} | credits,
        {"export_limit_kw": 2000} | credits,
        {"tiered_prices": [{"tiers": [{"price_per_kwh": first} | limit, {"price_per_kwh": last}]}]},
    ]
    event = {
        "start": f"{start} 17:00",
        "hours": 3,
        "baseline_kw": 1200,
        "payment_per_kwh": dice.pick(0.01, 0.4),
    }
    return [*({"grid": grid} for grid in grids), {"demand_response": [event]}]


def _habits(mill: Tree) -> list[Tree]:
    keys: list[Tree] = [
        {},
        {"idle_kw": 30},
        {"start_loss_min": 20},
        {"modes": {"slow": {"power_kw": 650, "rate_t_per_h": 18}}},
        {"off_hours": [{"hours": "23:00-04:00"}]},
        {"stops": [{"name": "service", "hours": 4, "every_days": 2}]},
    ]
    clinker = {
        "silos": {"clinker": {"capacity_t": 600, "min_t": 50, "initial_t": 300}},
        "machines": {"mill": {"inputs": {"clinker": 0.8}}},
        "purchases": {
            "clinker": {"price_per_t": 1, "max_t_per_h": 40, "off_hours": {"hours": "18:00-06:00"}}
        },
    }
    return [
        *({"plant": {"machines": {"mill": each}}} for each in keys),
        {"plant": clinker},
        {"plant": {"machines": {"twin": mill | {"power_kw": 600, "rate_t_per_h": 16}}}},
    ]


def _assets(dice: Dice) -> list[Tree]:
    engine = {"max_kw": 1200, "min_kw": 300, "cost_per_kwh": dice.pick(0.08, 0.14), "start_cost": 20}
    wind = {"capacity_kw": 2500, "output_per_kw": 0.5, "price_per_kwh": dice.pick(0.05, 0.1)}
    return [
        {"battery": {"energy_kwh": 800, "power_kw": 400, "round_trip_efficiency": 0.9}},
        {"generators": {"engine": engine}},
        {"renewables": {"wind": wind}},
        {"renewables": {"roof": {"capacity_kw": 1000, "price_per_kwh": 0.04}}},
        {"plant": {"purchases": {"cement": {"price_per_t": dice.pick(3.5, 8), "max_t_per_h": 20}}}},
    ]


def merged(base: Any, top: Any) -> Any:
    """As `extends` lays one scenario over another."""
    if not (isinstance(base, Mapping) and isinstance(top, Mapping)):
        return top
    return {**base, **{key: merged(base.get(key), value) for key, value in top.items()}}


def in_other_words(tree: Any, factor: float, is_money: bool = False) -> Any:
    """With every mapping in reverse order, and all money times `factor`."""
    if isinstance(tree, Mapping):
        return {
            key: in_other_words(tree[key], factor, any(word in key for word in _MONEY))
            for key in reversed(list(tree))
        }
    if isinstance(tree, list):
        return [in_other_words(each, factor, is_money) for each in tree]
    return tree * factor if is_money else tree
