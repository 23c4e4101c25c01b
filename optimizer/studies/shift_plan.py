"""The plan for the next hours: the closed loop from the plant's state, looking ahead to the run's end."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from optimizer.baselines.fixed_schedule import FixedSchedule
from optimizer.closed_loop import Operation, Planners, follow, with_expectations
from scenarios.model.case import Case
from scenarios.model.charges.meter import padded
from scenarios.model.excerpt import part_of
from scenarios.model.schedule import Schedule
from scenarios.model.state import PlantState
from sim.accounting.outcome import assess
from sim.engine import simulate
from sim.future import Future
from sim.policy import Forecast, Plan, Policy
from sim.uncertainty.known import known_case
from sim.violations.plant_rules import LEVEL_TOLERANCE_T

_NEXT_TO_NOTHING = 0.005
"""Of the cost of the hours that are compared. A smaller saving does not repay telling every shift of a change."""


@dataclass(frozen=True, eq=False)
class ShiftPlan:
    """The first steps of the case ahead, as simulated."""

    case: Case
    """Of those steps only."""
    placed: Case
    """The whole case ahead, with each movable stop where it was placed."""
    operation: Operation

    def first(self, steps: int) -> "ShiftPlan":
        """As it stands after only so many of its steps."""
        near, whole = _first(self.placed, steps), self.operation.trace.schedule
        commands = {name: each[:steps] for name, each in whole.commands.items()}
        set_points = {name: each[:steps] for name, each in whole.set_points.items()}
        return ShiftPlan(near, self.placed, follow(near, Schedule(commands, set_points)))


@dataclass(frozen=True)
class Revision:
    """What became of the previous plan."""

    kept: bool
    saving: float
    """What changing it saves, at equal closing stock, over its remaining hours and one horizon beyond."""
    new_violations: int
    """How many more violations keeping it would bring."""
    lost_t: float = 0.0
    """The further orders that keeping it would lose."""
    is_worse: bool = False
    """Whether keeping it would break a rule by more, or for longer."""


def plan_ahead(ahead: Case, steps: int, given: Schedule | None = None) -> ShiftPlan:
    """Simulate `steps` on the forecasts. As far as `given` reaches, it gives the commands."""
    planners = Planners(with_expectations(_with_blocks_of(given, ahead) if given else ahead))
    known = planners.placed
    unplaced = {
        n: replace(m, stops=tuple(s for s in m.stops if not s.movable)) for n, m in known.machines.items()
    }
    near = _first(replace(known, machines=unplaced), steps)
    trace = simulate(near, _LookingBeyond(planners.policy, known, near, given))
    placed = planners.record.placed(known) if planners.record else known
    near = _first(placed, steps)
    return ShiftPlan(near, placed, planners.operation(trace, assess(near, trace)))


def revise(ahead: Case, steps: int, previous: Schedule) -> tuple[ShiftPlan, Revision]:
    """Keep what is left of the `previous` plan, unless another keeps more limits or saves enough."""
    compared = min(max(previous.steps + ahead.horizon_steps, steps), ahead.axis.steps)
    fresh, kept = (plan_ahead(ahead, compared, given).operation for given in (None, previous))
    saving = kept.outcome.comparable_cost - fresh.outcome.comparable_cost
    new_violations = max(len(kept.outcome.violations) - len(fresh.outcome.violations), 0)
    lost_t = max(kept.outcome.tonnes.unmet - fresh.outcome.tonnes.unmet, 0.0)
    is_worse = _has_worse_violations(kept, fresh)
    is_sound = not (new_violations or is_worse) and lost_t <= LEVEL_TOLERANCE_T
    keeps = is_sound and saving <= _NEXT_TO_NOTHING * abs(fresh.outcome.cost.total)
    plan = plan_ahead(ahead, steps, previous if keeps else None)
    return plan, Revision(keeps, saving, new_violations, lost_t, is_worse)


def _with_blocks_of(given: Schedule, ahead: Case) -> Case:
    """With the lawful blocks of each quota that agree best with `given`, and after its end with the usual ones."""
    machines, steps = dict(ahead.machines), ahead.axis.steps
    for name, machine in ahead.machines.items():
        for quota, usual in machine.quotas.items():
            left = machine.beside_its_stops(quota)
            is_on = given.commands[name] > 0
            # Only a machine that must run shows by a pause that it is serving the quota.
            serves = ~is_on & ~machine.stopped(steps)[: given.steps] & machine.must_run
            against = np.pad(is_on * given.steps - serves, (0, steps - given.steps))
            cost = left.by_day(against) * len(left.open_days) - left.days_in(usual)
            machines[name] = machines[name].with_blocks(quota, left.blocks(left.cheapest(cost)))
    return replace(ahead, machines=machines)


def _has_worse_violations(one: Operation, other: Operation) -> bool:
    """Whether any rule is broken by more, or for longer. One long violation counts as one, like a short one."""

    def totals(run: Operation) -> Counter[tuple[str, str]]:
        sums = Counter[tuple[str, str]]()
        for each in run.outcome.violations:
            sums.update(
                {(each.rule, "size"): round(each.size), (each.rule, "time"): round(60 * each.duration_h)}
            )
        return sums

    return not totals(one) <= totals(other)


def _first(case: Case, steps: int) -> Case:
    """No closing stock is due, unless those steps reach the end of the run."""
    span = slice(0, steps)
    near = part_of(case, span, case.tariff.added_in(span))
    so_far_kw = dict(zip((p.label for p in case.tariff.demand_periods), case.opening.peaks_kw, strict=True))
    near = replace(
        near,
        opening=replace(case.opening, peaks_kw=tuple(so_far_kw[p.label] for p in near.tariff.demand_periods)),
    )
    if steps == case.axis.steps:
        return near
    return replace(
        near,
        silos={name: replace(silo, final_t=0.0) for name, silo in case.silos.items()},
        battery=case.battery and replace(case.battery, closing_kwh=0.0),
        other_stores=tuple(replace(store, closing_kwh=0.0) for store in case.other_stores),
    )


class _LookingBeyond:
    """Leads the plant through `near`, while `policy` sees all of `ahead`."""

    def __init__(self, policy: Policy, ahead: Case, near: Case, given: Schedule | None) -> None:
        self._policy, self._ahead, self._near, self._given = policy, ahead, near, given
        self.horizon_steps = policy.horizon_steps

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        if self._given and not state.step:
            return self._follow(self._given, state)
        ahead = self._ahead
        peaks_kw = dict(zip((p.label for p in self._near.tariff.demand_periods), state.peaks_kw, strict=True))
        so_far = zip(ahead.tariff.demand_periods, ahead.opening.peaks_kw, strict=True)
        state = replace(
            state,
            peaks_kw=tuple(peaks_kw.get(period.label, kw) for period, kw in so_far),
            totals=padded(state.totals, len(ahead.tariff.months)),
        )
        return self._policy.decide(
            state, Future.as_given(ahead).forecast(known_case(ahead), state.step, self.horizon_steps)
        )

    def _follow(self, given: Schedule, state: PlantState) -> Plan:
        case = _first(self._ahead, given.steps)
        return FixedSchedule(case, given).decide(
            state, Future.as_given(case).forecast(known_case(case), 0, 0)
        )
