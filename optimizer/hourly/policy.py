"""The rolling policy: an hourly MILP from the simulator's state, every `replan_h` and after any surprise."""

from dataclasses import replace

from optimizer.baselines.operator import plan_by_rules
from optimizer.formulation.model import Formulation
from optimizer.hourly.solver import Solved, solve_window
from optimizer.milp.lp_file import lp_text
from optimizer.monthly.planner import MonthlyPlanner
from optimizer.planning.clouds import watched
from optimizer.planning.commitment import commit_steps
from optimizer.planning.log import SolverLog
from optimizer.weekly.planner import WeeklyPlanner
from scenarios.model.case import Case
from scenarios.model.state import PlantState
from sim.policy import Forecast, Plan


class RollingPolicy:
    """Rolling-horizon control: it plans a window, carries out its first part, and plans again.

    `money` is the worth of its unit of money in the scenario's.
    """

    def __init__(
        self,
        case: Case,
        weekly: WeeklyPlanner | None = None,
        lp_window: int | None = None,
        money: float = 1.0,
        log: SolverLog | None = None,
    ) -> None:
        self.horizon_steps, self._money = case.horizon_steps, money
        self.log = log or SolverLog()
        self.objectives: list[float] = []
        """Each window's objective value. It is for checks: reported costs come from the trace."""
        self.lp_window, self.lp_text = lp_window, ""
        """The number of a window, from 1, and its model as an LP file once that has been solved."""
        self._formulation = Formulation()
        self._monthly = MonthlyPlanner(case, weekly, self._formulation, self.log)

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """The window's best plan that is found, or the operator's if there is none."""
        case, (window, start) = forecast.case, self._monthly.window(state, forecast)
        steps = commit_steps(case, state, case.replan_steps)
        self.log.windows += 1
        solved = solve_window(self._formulation, window, start, self._monthly.is_rough)
        instance, values = solved.instance, solved.solution.values
        self._note(solved)
        if self.log.windows == self.lp_window:
            problem = instance.problem
            problem = replace(problem, cost=problem.cost * self._money, offset=problem.offset * self._money)
            self.lp_text = lp_text(problem, *instance.program.names(window))
        if values is None:
            return watched(window, plan_by_rules(window, "solar_rules").first(steps))
        self._monthly.adopt(
            instance.commands(values), instance.stored_kwh(values), instance.metered_kw(values)
        )
        return watched(window, instance.plan(values).first(steps))

    def _note(self, solved: Solved) -> None:
        log, solution = self.log, solved.solution
        log.time_limits += solution.timed_out
        if solution.values is None:
            log.fallbacks += 1
            return
        self.objectives.append(solution.objective * self._money)
        log.shortfalls += solved.elastic
        log.closing_shortfalls += solved.elastic and solved.instance.window.ends_run
        log.improved += solved.improved
        log.starts_kept += not solved.searched
        if solved.searched:
            log.proven += solution.proven and not solution.timed_out
            log.node_limits += not (solution.proven or solution.timed_out)
            searched = log.windows - log.fallbacks - log.starts_kept
            log.mean_gap += (solution.gap - log.mean_gap) / searched
            log.max_gap = max(log.max_gap, solution.gap)
