"""A cost that no schedule can beat: the formulation with hull rows over the whole run, without its integrality.

Its peaks are found by branch and bound. For a range of peaks, import is barred at the top and charged from the bottom.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from optimizer import tuning
from optimizer.formulation.hull import largest_machines
from optimizer.formulation.instance import Instance
from optimizer.formulation.model import Formulation
from optimizer.formulation.stores import planned_wear_per_kwh
from optimizer.milp import highs
from optimizer.planning.peaks import PeakTerms, same_peak
from optimizer.planning.targets import SteadyPlan
from optimizer.studies.whole_run import whole_run_window
from scenarios.model.case import Case
from sim.accounting.outcome import Outcome, ratio

_MOST_UNIT_STEPS = {"fast": 1200, "default": 2400, "thorough": 10_000}
"""Steps times free units: a week of a kiln line, a month of three mills, and a month of two kiln lines. The LP's time
grows faster than that. A time limit in its place would make the summary depend on the computer."""
_SPLITS = {"fast": 2, "default": 6, "thorough": 20}
"""Of ranges of peaks. Each takes two further solves, and six narrow one range to under 2% of the load."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Bound:
    """No schedule without violations costs less than `cost`, if it leaves each store with its closing charge."""

    cost: float
    gap: float | None
    """The most that a better schedule could save, as a share of the run's cost. None unless that is positive."""


def bound_of(case: Case, outcome: Outcome) -> tuple[Bound | None, str]:
    """How far the run may be from the best. Where a limit keeps that from being found, words that say so."""
    effort, unit_steps = (
        case.control.effort,
        case.axis.steps * sum(not u.is_fixed for u in case.units.values()),
    )
    if outcome.violations or not is_modelled(case):
        return None, ""
    if max(unit_steps, case.axis.steps) > _MOST_UNIT_STEPS[effort]:
        advice = " With control.effort: thorough there is one." * (unit_steps <= _MOST_UNIT_STEPS["thorough"])
        return None, f"The run is too large for a lower bound on its cost.{advice}"
    total, relaxation = outcome.cost.total, Relaxation(case)
    least = relaxation.split(
        _SPLITS[effort], enough=total - tuning.Effort.of(case.control).tolerance * abs(total)
    )
    words = (
        "The search for a lower bound reached control.time_limit_s. Raise that limit."
        * relaxation.solver.timed_out
    )
    # A run can only be cheaper by ending on less charge, which is no violation.
    if not -np.inf < least <= total + _ROUNDING * max(abs(total), 1):
        return None, words
    return Bound(min(least, total), ratio(max(total - least, 0.0), total)), words


@dataclass(frozen=True, order=True)
class Range:
    """A range for each peak, and the least that a run costs within them."""

    cost: float
    peaks: Sequence[PeakTerms] = field(compare=False)
    """From `paid_kw` up to `bar_kw`."""
    relaxed_kw: Mapping[int, float] = field(compare=False)
    """By demand period, the peak that the relaxation pays for."""

    def room(self, peaks: Sequence[PeakTerms]) -> float:
        """What those of its peaks would cost more at the top of their ranges."""
        return sum(terms.charge_per_kw * (terms.bar_kw - self.relaxed_kw[terms.period]) for terms in peaks)


class Relaxation:
    """With every price and event known from the start."""

    def __init__(self, case: Case) -> None:
        known = replace(case, tariff=replace(case.tariff, published_minute=None))
        self.window = whole_run_window(known, SteadyPlan(case).stopped)
        self._formulation, self._hull = Formulation(), largest_machines(case, tuning.HULL_COMBINATIONS)
        self.solver = highs.LargeLps(case.control.time_limit_s)
        most_kw = self.window.most_demand_kw
        whole = [
            replace(t, bar_kw=float(most_kw[t.inside].max(initial=t.paid_kw))) for t in self.window.peaks
        ]
        self.ranges = [self._solved(whole, -np.inf)]
        """A heap. The cost of the first is the bound."""

    def split(self, times: int, enough: float = np.inf) -> float:
        """The bound after the cheapest range has been split so many times, or as soon as it reaches `enough`."""
        for _ in range(times):
            if not ((lowest := self.ranges[0]).peaks and -np.inf < lowest.cost < enough):
                break
            widest = max(same_peak(lowest.peaks), key=lowest.room)
            middle_kw = (min(lowest.relaxed_kw[t.period] for t in widest) + min(t.bar_kw for t in widest)) / 2
            below = [replace(t, bar_kw=middle_kw) if t in widest else t for t in lowest.peaks]
            above = [
                replace(t, paid_kw=max(t.paid_kw, middle_kw)) if t in widest else t for t in lowest.peaks
            ]
            heapq.heapreplace(self.ranges, self._solved(above, lowest.cost))
            heapq.heappush(self.ranges, self._solved(below, lowest.cost))
        return self.ranges[0].cost

    def instance(self, peaks: Sequence[PeakTerms]) -> Instance:
        """The MILP for those ranges."""
        return self._formulation.of(replace(self.window, peaks=peaks), hull=self._hull)

    def _solved(self, peaks: Sequence[PeakTerms], at_least: float) -> Range:
        instance, case = self.instance(peaks), self.window.case
        problem = instance.problem
        for store in case.stores:  # the bill has no trace of wear that keeps plans from idle cycling
            unbilled = planned_wear_per_kwh(self.window, store) - store.wear_cost_per_kwh
            problem.cost[instance.program.all_columns("discharge_kw", store.name)] -= (
                unbilled * case.axis.step_h
            )
        solution = self.solver.solve(problem)
        if solution.values is None:
            return Range(
                np.inf if solution.proven else at_least,
                peaks,
                {terms.period: terms.paid_kw for terms in peaks},
            )
        rises_kw = solution.values[instance.columns("rise_kw")]
        relaxed_kw = {terms.period: terms.paid_kw + kw for terms, kw in zip(peaks, rises_kw, strict=True)}
        return Range(solution.objective + self._unavoidable_cost(), peaks, relaxed_kw)

    def _unavoidable_cost(self) -> float:
        """What the objective leaves out as no decision changes it: the bill without any import, and forced restarts."""
        case = self.window.case
        anyway = sum(amounts.sum() for amounts in case.tariff.added(self.window.outside).values())
        restarts = (
            case.units[name].start_cost
            * (np.diff(bounds.may_run, prepend=bounds.state.on) & bounds.may_run).sum()
            for name, bounds in self.window.bounds.items()
            if case.units[name].is_fixed
        )
        return float(anyway + sum(restarts))


def is_modelled(case: Case) -> bool:
    """The model has one future, the exact bill, and stops on given dates."""
    return (
        case.uncertainty.is_none
        and not any(charge.approximation() for charge in case.tariff.charges)
        and not any(stop.movable for machine in case.machines.values() for stop in machine.stops)
    )
