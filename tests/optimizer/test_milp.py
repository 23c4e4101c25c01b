"""The compiler from Pyomo to arrays, against Pyomo's own way to the solver."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from optimizer.closed_loop import operate
from optimizer.milp import highs
from optimizer.milp.model import UNBOUNDED, Model, t
from optimizer.milp.program import Program, compile_model
from tests.plants import case, hourly


def optimum(build, data, steps=1):
    return highs.solve(Program(compile_model(build), steps).problem(data), {"mip_rel_gap": 0}).objective


@pytest.mark.parametrize("steps", [1, 2, 9])
def test_rules_for_one_step_have_the_optimum_that_pyomo_finds_for_all_steps(steps):
    # Lot sizing with a delay, a decaying stock and a peak that counts in some steps.
    random = np.random.default_rng(steps)
    price, due, keeps = (
        random.uniform(1, 5, steps),
        random.uniform(0, 3, steps),
        random.uniform(0.5, 1, steps),
    )
    counts = np.arange(steps) % 2 == 0

    def build():
        model = Model()
        on, made, stock = (
            model.variable("on", within=pyo.Binary),
            model.variable("made"),
            model.variable("stock", most=9),
        )
        bought, model.var.peak = model.variable("bought"), pyo.Var(within=pyo.NonNegativeReals)
        kept = model.by_step("keeps", lambda _: keeps) * stock[t - 1]
        model.require(
            "balance", (), stock[t] == kept + made[t - 2] + bought[t] - model.by_step("due", lambda _: due)
        )
        model.require("set_up", (), made[t] <= 8 * on[t])
        model.require(
            "peak", (), made[t] <= model.var.peak + model.by_step("lifted", lambda _: UNBOUNDED * ~counts)
        )
        model.require("least_peak", (), model.var.peak >= model.parameter("least", 1, lambda _: 2)[0])
        model.add_cost(
            model.by_step("price", lambda _: price) * made[t], 2 * on[t], 9 * bought[t], model.var.peak, 7
        )
        return model

    m, every = pyo.ConcreteModel(), range(steps)
    m.on, m.stock, m.peak = (
        pyo.Var(every, within=pyo.Binary),
        pyo.Var(every, bounds=(0, 9)),
        pyo.Var(bounds=(2, None)),
    )
    m.made, m.bought, m.rules = (
        pyo.Var(every, bounds=(0, None)),
        pyo.Var(every, bounds=(0, None)),
        pyo.ConstraintList(),
    )
    for n in every:
        before = (keeps[n] * m.stock[n - 1] if n else 0) + (m.made[n - 2] if n > 1 else 0)
        m.rules.add(m.stock[n] == before + m.bought[n] - due[n])
        m.rules.add(m.made[n] <= 8 * m.on[n])
        m.rules.add(m.made[n] <= (m.peak if counts[n] else 8))
    m.cost = pyo.Objective(
        expr=sum(price[n] * m.made[n] + 2 * m.on[n] + 9 * m.bought[n] for n in every) + m.peak + 7
    )
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})
    assert optimum(build, None, steps) == pytest.approx(pyo.value(m.cost))


def test_bounds_and_costs_by_whole_variables_mean_what_rows_and_terms_would():
    def build():
        model = Model()
        model.var.x = x = pyo.Var(range(3), within=pyo.NonNegativeReals)
        model.upper_bounds.append((x, model.parameter("most", 3, lambda data: data["most"])))
        model.unit_costs.append((x, model.parameter("cost", 3, lambda data: data["cost"])))
        model.require("enough", (), sum(x.values()) >= 5)
        return model

    assert optimum(build, {"most": [2, 2, 9], "cost": np.array([1, 3, 10])}) == 2 * 1 + 2 * 3 + 10


def test_a_window_is_written_as_an_lp_file_with_its_rules_names(write):
    plant = case(mill={"min_on_h": 2}, cement={"final_t": 10}, grid={"price_per_kwh": hourly(3, h5=1)})
    run = operate(plant, lp_window=1)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(write("window.lp", run.lp_text)))
    solver.run()
    assert "min_on(mill,5):" in run.lp_text
    assert solver.getObjectiveValue() == pytest.approx(run.outcome.cost.total) == 300
