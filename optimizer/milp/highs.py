"""One solve by HiGHS. Each has a solver object of its own, so no option or old solution carries over."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import highspy
import numpy as np

from optimizer.milp.problem import Problem
from scenarios.arrays import Floats

Options = Mapping[str, bool | int | float | str]
_FEW_ROWS = 20_000
"""A smaller problem is allowed as many pivots as this one, since they take no time."""
_IPM_ITERATIONS = 200
"""It needs a fraction of these if it converges at all."""
_DEVEX = 1
"""HiGHS's number for the pricing rule that needs no weights worked out for a given basis."""


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solve found, and how sure that is."""

    values: Floats | None
    """None when no feasible point was found."""
    objective: float = np.inf
    bound: float = -np.inf
    proven: bool = False
    """The solver finished: the point is within its gap, or there is none."""
    timed_out: bool = False
    basis: Any = None
    """Of a linear program, to start a similar one from."""
    pivots: int = 0
    reduced_costs: Floats | None = None
    """Of a linear program, on request."""

    @property
    def gap(self) -> float:
        """How far the optimum may lie below the objective, as a share of the larger of the two: at most 1."""
        size = max(abs(self.objective), abs(self.bound))
        return (
            min(max(self.objective - self.bound, 0.0) / size, 1.0) if 0 < size < np.inf else float(size > 0)
        )


def load(problem: Problem, options: Options) -> Any:
    """A quiet, single-threaded solver that holds `problem`."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value}.")
    matrix = problem.matrix
    status = solver.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        problem.offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        problem.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError(
            "HiGHS refuses the model. A figure in the scenario may be far too large or too small."
        )
    return solver


def solve(
    problem: Problem,
    options: Options,
    basis: Any = None,
    start: Floats | None = None,
    with_duals: bool = False,
) -> Solution:
    """`basis` warms up a linear program, and the point `start` a mixed-integer one."""
    solver = load(problem, options)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if basis is not None:
        solver.setBasis(basis)
        solver.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
    run(solver)
    return read(solver, bool(problem.integer.any()), with_duals)


class LargeLps:
    """Solves the relaxations of a series of similar problems.

    From nothing, the interior-point method is up to three times as fast as the simplex method. From the last
    one's basis, the simplex method is often far quicker, so it may try a pivot for every tenth row. It gets no more
    when it takes over from a stalled interior-point method, as it can then need minutes.
    """

    def __init__(self, time_limit_s: float) -> None:
        self._time_limit_s = time_limit_s
        self._basis: Any = None
        self.timed_out, self.work = False, 0.0
        """The work counts 1 for each solve from nothing, and as much for a try that uses all its pivots."""

    def solve(self, problem: Problem) -> Solution:
        """Without its integrality. A solve that reaches a limit is not `proven`."""
        problem, solution, rows = problem.relaxed(), Solution(None), max(len(problem.row_lower), _FEW_ROWS)
        limits = {"time_limit": self._time_limit_s, "simplex_iteration_limit": rows // 10}
        if self._basis is not None:
            solution = solve(problem, limits, self._basis)
            self.work += solution.pivots / (rows // 10)
        if not (solution.proven or solution.timed_out):
            solution = solve(problem, {**limits, "solver": "ipm", "ipm_iteration_limit": _IPM_ITERATIONS})
            self.work += 1
        self._basis, self.timed_out = solution.basis or self._basis, self.timed_out or solution.timed_out
        return solution


def if_known(options: Options) -> Options:
    """Those of `options` that this version of HiGHS has."""
    return {name: value for name, value in options.items() if _is_known(name)}


@cache
def _is_known(option: str) -> bool:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return bool(solver.getOptionType(option)[0] == highspy.HighsStatus.kOk)


def run(solver: Any) -> None:
    """The first solve in a process fixes its thread count, and other code may have chosen another."""
    if (
        solver.run() == highspy.HighsStatus.kError
        and solver.getModelStatus() == highspy.HighsModelStatus.kNotset
    ):
        solver.resetGlobalScheduler(True)
        solver.run()


def read(solver: Any, mixed_integer: bool, with_duals: bool = False) -> Solution:
    """What the last run found."""
    status, info = solver.getModelStatus(), solver.getInfo()
    codes = highspy.HighsModelStatus
    proven = status in (codes.kOptimal, codes.kInfeasible, codes.kUnboundedOrInfeasible)
    timed_out = status == codes.kTimeLimit
    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    if not feasible or not (mixed_integer or status == codes.kOptimal):
        return Solution(None, proven=proven, timed_out=timed_out, pivots=info.simplex_iteration_count)
    objective = info.objective_function_value
    bound = info.mip_dual_bound if mixed_integer else objective
    point = solver.getSolution()
    return Solution(
        np.array(point.col_value),
        objective,
        bound,
        proven,
        timed_out,
        None if mixed_integer else solver.getBasis(),
        info.simplex_iteration_count,
        np.array(point.col_dual) if with_duals else None,
    )
