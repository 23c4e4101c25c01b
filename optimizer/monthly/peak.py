"""The cheapest schedule for a whole horizon. This is the one place where its peaks are chosen.

Where PV can carry much of a mill, the best peak lies between the loads of whole machines, and depends on single dull
days. So each candidate cap gets a schedule in whole machines, and the formulation prices it. Descent supplies those
schedules quickly, but it can get stuck. Where there are signs of that, the relaxation with hull rows is solved too,
and rounded.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from optimizer import tuning
from optimizer.formulation.hull import largest_machines
from optimizer.formulation.model import Formulation
from optimizer.heuristics.descent import in_groups, mended, one_at_a_time, rounded
from optimizer.heuristics.incumbent import Incumbent
from optimizer.milp import highs
from optimizer.planning.peak_search import PeakSearch
from optimizer.planning.peaks import PeakTerms

Estimate = Callable[[Sequence[int], bool, float], float]
"""The weekly model's cost for those demand periods, with or without its caution, and under that cap."""


class HorizonSearch:
    """It begins with the schedule `start`, and keeps the cheapest that it meets."""

    def __init__(
        self, formulation: Formulation, start: Incumbent, stride: int, effort: tuning.Effort
    ) -> None:
        self._formulation, self._stride, self._effort = formulation, stride, effort
        self._window, self.best, self.cost = start.window, start, np.inf
        self._bill = _size_of_bill(start)
        self._tolerance = effort.tolerance * self._bill
        self._doubt = 0.0
        """What descent may have missed, going by what groups gained over single units and what caps promised."""
        self._rounding_loss = 0.0
        """The least that whole machines have added to the relaxation."""
        self._useful_work = 0.0
        """That of the relaxations up to the last that led to a cheaper schedule."""
        self._idle_work = 0.0
        """What the last stage that solved relaxations allowed them beyond that."""
        self._widened_cost = np.inf
        """After the last wide descent. Another is worth making only from a clearly cheaper schedule."""
        self.relaxations = highs.LargeLps(start.case.control.time_limit_s)
        self.was_cut_short = False
        """Whether a cap that might have been cheaper was left untried."""

    def run(self, groups: Sequence[Sequence[PeakTerms]], estimate: Estimate | None) -> None:
        """The caps on those `groups` of demand periods are chosen in turn. The other caps stay."""
        if not groups:
            self.best = one_at_a_time(self.best, self._stride)
        start, searches = self.best, [self._by_descent(group, estimate) for group in groups]
        if len(groups) > 1:
            in_order = self.cost
            self._offer(self._in_reverse(start, groups))
            if self.cost < in_order - self._tolerance:  # what the searches found held for other caps
                searches = [self._by_descent(group, estimate) for group in groups]
        for stage in self._effort.stages:
            self._refine(stage, groups, searches)
        self.was_cut_short |= any(search.was_cut_short for search, _ in searches)

    def _in_reverse(self, start: Incumbent, groups: Sequence[Sequence[PeakTerms]]) -> Incumbent:
        """The cap that is chosen first pushes work into the other periods. So the last gets to choose first, too."""
        caps, open_kw = start.caps, float(self._window.most_demand_kw.max())
        for group in groups:
            caps = _capped(caps, group, open_kw)
        other = HorizonSearch(self._formulation, start.changed(caps=caps), self._stride, self._effort)
        for group in reversed(groups):
            other._by_descent(group, None)
        return other.best

    def _refine(
        self,
        stage: tuning.Stage,
        groups: Sequence[Sequence[PeakTerms]],
        searches: Sequence[tuple[PeakSearch, dict[float, float]]],
    ) -> None:
        self._offer(self._descended(self.best, stage.moves))
        doubt = np.inf if self.best.shortfall else self._doubt
        if doubt > stage.doubt * self._bill and (self._idle_work == 0 or self.was_cut_short):
            self._idle_work, self.was_cut_short = stage.idle_work, False
            for group, (search, uncapped) in zip(groups, searches, strict=True):
                own_kw = _cap_kw(self.best, group)
                search.try_caps(partial(self._by_relaxation, group), [own_kw], self._tolerance, uncapped)
            if not groups:
                self._by_relaxation([], 0.0)
        # A wider descent costs less, so it needs less cause.
        if doubt > stage.doubt * self._bill / 2 and self.cost < self._widened_cost - self._tolerance:
            self._offer(in_groups(self.best, max(stage.moves, tuning.WIDE)))
            self._widened_cost = self.cost

    def _by_descent(
        self, group: Sequence[PeakTerms], estimate: Estimate | None
    ) -> tuple[PeakSearch, dict[float, float]]:
        """Try caps on `group`. Returns the search, and the cost at the highest cap, which descent finds well enough."""
        window, start, held = self._window, self.best, dict[float, Incumbent]()
        least_kw = window.fixed_load_kw - window.merit_order.flexible_kw + window.hidden_peak_kw
        periods = [terms.period for terms in group]
        search = PeakSearch(
            window.case, group, least_kw[group[0].inside], estimate and partial(estimate, periods, False)
        )

        def cost_of(cap_kw: float) -> float:
            above_kw = min((kw for kw in held if kw > cap_kw), default=None)
            caps, plan = _capped(start.caps, group, cap_kw), start if above_kw is None else held[above_kw]
            plan = self._descended(
                one_at_a_time(plan.changed(caps=_firm(caps, group)), self._stride), tuning.PROBE
            )
            cost, dispatched = self._offer(plan)
            passed = sum(t.charge_per_kw * plan.over_kw(t) for t in _capped(group, group, cap_kw))
            if passed > self._tolerance:
                return np.inf
            held[cap_kw] = dispatched
            unused = self._charges(_capped(dispatched.caps, group, cap_kw)) - self._charges(dispatched.caps)
            return cost + max(unused, 0.0)

        costs = search.try_caps(
            cost_of, [np.inf, _cap_kw(start, group)] if estimate else [np.inf], self._tolerance
        )
        top_kw = max(costs)
        # The hope for a cap is its cost if whole machines added no more under it than under the highest.
        if estimate:
            lower = min(estimate(periods, True, _cap_kw(plan, group)) for plan in (start, self.best))
            saving = estimate(periods, True, top_kw) - lower
        else:
            saving = self._charges(_capped(group, group, top_kw)) - self._charges(
                _capped(group, group, min(costs))
            )
        if costs[top_kw] < np.inf:
            self._doubt = max(self._doubt, self.cost - (costs[top_kw] - saving))
        return search, {top_kw: costs[top_kw]}

    def _charges(self, caps: Sequence[PeakTerms]) -> float:
        periods = self._window.case.tariff.demand_periods
        return sum(terms.share * periods[terms.period].cost(terms.paid_kw) for terms in caps)

    def _descended(self, plan: Incumbent, moves: tuning.Moves) -> Incumbent:
        if self.cost < np.inf:
            return in_groups(plan, moves)
        # In the first descent the stores are dispatched beforehand, so that their own gain raises no doubt.
        plan = plan.changed(stored_kwh=self._offer(plan)[1].stored_kwh) if plan.case.stores else plan
        moved = in_groups(plan, moves)
        if not (plan.shortfall or any(plan.over_kw(terms) > 0 for terms in plan.caps)):
            self._doubt = tuning.MISSED_SHARE * (plan.cost - moved.cost)
        return moved

    def _by_relaxation(self, group: Sequence[PeakTerms], cap_kw: float) -> float:
        """The cost under that cap, by the relaxation. If that could save enough, it is rounded."""
        if self.relaxations.work - self._useful_work >= self._idle_work:
            self.was_cut_short = True
            return np.inf
        best, window, caps = self.best, self._window, _capped(self.best.caps, group, cap_kw)
        # A goal is soft, so the relaxation need not come nearer to it than the best schedule does.
        goal_t = {
            silo: each.clip(max=np.maximum(best.levels_t[silo], window.floor_t[silo]))
            for silo, each in window.goal_t.items()
        }
        barred = replace(
            window, goal_t=goal_t, peaks=[replace(terms, bar_kw=terms.paid_kw) for terms in caps]
        )
        instance = self._formulation.of(barred, hull=largest_machines(window.case, tuning.HULL_COMBINATIONS))
        solution = self.relaxations.solve(instance.problem)
        self.was_cut_short |= not solution.proven
        relaxed_cost = solution.objective
        if solution.values is None or relaxed_cost + self._rounding_loss > self.cost - self._tolerance:
            return relaxed_cost + self._rounding_loss
        shares = {
            unit.name: solution.values[instance.columns("on", unit.name)].clip(0, 1) for unit in window.mills
        }
        plan = best.changed(caps=_firm(caps, caps), stored_kwh=instance.stored_kwh(solution.values))
        cost, _ = self._offer(in_groups(mended(rounded(plan, shares)), tuning.REPAIR))
        self._rounding_loss = min(self._rounding_loss or np.inf, max(cost - relaxed_cost, 0.0))
        return max(cost, relaxed_cost)

    def _offer(self, plan: Incumbent) -> tuple[float, Incumbent]:
        """Its cost by the formulation; and itself with the stores' cheapest use, and its peaks as its caps."""
        instance = self._formulation.of(self._window.committed(plan.commands), elastic=True)
        solution = instance.with_steps_relaxed()
        cost = solution.objective + plan.switching_cost
        if solution.values is not None:
            plan = plan.changed(
                stored_kwh=instance.stored_kwh(solution.values),
                metered_kw=instance.metered_kw(solution.values),
            )
            demand_kw = np.maximum(plan.metered_kw[0], plan.demand_kw)
            peaks = [(t, demand_kw[t.inside].max(initial=t.paid_kw)) for t in self._window.peaks]
            plan = plan.changed(caps=[replace(terms, paid_kw=float(kw)) for terms, kw in peaks])
        if cost < self.cost - self._tolerance:
            self._useful_work = self.relaxations.work
        if cost <= self.cost:
            self.best, self.cost = plan, cost
        return cost, plan


def _size_of_bill(plan: Incumbent) -> float:
    """The money that changes hands for its import, of which tolerances are shares."""
    import_kw = plan.demand_kw.clip(min=0)
    energy = (
        np.abs(plan.case.tariff.price_per_kwh[plan.window.span] * import_kw).sum() * plan.case.axis.step_h
    )
    return float(energy + sum(t.charge_per_kw * import_kw[t.inside].max(initial=0) for t in plan.caps))


def _firm(caps: Sequence[PeakTerms], group: Sequence[PeakTerms]) -> list[PeakTerms]:
    """A schedule that passes a cap of `group` shows that it cannot be kept, and not just that a higher one is cheaper.

    The other caps give way at their price.
    """
    own = {terms.period for terms in group if terms.charge_per_kw}
    return [replace(terms, charge_per_kw=np.inf) if terms.period in own else terms for terms in caps]


def _capped(caps: Sequence[PeakTerms], group: Sequence[PeakTerms], cap_kw: float) -> list[PeakTerms]:
    """With that cap on the periods of `group`, or what they have paid for if that is more."""
    own = {terms.period: replace(terms, paid_kw=max(terms.paid_kw, cap_kw)) for terms in group}
    return [own.get(terms.period, terms) for terms in caps]


def _cap_kw(plan: Incumbent, group: Sequence[PeakTerms]) -> float:
    return min(terms.paid_kw for terms in plan.caps if any(terms.period == each.period for each in group))
