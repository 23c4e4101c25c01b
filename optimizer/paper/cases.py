"""The paper's cases, built from its two models, and equations 45 to 49, which join them."""

from typing import Literal

import pyomo.environ as pyo

from optimizer.milp import highs
from optimizer.milp.model import Model, Pyomo
from optimizer.milp.program import Program, compile_model
from optimizer.paper.fortnights import WEEKS, add_fortnights
from optimizer.paper.typical_days import add_typical_days
from scenarios.errors import InputError
from scenarios.schema.paper import Paper

CaseName = Literal["grid_only", "case1", "case2", "case3", "case4"]
_GAP = 1e-5
_MAX_NODES = 3000


def build_case_model(paper: Paper, name: CaseName) -> Pyomo:
    """Case 1 adds PV, Case 2 hourly interruptions, Case 3 has fortnightly ones instead, and Case 4 has both."""
    m = pyo.ConcreteModel()
    m.pv_capacity_kw = pyo.Var(bounds=(0, 0 if name == "grid_only" else None))
    if name != "case3":
        add_typical_days(m, paper, responsive=name in ("case2", "case4"))
    if name in ("case3", "case4"):
        add_fortnights(m, paper)
    if name == "case4":
        _add_combination(m, paper)
    goal = {"case3": "eq19_cost_per_year", "case4": "eq45_life_cycle_cost"}.get(name, "eq01_cost_per_day")
    m.cost = pyo.Objective(expr=m.component(goal))
    return m


def _add_combination(m: Pyomo, paper: Paper) -> None:
    """Half of the planning period for each model. Equations 46 to 49 restate 2, 3, 4 and 21."""
    weight, half = paper.typical_days.weight.value, paper.planning_years.value / 2
    m.eq46_pv_cost_per_year = pyo.Expression(expr=m.eq20_pv_cost_per_year)
    m.eq47_day_operating_cost = pyo.Expression(m.days, rule=lambda m, s: m.eq03_operating_cost[s])
    m.eq48_interruption_cost = pyo.Expression(m.days, rule=lambda m, s: m.eq04_interruption_cost[s])
    m.eq49_week_operating_cost = pyo.Expression(WEEKS, rule=lambda m, w: m.eq21_operating_cost[w])
    by_days = m.eq46_pv_cost_per_year / 365 + sum(weight[s] * m.eq47_day_operating_cost[s] for s in m.days)
    by_weeks = m.eq46_pv_cost_per_year + sum(m.eq49_week_operating_cost[w] for w in WEEKS)
    m.eq45_life_cycle_cost = pyo.Expression(expr=half * 365 * by_days + half * by_weeks)


def solve_model(m: Pyomo, gap: float = _GAP) -> float:
    """Put the optimum into the model's variables. Returns the relative gap that remains."""
    options: highs.Options = {"mip_rel_gap": gap, "mip_max_nodes": _MAX_NODES, "mip_allow_restart": False}
    solution = highs.solve(Program(compile_model(lambda: Model[None](m))).problem(None), options)
    if solution.values is None:
        raise InputError(
            "the published model has no solution with these parameters. Check the grid limit, the stock limits and "
            "the transfer limit against the loads."
        )
    variables = [data for var in m.component_objects(pyo.Var, descend_into=False) for data in var.values()]
    for variable, value in zip(variables, solution.values.tolist(), strict=True):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    return (solution.objective - solution.bound) / max(abs(solution.objective), 1e-9)
