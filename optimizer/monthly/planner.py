"""The monthly planner keeps a schedule in whole machines up to the month's end, which each hourly window improves.

It is made on the forecast and on expected weather beyond it. When the plant or a forecast departs from it, its next
days are re-optimized. If that is not enough, all of it is, and its peaks are chosen again.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optimizer import tuning
from optimizer.formulation.model import Formulation
from optimizer.heuristics.descent import by_priority, even_shares, in_groups, mended, one_at_a_time
from optimizer.heuristics.incumbent import Incumbent
from optimizer.monthly.joins import joined, memory_steps
from optimizer.monthly.peak import HorizonSearch
from optimizer.monthly.prices import worths_to_try
from optimizer.planning.clouds import closing_buffers_t
from optimizer.planning.log import SolverLog
from optimizer.planning.peaks import PeakTerms, same_peak
from optimizer.planning.targets import SteadyPlan, Targets
from optimizer.planning.window import Window, planning_window
from optimizer.weekly.planner import WeeklyPlanner
from scenarios.arrays import Floats, Ints
from scenarios.model.case import Case
from scenarios.model.state import PlantState
from sim.policy import Forecast

_SAME_KW = 1e-3
"""A peak within this of its cap keeps it."""


class MonthlyPlanner:
    """`weekly` places the stops, and says what stock a month should leave.

    Without it, nothing is planned beyond the forecast, and stock moves steadily to its closing level.
    """

    def __init__(
        self, case: Case, weekly: WeeklyPlanner | None, formulation: Formulation, log: SolverLog
    ) -> None:
        self._case, self._weekly, self._formulation, self._steady = (
            case,
            weekly,
            formulation,
            SteadyPlan(case),
        )
        self._targets = Targets({}, {})
        self._plan: Incumbent | None = None
        self._made_at = 0
        self._chosen: set[int] = set()
        """The demand periods whose caps have been chosen."""
        self._log, self.is_rough = log, False
        """Whether the plan lies at a kink of the bill, where no price for each step leads the heuristics well."""

    def window(self, state: PlantState, forecast: Forecast) -> tuple[Window, dict[str, Ints]]:
        """The next hourly window, and the plan's commands in it as a MIP start."""
        plan = self._plan = self._revised(state, forecast) or self._made(state, forecast)
        window = joined(plan, forecast.steps) if self._weekly else plan.window
        return window, {name: commands[: window.steps] for name, commands in plan.commands.items()}

    def adopt(self, commands: Mapping[str, Ints], stored_kwh: Floats, metered_kw: Floats) -> None:
        """Take over what the hourly MILP has made of that window."""
        assert self._plan
        self._plan = _spliced(self._plan, commands, stored_kwh, metered_kw)

    def _horizon(self, state: PlantState, forecast: Forecast, end: int) -> Window:
        """Up to `end`. Beyond the forecast it holds the weather and the orders that are expected."""
        if not self._weekly:
            return planning_window(state, forecast, self._targets)
        expected, beyond = self._weekly.case, slice(state.step + forecast.steps, end)
        outlook = Forecast(
            forecast.case,
            np.append(forecast.pv_output_per_kw, expected.pv_output_per_kw[beyond]),
            {
                silo: np.append(near, expected.demand_t_per_h[silo][beyond])
                for silo, near in forecast.demand_t_per_h.items()
            },
        )
        return _with_buffer_stock(planning_window(state, outlook, self._targets))

    def _end(self, state: PlantState, forecast: Forecast) -> int:
        """That of the month in which the hourly window ends."""
        month, end = self._case.axis.month_number, state.step + forecast.steps
        last = min(end + memory_steps(self._case), len(month)) - 1
        return int(np.searchsorted(month, month[last], side="right")) if self._weekly else end

    def _incumbent(self, window: Window) -> Incumbent:
        caps = [
            replace(t, paid_kw=max(t.paid_kw, window.peak_cap_kw.get(t.period, 0.0))) for t in window.peaks
        ]
        return Incumbent(window, caps, tuning.TARGET_PRICE if self._weekly else tuning.FIRM_TARGET_WEIGHT)

    def _carried_on(self, last: Incumbent, window: Window) -> Incumbent:
        """What is left of `last`, in `window`."""
        steps = slice(window.start - last.window.start, window.span.stop - last.window.start)
        commands = {name: course.commands[steps] for name, course in last.courses.items()}
        return self._incumbent(window).changed(
            commands, last.stored_kwh[:, steps], metered_kw=last.metered_kw[:, steps]
        )

    def _revised(self, state: PlantState, forecast: Forecast) -> Incumbent | None:
        """The last plan, with its next days re-optimized if need be. None if it is time for a new one."""
        last, end = self._plan, self._end(state, forecast)
        if last is None or last.window.span.stop != end or not self._weekly:
            return None
        plan = self._carried_on(last, self._horizon(state, forecast, end))
        if _is_on_course(plan, last):
            if np.allclose(plan.demand_kw, last.demand_kw[-plan.window.steps :]):
                return plan
            # Only the weather is new. Single units follow it quickly, but less well, and cannot move a store.
            if not (plan.case.stores or plan.case.control.follow_pv_closely):
                revised = self._next_days_anew(plan, forecast, with_groups=False)
                if _is_sound(revised, last):
                    return revised
        age_days = (state.step - self._made_at) * self._case.axis.step_h / 24
        if age_days >= tuning.REPLAN_DAYS:
            return None
        if not np.array_equal(plan.order.price_per_kwh, last.order.price_per_kwh[-plan.window.steps :]):
            plan = one_at_a_time(plan)  # new prices change the forecast of all later ones
        plan = self._next_days_anew(plan, forecast, with_groups=True)
        return plan if _is_sound(plan, last) or (_is_lawful(plan) and age_days < 1) else None

    def _next_days_anew(self, plan: Incumbent, forecast: Forecast, with_groups: bool) -> Incumbent:
        """With its first windows re-optimized, so that they still join the rest."""
        near = self._carried_on(plan, joined(plan, tuning.REVISED_HORIZONS * forecast.steps, repairs=True))
        near = one_at_a_time(near)
        near = in_groups(near, tuning.REVISION) if with_groups else near
        return _spliced(plan, near.commands, near.stored_kwh, near.metered_kw)

    def _made(self, state: PlantState, forecast: Forecast) -> Incumbent:
        """A new plan. A cap is chosen when its period comes into view, and again if it cannot be held."""
        weekly, last, end = self._weekly, self._plan, self._end(state, forecast)
        self._made_at = state.step
        self._targets = weekly.plan(state, forecast, end) if weekly else self._steady.advise(state, forecast)
        window = self._horizon(state, forecast, end)
        worths = worths_to_try(self._formulation, window)
        window, self.is_rough = replace(window, worth=worths[0]), len(worths) > 1
        stride = window.case.axis.steps_in(1) if window.steps > forecast.steps else 1
        effort = tuning.Effort.of(window.case.control)
        if last and last.window.span.stop == end:
            # Most of it has been searched before, and the next surprise would undo any fine work. Nor is a
            # missed limit a reason for the relaxation: after a breakdown, no plan can keep them all.
            effort = effort._replace(stages=(tuning.Stage(tuning.PROBE, doubt=np.inf, idle_work=0),))
            start = one_at_a_time(self._carried_on(last, window), stride)
        else:
            start = self._by_priority(window, stride)
        groups = [group for group in same_peak(window.peaks) if self._is_open(group, start)]
        self._chosen |= {terms.period for group in groups for terms in group}
        searches, estimate = list[HorizonSearch](), weekly.cost_with_cap if weekly else None
        for worth in worths:
            if searches:
                start = one_at_a_time(
                    self._carried_on(searches[-1].best, replace(window, worth=worth)), stride
                )
            searches.append(HorizonSearch(self._formulation, mended(start), stride, effort))
            # The weekly model knows only the tariff's own prices.
            searches[-1].run(groups, estimate if len(worths) == 1 else None)
        plan = min(searches, key=lambda search: search.cost).best
        self._targets = replace(self._targets, worth=plan.window.worth)
        self._log.monthly_plans += bool(weekly)
        self._log.peak_limits += any(search.was_cut_short for search in searches)
        self._log.monthly_time_limits += any(search.relaxations.timed_out for search in searches)
        if weekly:
            caps_kw = {terms.period: terms.paid_kw for terms in plan.caps if terms.inside.any()}
            weekly.record.peak_cap_kw |= caps_kw
            self._targets = replace(self._targets, peak_cap_kw={**self._targets.peak_cap_kw, **caps_kw})
            return self._carried_on(plan, self._horizon(state, forecast, end))
        return plan

    def _by_priority(self, window: Window, stride: int) -> Incumbent:
        """The more promising of two priority lists. They differ most in the campaigns of a kiln that may stop."""
        shares = (self._weekly and self._weekly.shares(window.span)) or even_shares(window)
        starts = (by_priority(self._incumbent(window), shares, stride, pulled) for pulled in (True, False))
        return min(starts, key=lambda start: one_at_a_time(start, stride).cost)

    def _is_open(self, group: list[PeakTerms], plan: Incumbent) -> bool:
        caps = [terms for terms in plan.caps if terms.period == group[0].period]
        return not self._weekly or group[0].period not in self._chosen or plan.over_kw(caps[0]) > _SAME_KW


def _spliced(
    plan: Incumbent, commands: Mapping[str, Ints], stored_kwh: Floats, metered_kw: Floats
) -> Incumbent:
    """With its first steps replaced."""
    steps = stored_kwh.shape[1]
    by_machine = {
        name: np.append(plan.case.commands_of(name, commands), course.commands[steps:])
        for name, course in plan.courses.items()
    }
    stored_kwh, metered_kw = (
        np.hstack([first, whole[:, steps:]])
        for first, whole in ((stored_kwh, plan.stored_kwh), (metered_kw, plan.metered_kw))
    )
    return plan.changed(by_machine, stored_kwh, metered_kw=metered_kw)


def _is_lawful(plan: Incumbent) -> bool:
    return all(np.isfinite(course.cost) for course in plan.courses.values())


def _is_sound(plan: Incumbent, last: Incumbent) -> bool:
    """Whether it keeps its caps, and misses no limit by more than `last` did."""
    return plan.shortfall <= last.shortfall and all(plan.over_kw(terms) <= _SAME_KW for terms in plan.caps)


def _is_on_course(plan: Incumbent, last: Incumbent) -> bool:
    """Whether machines, stock, prices and events are as `last` expected them, of which `plan` is the rest."""

    def facts(of: Incumbent) -> Floats:
        order, stocks = of.order, (of.levels_t, of.window.goal_t)
        prices = order.price_per_kwh, order.export_price_per_kwh, order.import_limit_kw
        return np.array(
            [
                *prices,
                *(each for by_silo in stocks for silo, each in by_silo.items() if silo not in of.bought_t),
            ]
        )

    return (
        _is_lawful(plan)
        and plan.missed.keys() <= last.missed.keys()
        and set(plan.case.events) <= set(last.case.events)
        and np.allclose(facts(plan), facts(last)[:, -plan.window.steps :])
    )


def _with_buffer_stock(window: Window) -> Window:
    goal_t = {name: goal.copy() for name, goal in window.goal_t.items()}
    for name, buffer_t in closing_buffers_t(window.case).items() if window.ends_run else ():
        goal_t[name][-1] = max(goal_t[name][-1], window.floor_t[name][-1] + buffer_t)
    return replace(window, goal_t=goal_t)
