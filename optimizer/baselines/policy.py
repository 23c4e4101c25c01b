"""The baselines as a policy."""

from optimizer.baselines.operator import plan_by_rules
from optimizer.planning.clouds import watched
from optimizer.planning.commitment import commit_steps
from optimizer.planning.targets import LongTermPlan, SteadyPlan
from optimizer.planning.window import planning_window
from scenarios.model.case import Case
from scenarios.model.state import PlantState
from sim.policy import Forecast, Plan


class RulePolicy:
    """An operator who plans each day by `plan_by_rules`."""

    def __init__(self, case: Case, long_term: LongTermPlan | None = None) -> None:
        self.long_term = long_term or SteadyPlan(case)
        self.policy = case.control.policy
        self.day_steps = case.axis.steps_in(24)
        self.horizon_steps = (7 if case.control.policy == "peak_rules" else 2) * self.day_steps

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """Two days or a week are planned, and one day is carried out."""
        window = planning_window(state, forecast, self.long_term.advise(state, forecast))
        plan = plan_by_rules(window, self.policy).first(commit_steps(forecast.case, state, self.day_steps))
        return watched(window, plan) if self.policy != "rules" else plan
