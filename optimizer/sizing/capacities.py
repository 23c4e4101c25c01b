"""The formulation with capacities as variables: a linear program over sample weeks. It only says where to look.

Its machines may be partly on and it knows the weather, so the simulator judges every design that it proposes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from optimizer.formulation.model import Formulation
from optimizer.milp import highs
from optimizer.milp.problem import Problem
from optimizer.planning.money import PlanningMoney
from optimizer.planning.targets import SteadyPlan
from optimizer.sizing.options import Options
from optimizer.studies.whole_run import whole_run_window
from scenarios.arrays import Floats, Ints
from scenarios.model.assets import PV, Store
from scenarios.model.case import Case
from scenarios.model.charges.off_site import OffSite
from scenarios.schema.uncertainty import Uncertainty
from sim.uncertainty.known import known_case

PV_KW, BATTERY_KWH = range(2)
"""Their places among the capacities."""
_SHORTFALLS = ("unmet_t", "starved_t", "refused_t", "under_floor_t", "target_t", "excess_kw", "uncharged_kwh")
_OPTIONS: highs.Options = {"simplex_iteration_limit": 500_000}
"""A time limit would make the result depend on the computer."""


@dataclass(frozen=True, eq=False)
class _Program:
    """Its problem's last columns are the capacities."""

    problem: Problem
    figures: Mapping[str, Floats]
    """By name, what each column adds to it."""
    money: float
    """The worth of its unit of money."""


class CapacityModel:
    """`weeks` are built to the largest capacities, and each has its weight in a year."""

    def __init__(self, weeks: Sequence[tuple[Case, float]], options: Options) -> None:
        self._weeks, self._options = weeks, options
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
        lower, upper, limits = problem.lower.copy(), problem.upper.copy(), self._options.most
        lower[-len(limits) :], upper[-len(limits) :] = least.clip(0, limits), most.clip(0, limits)
        solution = highs.solve(replace(problem, lower=lower, upper=upper), _OPTIONS, self._basis)
        self._basis, self.gave_up = solution.basis or self._basis, self.gave_up or solution.values is None
        return solution.values

    @cached_property
    def _whole(self) -> _Program:
        """The weeks side by side, joined by the capacities alone."""
        weeks, count = (
            [_Week(case, self._options).program() for case, _ in self._weeks],
            len(self._options.most),
        )
        weights, problems = [weight for _, weight in self._weeks], [week.problem for week in weeks]

        def joined(by_week: Sequence[Floats]) -> Floats:
            shared = sum(each[-count:] for each in by_week)
            return np.concatenate([*(each[:-count] for each in by_week), np.asarray(shared)])

        figures = {
            name: joined([weight * week.figures[name] for week, weight in zip(weeks, weights, strict=True)])
            for name in weeks[0].figures
        }
        own = sparse.block_diag([problem.matrix[:, :-count] for problem in problems])
        links = sparse.vstack([problem.matrix[:, -count:] for problem in problems])
        money = weeks[0].money * sum(weights)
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
        return _Program(problem, figures, money)


class _Week:
    """The formulation at the largest capacities, with rows that hold each asset to the capacity that is chosen."""

    def __init__(self, case: Case, options: Options) -> None:
        tariff = replace(case.tariff, published_minute=None)
        self._case = known_case(replace(case, uncertainty=Uncertainty(), within_step=None, tariff=tariff))
        self._options, self._money, self._formulation = options, PlanningMoney(self._case), Formulation()
        self._window = window = whole_run_window(self._money.of(self._case), SteadyPlan(case).stopped)
        self._sized = case.battery if options.max_battery_kwh else None
        others = np.array([store != self._sized for store in case.stores], dtype=bool)
        unfilled = replace(
            window, opening_kwh=window.opening_kwh * others, closing_kwh=window.closing_kwh * others
        )
        self._instance = self._formulation.of(unfilled, elastic=True)
        self._problem = self._instance.problem.with_columns(len(options.most))
        self._standing = np.zeros(len(options.most))
        """What a unit of each capacity costs in the week, whether or not it is used."""

    def program(self) -> _Program:
        case, instance, step_h = self._case, self._instance, self._case.axis.step_h
        places = {PV: PV_KW} | {
            each.name: n for n, each in enumerate(self._options.renewables, BATTERY_KWH + 1)
        }
        for source in (source for source in case.sources if source.name in places):
            place, used = places[source.name], instance.columns("used_kw", source.name)
            most_kw = self._options.most[place] or 1.0
            self._standing[place] = step_h * source.standing_cost_per_h.sum() / most_kw
            self._link([used], {place: source.flexible_kw / most_kw}, -np.inf, 0.0)
        if self._sized:
            self._add_battery(self._sized)
        if charge := case.tariff.off_site:
            self._add_farms(charge, places)

        problem, money = self._problem, self._money.unit
        figures = {name: np.zeros(len(problem.cost)) for name in ("shortfalls", "exports", "pv_used_kwh")}
        short = np.concatenate([instance.program.all_columns(name) for name in _SHORTFALLS])
        figures["shortfalls"][short] = money * problem.cost[short]
        if len(exported := instance.columns("export_kw")):
            figures["exports"][exported] = step_h * case.tariff.export_price_per_kwh
        figures["pv_used_kwh"][instance.columns("used_kw", PV)] = step_h
        cost = money * problem.cost - figures["shortfalls"]
        cost[-len(self._standing) :] = self._standing
        return _Program(problem, figures | {"cost": cost}, money)

    def _add_battery(self, battery: Store) -> None:
        """stored[t] ≤ capacity, and the power and the opening and closing charge in proportion to it"""
        filled, problem = self._formulation.of(self._window, elastic=True).problem, self._problem
        # The rows that hold the opening charge are those whose constants change with it.
        rows = np.flatnonzero(filled.row_lower == filled.row_upper)
        factors = (problem.row_lower[rows] - filled.row_lower[rows]) / battery.energy_kwh
        column = np.full(len(rows), len(filled.cost) + BATTERY_KWH)
        opening = sparse.csr_array((factors, (rows, column)), shape=problem.matrix.shape)
        self._problem = replace(problem, matrix=problem.matrix + opening)
        stored, *flows = (
            self._instance.columns(name, battery.name) for name in ("stored_kwh", "charge_kw", "discharge_kw")
        )
        self._link([stored], {BATTERY_KWH: 1.0}, -np.inf, 0.0)
        self._link(flows, {BATTERY_KWH: battery.power_kw / battery.energy_kwh}, -np.inf, 0.0)
        self._link([stored[-1:]], {BATTERY_KWH: battery.closing_kwh / battery.energy_kwh}, 0.0, np.inf)

    def _add_farms(self, charge: OffSite, places: Mapping[str, int]) -> None:
        """arriving[t] = what the farms that stand bring + Σ share[t] · capacity"""
        is_up, arriving = self._case.tariff.import_limit_kw > 0, self._instance.columns("arriving_kw")
        standing_kw, shares = self._case.tariff.arriving_kw, dict[int, Floats | float]()
        for farm in (farm for farm in charge.farms if farm.name in places):
            place, aged = places[farm.name], self._options.left_in_mean_year[farm.name]
            shares[place] = aged * farm.arriving_per_kw * is_up
            standing_kw = standing_kw - farm.capacity_kw * farm.arriving_per_kw * is_up
            self._standing[place] = aged * self._case.axis.step_h * farm.output_per_kw @ farm.price_per_kwh
        self._problem.lower[arriving], self._problem.upper[arriving] = 0.0, np.inf
        self._link([arriving], shares, standing_kw.clip(min=0), standing_kw.clip(min=0))

    def _link(
        self,
        summed: Sequence[Ints],
        shares: Mapping[int, Floats | float],
        least: Floats | float,
        most: Floats | float,
    ) -> None:
        """least ≤ Σ summed[t] − Σ share[t] · capacity ≤ most"""
        if not (steps := len(summed[0])):
            return
        width, first = len(self._problem.cost), len(self._instance.problem.cost)
        columns = np.concatenate([*summed, *(np.full(steps, first + place) for place in shares)])
        factors = np.concatenate(
            [np.ones(steps * len(summed)), *(-np.broadcast_to(s, steps) for s in shares.values())]
        )
        rows = sparse.csr_array((factors, (np.arange(len(columns)) % steps, columns)), shape=(steps, width))
        self._problem = self._problem.with_rows(rows, least, most)
