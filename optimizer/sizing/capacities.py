"""The formulation with capacities as variables: a linear program over sample weeks. It only says where to look.

Its machines may be partly on and it knows the weather, so the simulator judges every design that it proposes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from optimizer.formulation.instance import Instance
from optimizer.formulation.model import Formulation
from optimizer.milp import highs
from optimizer.milp.problem import Problem
from optimizer.planning.money import PlanningMoney
from optimizer.planning.targets import SteadyPlan
from optimizer.studies.whole_run import whole_run_window
from scenarios.arrays import Floats, Ints
from scenarios.model.assets import PV
from scenarios.model.case import Case
from scenarios.schema.uncertainty import Uncertainty
from sim.uncertainty.known import known_case

PV_KW, BATTERY_KWH = CAPACITIES = range(2)
"""The places in an array of capacities."""
_SHORTFALLS = ("unmet_t", "starved_t", "refused_t", "under_floor_t", "target_t", "excess_kw", "uncharged_kwh")
_OPTIONS: highs.Options = {"simplex_iteration_limit": 500_000}
"""Six weeks of a kiln line need a twentieth of these. A time limit would make the result depend on the computer."""


@dataclass(frozen=True, eq=False)
class _Block:
    """One week. Its problem's last columns are the capacities."""

    problem: Problem
    figures: Mapping[str, Floats]
    """By name, what each column adds to it."""
    money: float
    """The worth of its unit of money."""


class CapacityModel:
    """`weeks` are built to the largest capacities, and each has its weight in a year."""

    def __init__(self, weeks: Sequence[tuple[Case, float]], sizes_battery: bool) -> None:
        self._weeks, self._sizes_battery = weeks, sizes_battery
        first = weeks[0][0]
        self.most = np.array(
            [first.pv_kw, first.battery.energy_kwh if first.battery and sizes_battery else 0]
        )
        self.gave_up = False
        """Whether any of its solves ended without an optimum."""
        self._known: dict[tuple[float, ...], Mapping[str, float] | None] = {}
        self._basis = None

    def best(self, prices: Floats, least: Floats, most: Floats, export_worth: float) -> Floats | None:
        """The capacities with the least yearly cost, at those yearly prices, where exports count with that factor."""
        whole = self._whole
        cost = whole.problem.cost + (1 - export_worth) * whole.figures["exports"] / whole.money
        cost[-len(prices) :] += prices / whole.money
        values = self._solved(replace(whole.problem, cost=cost), least, most)
        return None if values is None else values[-len(prices) :].clip(least, most)

    def figures(self, capacities: Floats) -> Mapping[str, float] | None:
        """A year's `cost`, `shortfalls`, `exports` and `pv_used_kwh`, each but for a constant."""
        if (key := tuple(capacities.tolist())) not in self._known:
            values, figures = self._solved(self._whole.problem, capacities, capacities), self._whole.figures
            self._known[key] = (
                None if values is None else {n: float(each @ values) for n, each in figures.items()}
            )
        return self._known[key]

    def _solved(self, problem: Problem, least: Floats, most: Floats) -> Floats | None:
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[-len(least) :], upper[-len(most) :] = least.clip(0, self.most), most.clip(0, self.most)
        solution = highs.solve(replace(problem, lower=lower, upper=upper), _OPTIONS, self._basis)
        self._basis, self.gave_up = solution.basis or self._basis, self.gave_up or solution.values is None
        return solution.values

    @cached_property
    def _whole(self) -> _Block:
        """The weeks side by side, joined by the capacities alone."""
        blocks, count = [self._block(case) for case, _ in self._weeks], len(CAPACITIES)
        weights, problems = [weight for _, weight in self._weeks], [block.problem for block in blocks]

        def joined(by_week: Sequence[Floats]) -> Floats:
            shared = sum(each[-count:] for each in by_week)
            return np.concatenate([*(each[:-count] for each in by_week), np.asarray(shared)])

        figures = {
            name: joined(
                [weight * block.figures[name] for block, weight in zip(blocks, weights, strict=True)]
            )
            for name in blocks[0].figures
        }
        own = sparse.block_diag([problem.matrix[:, :-count] for problem in problems])
        links = sparse.vstack([problem.matrix[:, -count:] for problem in problems])
        money = blocks[0].money * sum(weights)
        problem = Problem(
            (figures["cost"] + figures["shortfalls"]) / money,
            0.0,
            sparse.hstack([own, links], format="csr"),
            np.concatenate([problem.row_lower for problem in problems]),
            np.concatenate([problem.row_upper for problem in problems]),
            joined([problem.lower for problem in problems]),
            joined([problem.upper for problem in problems]),
            np.zeros(len(figures["cost"]), dtype=bool),
        )
        return _Block(problem, figures, money)

    def _block(self, case: Case) -> _Block:
        tariff = replace(case.tariff, published_minute=None)
        known = known_case(replace(case, uncertainty=Uncertainty(), within_step=None, tariff=tariff))
        money, formulation = PlanningMoney(known), Formulation()
        window = whole_run_window(money.of(known), SteadyPlan(case).stopped)
        step_h, sized = case.axis.step_h, case.battery if self._sizes_battery else None
        # A battery that is sized opens and closes with a charge that grows with it.
        others = np.array([store != sized for store in case.stores], dtype=bool)
        unfilled = replace(
            window, opening_kwh=window.opening_kwh * others, closing_kwh=window.closing_kwh * others
        )
        instance = formulation.of(unfilled, elastic=True)
        problem, used = instance.problem.with_columns(len(CAPACITIES)), instance.columns("used_kw", PV)
        problem = _at_most(problem, [used], PV_KW, case.pv_output_per_kw)
        if sized:
            problem = _with_battery(problem, instance, formulation.of(window, elastic=True).problem)

        figures = {name: np.zeros(len(problem.cost)) for name in ("shortfalls", "exports", "pv_used_kwh")}
        short = np.concatenate([instance.program.all_columns(name) for name in _SHORTFALLS])
        figures["shortfalls"][short] = money.unit * problem.cost[short]
        if len(exported := instance.columns("export_kw")):
            figures["exports"][exported] = step_h * tariff.export_price_per_kwh
        figures["pv_used_kwh"][used] = step_h
        cost = money.unit * problem.cost - figures["shortfalls"]
        cost[PV_KW - len(CAPACITIES)] = tariff.curtailment_penalty_per_kwh * case.pv_yield_kwh_per_kw
        return _Block(problem, figures | {"cost": cost}, money.unit)


def _with_battery(problem: Problem, unfilled: Instance, filled: Problem) -> Problem:
    """stored[t] ≤ capacity, and the power and the opening and closing charge in proportion to it"""
    battery = unfilled.window.case.battery
    assert battery
    stored, *flows = (
        unfilled.columns(name, battery.name) for name in ("stored_kwh", "charge_kw", "discharge_kw")
    )
    is_balance = filled.row_lower == filled.row_upper
    opening = np.zeros((len(problem.row_lower), len(CAPACITIES)))
    opening[np.flatnonzero(is_balance), BATTERY_KWH] = (
        unfilled.problem.row_lower[is_balance] - filled.row_lower[is_balance]
    ) / battery.energy_kwh
    untouched = sparse.csr_array((len(opening), len(problem.cost) - len(CAPACITIES)))
    problem = replace(
        problem, matrix=problem.matrix + sparse.hstack([untouched, sparse.csr_array(opening)], format="csr")
    )
    problem = _at_most(problem, [stored], BATTERY_KWH, 1.0)
    problem = _at_most(problem, flows, BATTERY_KWH, battery.power_kw / battery.energy_kwh)
    return _at_most(problem, [stored[-1:]], BATTERY_KWH, battery.closing_kwh / battery.energy_kwh, sign=-1)


def _at_most(
    problem: Problem, summed: Sequence[Ints], capacity: int, share: Floats | float, sign: int = 1
) -> Problem:
    """With the rows Σ summed[t] ≤ share[t] · capacity, or with a `sign` of -1, at least that."""
    steps, width = len(summed[0]), len(problem.cost)
    columns = np.concatenate([*summed, np.full(steps, width - len(CAPACITIES) + capacity)])
    factors = sign * np.append(np.ones(steps * len(summed)), -np.broadcast_to(share, steps))
    rows = sparse.csr_array(
        (factors, (np.tile(np.arange(steps), len(summed) + 1), columns)), shape=(steps, width)
    )
    return problem.with_rows(rows, -np.inf, 0.0)
