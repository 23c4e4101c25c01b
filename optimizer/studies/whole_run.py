"""The formulation over a whole run, for questions other than its cheapest schedule."""

from collections.abc import Mapping
from dataclasses import replace

from optimizer.closed_loop import with_control
from optimizer.formulation.model import Formulation
from optimizer.milp.highs import Options, Solution, solve
from optimizer.milp.problem import Problem
from optimizer.planning.targets import Targets
from optimizer.planning.window import Window, planning_window
from scenarios.arrays import Bools, Floats
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from sim.future import Future
from sim.uncertainty.known import known_case

_NODES = 5000


def whole_run_window(case: Case, stopped: Mapping[str, Bools]) -> Window:
    """Every event is known, and the stops are those in `stopped`.

    Prices are those known at the start, and a run may end before it has heated up, as the checks allow that.
    """
    case = replace(
        with_control(case, margin_h=0),
        events=tuple(replace(event, notice_step=0) for event in case.events),
        machines={name: replace(m, may_abort_heat_up=True) for name, m in case.machines.items()},
    )
    return planning_window(
        case.opening,
        Future.as_given(case).forecast(known_case(case), 0, case.axis.steps),
        Targets(stopped, {}),
    )


class WholeRun:
    """The MILP of that window, in which every limit is hard."""

    def __init__(self, case: Case, stopped: Mapping[str, Bools]) -> None:
        self.window = whole_run_window(case, stopped)
        self._instance = Formulation().of(self.window)
        self.problem, self.columns = self._instance.problem, self._instance.columns
        self.timed_out = False

    def solve(self, problem: Problem, gap: float, start: Floats | None = None) -> Solution:
        """A variant of its problem, within the limits of nodes and time."""
        limits: Options = {"mip_max_nodes": _NODES, "time_limit": self.window.case.control.time_limit_s}
        solution = solve(problem, {**limits, "mip_rel_gap": gap}, start=start)
        self.timed_out |= solution.timed_out
        return solution

    def is_impossible(self) -> bool:
        """Whether it is proven that no schedule keeps every limit."""
        solution = self.solve(replace(self.problem, cost=0 * self.problem.cost), gap=0)
        return solution.values is None and solution.proven

    def schedule(self, solution: Solution) -> Schedule:
        """The commands and the set-points in `solution`."""
        assert solution.values is not None
        plan = self._instance.plan(solution.values)
        case = self.window.case
        if not case.tariff.is_linear or any(source.flexible_kw.any() for source in case.other_sources):
            return Schedule(plan.commands, plan.set_points)
        # With PV alone, the merit order and the peak so far serve as well.
        kept = (
            *(purchase.name for purchase in case.purchases.values()),
            *(store.column for store in case.stores),
        )
        return Schedule(plan.commands, {column: plan.set_points[column] for column in kept})
