"""Small plants whose answers can be worked out by hand."""

import copy

import numpy as np

from optimizer.baselines.fixed_schedule import FixedSchedule
from optimizer.closed_loop import operate
from optimizer.planning.targets import SteadyPlan
from optimizer.planning.window import planning_window
from scenarios.build.case import build_case
from scenarios.loading.load import validate_tree
from scenarios.loading.yaml_tree import Tree
from scenarios.model.schedule import Schedule
from sim.accounting.outcome import assess
from sim.engine import simulate
from sim.future import Future

# One day. A 100 kW mill makes 10 t/h into an empty silo, and power costs 1 per kWh.
ONE_MILL = {
    "currency": "EUR",
    "time": {"start": "2026-06-01", "days": 1},
    "plant": {
        "silos": {"cement": {"capacity_t": 1000, "initial_t": 0}},
        "machines": {
            "mill": {"kind": "cement_mill", "power_kw": 100, "rate_t_per_h": 10, "output": "cement"}
        },
    },
    "grid": {"price_per_kwh": 1},
    "control": {"mip_gap": 0},
}
KILN = {"kind": "kiln", "power_kw": 50, "rate_t_per_h": 10, "output": "clinker"}


def merged(base, top):
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return copy.deepcopy(top)
    return base | {key: merged(base.get(key), value) for key, value in top.items()}


def data(mill=None, cement=None, kiln=None, clinker=None, **blocks):
    """ONE_MILL with changes. `kiln` adds a 50 kW, 10 t/h kiln and its clinker silo."""
    plant = {"machines": {"mill": mill or {}}, "silos": {"cement": cement or {}}}
    if kiln is not None:
        plant["machines"]["kiln"] = KILN | kiln
        plant["silos"]["clinker"] = {"capacity_t": 10_000} | (clinker or {})
    return merged(merged(ONE_MILL, {"plant": plant}), blocks)


def case_of(scenario_data):
    return build_case(validate_tree(Tree(scenario_data)))


def case(**changes):
    return case_of(data(**changes))


def first_window(plant, steps=None):
    forecast = Future.as_given(plant).forecast(plant, 0, steps or plant.horizon_steps)
    return planning_window(plant.opening, forecast, SteadyPlan(plant).advise(plant.opening, forecast))


def hourly(default, length=24, **at):
    """A list by hour: hourly(5, h3=1) is 5 except at 03:00."""
    return [at.get(f"h{hour}", default) for hour in range(length)]


def pattern(text, steps=24):
    """ "..##" as on/off by step; the last mark repeats."""
    return np.array([mark == "#" for mark in text.ljust(steps, text[-1])])


def drawn(on):
    return "".join("#" if step else "." for step in on)


def replay(plant, future=None, **patterns):
    """Machines without a pattern are on if they must run, and otherwise off."""
    schedule = {
        name: pattern(patterns.get(name, "#" if unit.must_run else "."), plant.axis.steps)
        for name, unit in plant.units.items()
    }
    trace = simulate(plant, FixedSchedule(plant, Schedule(plant.commands(schedule))), future)
    return trace, assess(plant, trace)


def broken_rules(outcome):
    return [(violation.rule, violation.where, violation.step) for violation in outcome.violations]


def best(**changes):
    """The optimized run, which must keep every rule."""
    operation = operate(case(**changes))
    assert broken_rules(operation.outcome) == []
    return operation


def best_cost(**changes):
    return round(best(**changes).outcome.cost.total, 6)


EXACT = {"pv": {"model": "as_given", "forecast_rmse_per_kw": 0}}
"""Without it, `size` takes the usual forecast error, and simulates several futures."""

# Two mill-hours a day. An operator who follows the tariff grinds at night for 0.6. With 100 kW of PV, a schedule
# moves both hours to noon, which saves 120 a day: 438,000 in ten years, for 200,000.
NOON = data(
    time={"days": 3},
    cement={"capacity_t": 200, "initial_t": 100},
    demand={"cement": {"t_per_h": hourly(0, h23=20)}},
    pv={"output_per_kw": hourly(0, h11=1, h12=1)},
    grid={"price_per_kwh": [0.6] * 8 + [1] * 16},
    economics={"pv_cost_per_kw": 2000, "lifetime_years": 10},
    sizing={"max_pv_kw": 100},
    uncertainty=EXACT,
    control={"mip_gap": 0.002},
)
