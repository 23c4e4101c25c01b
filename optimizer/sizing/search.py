"""The designs that have been simulated in one study, and what they say of those in between."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.conditions import at_useful_effort
from optimizer.sizing.screen import Screen
from optimizer.sizing.study import Study
from optimizer.sizing.years import NOTHING, Design, Figures, per_year
from scenarios.arrays import Floats
from scenarios.errors import RunError
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner

_FINE_POINTS = 600
_MIN_NOISE, _FAST_NOISE = 0.001, 0.004
"""The least share of the operating cost by which schedules may miss their best: always, and at the fast effort."""
_AROUND = np.array([0, 0.5, 0.8, 0.92, 1, 1.1, 1.5])
"""Multiples of a design's PV at which the capacity model says what the rest adds. Ageing needs those under 1."""


@dataclass(eq=False)
class Search:
    """Every design meets the same futures (common random numbers), so luck largely cancels between them."""

    study: Study
    on_round: Callable[["Search"], None] = lambda _: None
    """Is called whenever designs have been added."""
    runs: dict[Design, list[list[Record]]] = field(default_factory=dict)
    """For each design, by future and part."""
    failures: dict[Design, str] = field(default_factory=dict)
    _records: dict[str, Record] = field(default_factory=dict)
    """By the key of its job. A search shares them with its variants."""
    _last_curve: dict[tuple[Appraisal, Design, float], tuple[Floats, Floats]] = field(default_factory=dict)

    def variant(self, study: Study) -> "Search":
        """A new search, which repeats none of the runs of this one."""
        return Search(study, _records=self._records)

    def under(self, **control: Any) -> "Search":
        """The same with other control settings."""
        return self.variant(self.study.with_cases(control=self.study.case.control.model_copy(update=control)))

    def simulate(self, designs: Iterable[Design], runner: Runner) -> None:
        """Add those of `designs` that are new. One that fails is noted, unless it is the reference."""
        known = len(self.runs)
        simulate_all([(self, design) for design in sorted(set(designs))], runner)
        if len(self.runs) > known:
            self.on_round(self)

    def year(self, design: Design, future: int | None = None) -> Figures:
        """In one future, counted from 0, or as the mean of all."""
        futures = self.runs[design] if future is None else [self.runs[design][future]]
        weights = [weight / len(futures) for _ in futures for _, weight in self.study.parts]
        year = per_year([run.row for runs in futures for run in runs], weights)
        return self.study.screens.corrected(year, design.pv_kw)

    def years(self, future: int | None = None) -> dict[Design, Figures]:
        """The same for every design."""
        return {design: self.year(design, future) for design in self.runs}

    def appraisal(self, future: int | None = None, reference: Figures | None = None) -> Appraisal:
        """For one future, counted from 0, or for the mean of all."""
        years, study = self.years(future), self.study
        added = {rest: self._added_by(rest) for rest in sorted({design.rest for design in years} - {NOTHING})}
        return Appraisal(years, study.screens.under(study.case), reference or years[NOTHING], added)

    def best(self, battery: bool | None = None) -> Design:
        """Of all designs, or of those with or without a battery."""
        return self.appraisal().best(self.study.economics, battery)

    def _added_by(self, rest: Design) -> Screen:
        """By the capacity model. A battery keeps more PV from being curtailed, and so changes what ageing costs."""
        options, first_kw = self.study.options, next(d.pv_kw for d in self.runs if d.rest == rest)
        added: dict[float, dict[str, float]] = {}
        for pv_kw in np.unique(
            (_AROUND * (first_kw or self.study.screens.highest_load_kw)).clip(max=options.max_pv_kw)
        ):
            with_it, without = (
                self.study.model.figures(options.capacities(each._replace(pv_kw=pv_kw)))
                for each in (rest, NOTHING)
            )
            if with_it and without:
                added[pv_kw] = {key: with_it[key] - without[key] for key in with_it}
        keys = next(iter(added.values()), {})
        return Screen(
            np.array([*added]), {key: np.array([each[key] for each in added.values()]) for key in keys}
        )

    def curve(self, appraisal: Appraisal, like: Design, up_to_kw: float) -> tuple[Floats, Floats]:
        """PV capacities, and the life-cycle cost at each with the battery of `like`."""
        if (key := (appraisal, like, up_to_kw)) in self._last_curve:
            return self._last_curve[key]
        simulated_kw = [design.pv_kw for design in self.runs if design.pv_kw <= up_to_kw]
        capacities_kw = np.union1d(np.linspace(0, up_to_kw, _FINE_POINTS), simulated_kw)
        costs = [
            appraisal.life_cycle_cost(like._replace(pv_kw=kw), self.study.economics) for kw in capacities_kw
        ]
        self._last_curve = {key: (capacities_kw, np.array(costs))}
        return self._last_curve[key]

    def tolerance(self, best: Design) -> float:
        """The difference in life-cycle cost that the solver's gap or the candidates' noise could explain."""
        economics, control = self.study.economics, at_useful_effort(self.study.case).control
        gap = control.mip_gap if control.policy == "optimize" else 0.0
        gap = max(gap, _FAST_NOISE) if gap and control.effort == "fast" else gap
        appraisal = self.appraisal()
        operating_cost = f.present_value(appraisal.cash_flow(best, economics).operating_cost, economics)
        years = f.annuity(economics.price_escalation_per_year, economics)
        # Every schedule buys the same tonnes. Their price can be ten times the electricity's, and would hide all sizes.
        operating_cost -= appraisal.years[best]["bought_material"] * years
        before_tax = max(max(gap, _MIN_NOISE) * abs(operating_cost), self.scheduling_noise() * years)
        return (1 - economics.tax_rate) * before_tax

    def scheduling_noise(self) -> float:
        """The most by which a year's operating cost rises with more PV. As PV can be curtailed, it never need."""
        if self.study.case.tariff.curtailment_penalty_per_kwh:
            return 0.0
        appraisal = self.appraisal()
        rises = (
            appraisal.operating_cost(larger) - appraisal.operating_cost(smaller)
            for smaller, larger in combinations(appraisal.years, 2)
            if smaller.rest == larger.rest
        )
        return max([0.0, *rises])


def simulate_all(wanted: Iterable[tuple[Search, Design]], runner: Runner) -> None:
    """Simulate each design for its search, unless that is done. One batch keeps all workers busy."""
    fresh = [(s, d) for s, d in dict.fromkeys(wanted) if d not in s.runs and d not in s.failures]
    keys, jobs = [], dict[str, Job]()
    for search, design in fresh:
        futures = [search.study.jobs(design, n + 1) for n in range(search.study.futures)]
        keyed = [[(job.key(), job) for job in parts] for parts in futures]
        keys.append([[key for key, _ in parts] for parts in keyed])
        jobs |= {key: job for parts in keyed for key, job in parts if key not in search._records}
    records = dict(zip(jobs, runner.run(jobs.values()), strict=True))
    for (search, design), own in zip(fresh, keys, strict=True):
        search._records |= {key: records[key] for parts in own for key in parts if key in records}
        runs = [[search._records[key] for key in parts] for parts in own]
        if not (error := next((run.error for parts in runs for run in parts if run.error), None)):
            search.runs[design] = runs
        elif design == NOTHING:
            raise RunError(f"The plant could not be simulated without PV: {error}")
        else:
            search.failures[design] = error


def simulate_against_nothing(searches: Iterable[Search], design: Design, runner: Runner) -> None:
    """In each search, `design` and the plant with nothing built. No figure can stand without either."""
    searches = list(searches)
    simulate_all([(search, each) for search in searches for each in (design, NOTHING)], runner)
    if error := next((search.failures[design] for search in searches if design in search.failures), None):
        raise RunError(f"The recommended size could not be simulated under other conditions: {error}")


def with_futures(search: Search, futures: int) -> Search:
    """A variant with that many futures. The first ones are the same."""
    return search.variant(replace(search.study, futures=futures))
