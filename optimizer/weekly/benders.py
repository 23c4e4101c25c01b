"""Benders (1962) decomposition, for a large linear program that hangs on a few whole numbers.

A small master problem proposes those. The linear program prices each proposal from the last one's basis, and its
reduced costs give the master a cut: a lower limit on the cost of any other proposal.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizer import tuning
from optimizer.milp.highs import solve
from optimizer.milp.problem import Problem
from scenarios.arrays import Floats, Ints

_NUDGE = 1e-4
"""How far a proposal is moved towards the relaxed optimum before it is priced. At a vertex, many cuts touch the cost.
A point just inside picks the one that says most (Magnanti and Wong, 1981)."""
_SAME_COST = 1e-7
"""As a share. A proposal must beat the best so far by more than rounding noise."""


class _Subproblem:
    """`problem` once the master's `columns` are given."""

    def __init__(self, problem: Problem, columns: Ints, rows: Ints) -> None:
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        lower[rows], upper[rows] = (
            -np.inf,
            np.inf,
        )  # the master keeps these, so they must not share in the prices
        self._problem = replace(problem.relaxed(), row_lower=lower, row_upper=upper)
        self._columns = columns
        self._basis: Any = None

    def cut(self, point: Floats) -> tuple[float, Floats] | None:
        """The constant and the slopes of a plane that touches the cost at `point`. None if no plan goes with it."""
        point = point.clip(self._problem.lower[self._columns], self._problem.upper[self._columns])
        found = solve(self._problem.with_fixed(self._columns, point), {}, self._basis, with_duals=True)
        if found.reduced_costs is None:
            return None
        self._basis, slopes = found.basis, found.reduced_costs[self._columns]
        return found.objective - float(slopes @ point), slopes


def best_by_cuts(problem: Problem, columns: Ints, start: Problem) -> Floats | None:
    """A value for each variable, of which only the master's `columns` are filled in.

    `columns` holds every integer variable, and `start` is `problem` with those fixed at the first proposal. The search
    ends within the weekly model's gap, or when the master has nothing new, or after `tuning.MAX_CUTS`.
    """
    relaxed = solve(problem.relaxed(), {})
    if relaxed.values is None:
        return None
    master, rows = _master(problem, columns)
    subproblem, inside = _Subproblem(problem, columns, rows), relaxed.values[columns]
    # The master counts cost above the relaxed optimum, in units of the gap, which keeps its figures moderate.
    unit = tuning.WEEKLY_GAP * max(abs(relaxed.objective), 1.0)
    best, least = None, np.inf
    proposal, tried = solve(_master(start, columns)[0], tuning.MASTER_OPTIONS).values, set[bytes]()
    for _ in range(tuning.MAX_CUTS):
        if proposal is None or (choice := (proposal[master.integer] > 0.5).tobytes()) in tried:
            break
        tried.add(choice)
        point = proposal[: len(columns)]
        if cut := subproblem.cut(point + _NUDGE * (inside - point)):
            constant, slopes = cut
            if (cost := constant + float(slopes @ point)) < least - _SAME_COST * abs(cost):
                best, least = point, cost
            master = master.with_rows(
                np.append(-slopes / unit, 1)[None], (constant - relaxed.objective) / unit, np.inf
            )
        else:
            master = _without(master, point)
        # From the best so far, the master searches its neighbours, which the silos can mostly bridge too.
        so_far = None if best is None else np.append(best, (least - relaxed.objective) / unit + 1)
        found = solve(master, tuning.MASTER_OPTIONS, start=so_far)
        is_close = least - relaxed.objective <= unit * (found.bound + 1)
        proposal = None if is_close else found.values
    if best is None:
        return None
    values = np.zeros(len(problem.cost))
    values[columns] = best
    return values


def _master(problem: Problem, columns: Ints) -> tuple[Problem, Ints]:
    """Those variables and one more for the cost, under the rows that hold no others; and those rows."""
    others = np.ones(len(problem.cost))
    others[columns] = 0
    rows = np.flatnonzero(abs(problem.matrix) @ others == 0)
    master = Problem(
        np.zeros(len(columns)),
        0.0,
        problem.matrix[rows][:, columns],
        problem.row_lower[rows],
        problem.row_upper[rows],
        problem.lower[columns],
        problem.upper[columns],
        problem.integer[columns],
    ).with_columns(1)
    return replace(master, cost=np.append(master.cost[:-1], 1)), rows


def _without(master: Problem, point: Floats) -> Problem:
    """With one row more, which rules out just that choice of the binary variables."""
    is_one = master.integer & (np.append(point, 0) > 0.5)
    return master.with_rows(is_one[None].astype(float), -np.inf, is_one.sum() - 1)
