"""The block of silos. s is a silo, m a unit, and t a step."""

import pyomo.environ as pyo

from optimizer.formulation.statement import Statement
from optimizer.milp.model import Pyomo, t
from scenarios.model.purchases import Purchase


def add_silo(model: Statement, silo: str) -> None:
    """level[s,t] = fixed[s,t] + Σ makers' tonnes · runs[m,t−delay] − Σ users' tonnes · runs[m,t] + bought[s,t]

    goal[s,t] ≤ level[s,t] ≤ ceiling[s,t], where the goal holds the floor, the margin and the stock target.
    """
    level_t = model.variable("level_t", silo)[t]
    planned_t = model.by_step("fixed_t", lambda window: window.fixed_level_t[silo]) + pyo.quicksum(
        rate_t_per_h * model.step_h * model["runs", unit.name][t - delay]
        for unit in model.free
        for name, rate_t_per_h, delay in unit.flows_t_per_h
        if name == silo
    )
    if purchase := model.case.purchases.get(silo):
        planned_t += add_purchase(model, purchase)
    made_up_t, under_goal_t = add_shortfalls(model, silo, level_t) if model.structure.elastic else (0, 0)
    model.require("silo_balance", (silo,), level_t == planned_t + made_up_t)
    model.require(
        "silo_low", (silo,), level_t + under_goal_t >= model.by_step("goal_t", lambda w: w.goal_t[silo])
    )
    model.require("silo_full", (silo,), level_t <= model.by_step("ceiling_t", lambda w: w.ceiling_t[silo]))


def add_purchase(model: Statement, purchase: Purchase) -> Pyomo:
    """bought[s,t] = bought[s,t−1] + delivered[s,t], with delivered[s,t] ≤ can_buy[s,t], at its price"""
    silo = purchase.silo
    bought_t, delivered_t = model.variable("bought_t", silo), model.variable("delivered_t", silo)[t]
    model.require("bought", (silo,), bought_t[t] == bought_t[t - 1] + delivered_t)
    model.require(
        "most_bought", (silo,), delivered_t <= model.by_step("can_buy_t", lambda w: w.can_buy_t[silo])
    )
    model.add_cost(purchase.price_per_t * delivered_t)
    return bought_t[t]


def add_shortfalls(model: Statement, silo: str, level_t: Pyomo) -> tuple[Pyomo, Pyomo]:
    """Priced slack: lost orders, tonnes that a machine misses or that find no room, and stock under floor or goal.

    Returns what the first three have added to the level so far, and the tonnes under the goal.
    """

    def slack(rank: str) -> Pyomo:
        tonnes = model.variable(f"{rank}_t", silo)[t]
        model.add_cost(
            model.by_step(rank, lambda window: getattr(window.shortfall_prices[silo], rank)) * tonnes
        )
        return tonnes

    unmet_t, made_up_t = slack("unmet"), model.variable("made_up_t", silo, within=pyo.Reals)
    model.require(
        "made_up", (silo,), made_up_t[t] == made_up_t[t - 1] + unmet_t + slack("starved") - slack("refused")
    )
    model.require(
        "unmet_demand", (silo,), unmet_t <= model.by_step("demand_t", lambda w: w.demand_t.get(silo, 0))
    )
    under_floor_t = model.variable("under_floor_t", silo)[t]
    model.require(
        "safety_stock",
        (silo,),
        level_t + under_floor_t >= model.by_step("floor_t", lambda w: w.floor_t[silo]),
    )
    price = model.by_step("safety_per_h", lambda window: window.shortfall_prices[silo].safety_per_h)
    model.add_cost(price * model.step_h * under_floor_t)
    return made_up_t[t], slack("target")
