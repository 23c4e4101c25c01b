"""Operate a plant under its scenario's control, and compare two such runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from optimizer.baselines.fixed_schedule import FixedSchedule
from optimizer.baselines.policy import RulePolicy
from optimizer.expectations import as_operated, expectations, has_kinks
from optimizer.hourly.policy import RollingPolicy
from optimizer.hourly.services import best_hours
from optimizer.planning.buffers import Buffer, holding, kiln_buffers
from optimizer.planning.log import SolverLog
from optimizer.planning.money import InPlanningMoney, PlanningMoney
from optimizer.planning.services import least_harmful, movable_stops, with_stops_at
from optimizer.weekly.planner import WeeklyPlanner, WeeklyRecord
from scenarios.model.case import Case
from scenarios.model.charges.meter import Meter
from scenarios.model.schedule import Schedule, source_column
from scenarios.model.tariff import Heeded
from sim.accounting.outcome import Outcome, assess, ratio
from sim.batch.digests import digest
from sim.engine import Progress, simulate
from sim.future import Future
from sim.policy import Policy
from sim.trace import Trace
from sim.uncertainty.draw import expected_case
from sim.uncertainty.known import known_case

BASELINES = ("rules", "solar_rules", "peak_rules")
_expectations: dict[str, tuple[Meter, Heeded]] = {}
"""The last few, one for each operator. A run, its baselines and all futures of a stress test share them."""


@dataclass(frozen=True, eq=False)
class Operation:
    """One run: what happened, its figures, and how the planning went."""

    trace: Trace
    outcome: Outcome
    solver: SolverLog
    weekly: WeeklyRecord | None
    lp_text: str = ""
    """The window that was asked for, as an LP file."""
    buffers: Sequence[Buffer] = ()


@dataclass(frozen=True)
class Saving:
    """Against a named baseline, at equal tonnes delivered and equal closing stock."""

    baseline: str
    amount: float
    """`on_the_bill` + `for_stock` + `for_deliveries` + `for_violations`"""
    share: float | None
    """Of the baseline's cost."""
    on_the_bill: float
    for_stock: float
    for_deliveries: float
    for_violations: float
    """Takes back all of a saving if the run has more violations than the baseline."""
    baseline_cost: float
    baseline_violations: int
    baseline_unmet_t: float


def with_control(case: Case, **changes: Any) -> Case:
    """With other keys in its control block."""
    return replace(case, control=case.control.model_copy(update=changes))


def by_rules(case: Case, policy: str = "rules") -> Case:
    """A baseline: an operator's rules, without a weekly plan."""
    return with_control(case, policy=policy, weekly_plan=False)


def baselines_of(policy: str) -> tuple[str, ...]:
    """The baselines that are simpler than `policy`."""
    return BASELINES[: BASELINES.index(policy)] if policy in BASELINES else BASELINES


def plans_weekly(case: Case) -> bool:
    """As the scenario says, or else wherever there is anything to plan beyond a window."""
    if case.control.weekly_plan is not None:
        return case.control.weekly_plan
    machines = case.units.values()
    places_stops = any(stop.movable and not stop.recurs for machine in machines for stop in machine.stops)
    moves_stock = (
        case.axis.days > 2
        and case.horizon_steps < case.axis.steps
        and (bool(case.stores or case.purchases) or not all(machine.is_fixed for machine in machines))
    )
    return case.control.policy == "optimize" and (places_stops or moves_stock)


class Planners:
    """The policy that the scenario's control asks for, and the long-term plans behind it."""

    def __init__(self, case: Case, lp_window: int | None = None) -> None:
        self.log = SolverLog()
        self.placed = with_services_placed(case.known_at(0), self.log)
        self.buffers = kiln_buffers(known := known_case(self.placed))
        money = PlanningMoney(known := holding(known, self.buffers))
        known = money.of(known)
        self._weekly = weekly = WeeklyPlanner(expected_case(known)) if plans_weekly(case) else None
        self.rolling = RollingPolicy(known, weekly, lp_window, money.unit, self.log)
        policy: Policy = self.rolling if case.control.policy == "optimize" else RulePolicy(known, weekly)
        self.policy = InPlanningMoney(policy, money)

    def operation(self, trace: Trace, outcome: Outcome) -> Operation:
        """A run that they have led, with how the planning went."""
        record, log = self.record, self.log
        if record:
            log.weekly_plans, log.weekly_fallbacks = record.solves, record.failures
        return Operation(trace, outcome, log, record, self.rolling.lp_text, self.buffers)

    @property
    def record(self) -> WeeklyRecord | None:
        return self._weekly.record if self._weekly else None


def operate(
    case: Case, future: Future | None = None, progress: Progress | None = None, lp_window: int | None = None
) -> Operation:
    """Simulate the closed loop. The model of window number `lp_window` is kept as an LP file."""
    priced = with_expectations(case)
    planners = Planners(priced, lp_window)
    trace = simulate(priced, planners.policy, future, progress)
    return planners.operation(trace, assess(case, trace))


def follow(case: Case, schedule: Schedule, future: Future | None = None) -> Operation:
    """Play a fixed schedule, whatever happens."""
    priced = with_expectations(case)
    if not case.tariff.is_linear:  # the expected operator's habit is not that of this schedule
        priced = replace(priced, tariff=replace(priced.tariff, heeded=case.tariff.heeded))
    if has_kinks(priced.tariff) and not any(
        source_column(s.name) in schedule.set_points for s in case.sources
    ):
        priced, _ = as_operated(priced, lambda each: simulate(each, FixedSchedule(each, schedule)))
    trace = simulate(priced, FixedSchedule(priced, schedule), future)
    return Operation(trace, assess(case, trace), SolverLog(), None)


def with_services_placed(case: Case, log: SolverLog | None = None) -> Case:
    """With each movable stop where it harms least, as far as can be known at the start."""
    if not movable_stops(case):
        return case
    known, control = known_case(case), case.control
    expected = expected_case(PlanningMoney(known).of(known))
    spans = least_harmful(expected)
    if control.policy == "optimize" and control.mip_gap == 0 and case.horizon_steps == case.axis.steps:
        best, timed_out = best_hours(expected, spans)
        spans |= best
        if log:
            log.monthly_time_limits += timed_out
    return with_stops_at(case, spans, firmly=False)


def with_expectations(case: Case) -> Case:
    """Unless its tariff is linear: with the meter and the merit order of an operator's run on expected weather."""
    if case.tariff.is_linear:
        return case
    policy = case.control.policy if case.control.policy in BASELINES else "solar_rules"
    expected = by_rules(expected_case(case.known_at(0)), policy)
    if (key := digest(expected)) not in _expectations:
        if len(_expectations) >= len(BASELINES):
            del _expectations[next(iter(_expectations))]
        _expectations[key] = expectations(expected, lambda each: simulate(each, Planners(each).policy))
    meter, heeded = _expectations[key]
    return replace(case, tariff=replace(case.tariff.expecting(meter), heeded=heeded))


def saving(outcome: Outcome, baseline: Outcome, name: str) -> Saving:
    """What `outcome` saves against the baseline `name`. Breaking more rules than the baseline earns nothing."""
    cheaper_by = baseline.comparable_cost - outcome.comparable_cost
    amount = min(cheaper_by, 0.0) if len(outcome.violations) > len(baseline.violations) else cheaper_by
    return Saving(
        baseline=name,
        amount=amount,
        share=ratio(amount, baseline.cost.total),
        on_the_bill=baseline.cost.total - outcome.cost.total,
        for_stock=outcome.stock.worth_gained - baseline.stock.worth_gained,
        for_deliveries=(baseline.stock.worth_unmet + baseline.stock.lost_margin)
        - (outcome.stock.worth_unmet + outcome.stock.lost_margin),
        for_violations=amount - cheaper_by,
        baseline_cost=baseline.cost.total,
        baseline_violations=len(baseline.violations),
        baseline_unmet_t=baseline.tonnes.unmet,
    )
