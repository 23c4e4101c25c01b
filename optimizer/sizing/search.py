"""The search for the best design. Its rounds are fixed, so the answer does not depend on the workers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from optimizer.closed_loop import with_control
from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.cash_flow import growth
from optimizer.sizing.study import Study
from optimizer.sizing.years import NOTHING, Design, Figures, per_year, simulate_candidate
from scenarios.arrays import Floats
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner

PV_CANDIDATES, BATTERY_CANDIDATES = 8, 6
_FLANKS = (0.75, 1.3)
"""Multiples of the screen's best."""
_APART = 1.6
"""The ratio from which two capacities lie in different valleys of the cost curve."""
_WITHOUT_A_GUESS = (0.05, 0.4, 1.2)
"""Multiples of the highest load, for when the screen finds that no PV pays."""
_SPREADS = (0.15, 0.07)
"""In each later round, the distance of a probe from the best, as a share of it."""
_APART_BY_SPREADS = 0.6
"""A probe keeps this share of that distance from every capacity that is known."""
_SAME = 0.005
"""Capacities this near, as a share, are not both simulated."""
_BATTERY_RATIO = 3.0
"""Between the battery sizes that are tried first."""
_FINE_POINTS = 600
_MIN_NOISE, _FAST_NOISE = 0.001, 0.004
"""The least share of the operating cost by which schedules may miss their best: always, and at the fast effort."""
_WELL_INSIDE = 0.8
"""Probes of the flat part stay within this share of the tolerance, so that most of them turn out to tie."""
_TELLING_GAIN = 0.25
"""As a share of the tolerance. A point close to a simulated one is worth a run only if it promises more."""


@dataclass(eq=False)
class Search:
    """The designs that have been simulated so far, and the choice of the next."""

    study: Study
    years: dict[Design, list[Figures]] = field(default_factory=dict)
    """For each design, a year for each future."""
    first_runs: dict[Design, Record] = field(default_factory=dict)
    """For each design, the first run of its first future."""
    failures: dict[Design, str] = field(default_factory=dict)
    _last_curve: dict[tuple[Appraisal, Design, float], tuple[Floats, Floats]] = field(default_factory=dict)

    def run(self, runner: Runner) -> None:
        """Simulate all rounds."""
        study = self.study
        self.simulate([NOTHING, *(Design(rounded(kw, study.max_pv_kw)) for kw in self._first_kw())], runner)
        for spread in _SPREADS:
            self.simulate(self._next_two(NOTHING, spread), runner)
        if study.battery:
            self._add_battery(study.battery.energy_kwh, runner)
            if (best := self.appraisal().best(study.economics)).battery_kwh and best.pv_kw:
                self.simulate(self._next_two(best, _SPREADS[-1]), runner)

    def _first_kw(self) -> list[float]:
        """The screen's best, and beside it either two flanks or one flank and the best of another valley."""
        study = self.study
        year = dict.fromkeys(
            ("bill", "exports", "stock_and_unmet", "co2_t"), 0.0
        )  # no constant moves a valley
        screened = Appraisal({NOTHING: year}, study.screen(), year)
        fixed = Appraisal({NOTHING: year}, study.screen(fixed_load=True), year)
        best_kw = self._lowest_kw(screened, NOTHING, study.max_pv_kw)
        others_kw = [*self._valleys_kw(screened), self._lowest_kw(fixed, NOTHING, study.max_pv_kw)]
        rivals_kw = [kw for kw in others_kw if kw and not best_kw / _APART < kw < best_kw * _APART][:1]
        if not best_kw:
            scale_kw = min(study.highest_load_kw, study.max_pv_kw / _WITHOUT_A_GUESS[-1])
            return [*rivals_kw, *(share * scale_kw for share in _WITHOUT_A_GUESS)][:3]
        low_kw, high_kw = (share * best_kw for share in _FLANKS)
        flanks_kw = [low_kw, high_kw] if best_kw < 0.95 * study.max_pv_kw else [low_kw, low_kw * _FLANKS[0]]
        return [best_kw, *rivals_kw, *flanks_kw][:3]

    def _valleys_kw(self, appraisal: Appraisal) -> list[float]:
        """The capacities that cost less than any within a flank's distance, the cheapest first."""
        kw, costs = self.curve(appraisal, NOTHING, self.study.max_pv_kw)
        near = (kw >= _FLANKS[0] * kw[:, None]) & (kw <= _FLANKS[1] * kw[:, None])
        lowest = (costs <= np.where(near, costs, np.inf).min(axis=1)) & (near.sum(axis=1) > 2)
        return [float(kw[n]) for n in np.argsort(costs) if lowest[n]]

    def simulate(self, designs: Iterable[Design], runner: Runner) -> None:
        """Add those of `designs` that are new. One that fails is noted, unless it is the reference."""
        simulate_all([(self, design) for design in sorted(set(designs))], runner)

    def _jobs(self, design: Design) -> list[Job]:
        study = self.study
        return [
            Job(simulate_candidate, study.built(case, design), (future,))
            for future in range(1, study.futures + 1)
            for case, _ in study.parts
        ]

    def _take(self, design: Design, records: Iterator[Record]) -> None:
        """Read the records of the design's jobs."""
        parts, years = self.study.parts, []
        for _ in range(self.study.futures):
            runs = [next(records) for _ in parts]
            self.first_runs.setdefault(design, runs[0])
            if error := next((run.error for run in runs if run.error), None):
                self.failures[design] = error
            else:
                years.append(per_year([run.row for run in runs], [weight for _, weight in parts]))
        if design not in self.failures:
            self.years[design] = years
        elif design == NOTHING:
            raise RuntimeError(f"the plant could not be simulated without PV: {self.failures[NOTHING]}")

    def mean_year(self, design: Design) -> Figures:
        """Over its futures."""
        each = self.years[design]
        return per_year(each, [1 / len(each)] * len(each))

    def appraisal(self, future: int | None = None, reference: Figures | None = None) -> Appraisal:
        """For one future, counted from 0, or for the mean of all."""
        years = {
            design: self.mean_year(design) if future is None else each[future]
            for design, each in self.years.items()
        }
        return Appraisal(years, self.study.screen(), reference or years[NOTHING])

    def under(self, **control: object) -> "Search":
        """A new search of the same study with other control settings."""
        return Search(
            replace(self.study, parts=[(with_control(c, **control), w) for c, w in self.study.parts])
        )

    def curve(self, appraisal: Appraisal, like: Design, up_to_kw: float) -> tuple[Floats, Floats]:
        """PV capacities, and the life-cycle cost at each with the battery of `like`."""
        if (key := (appraisal, like, up_to_kw)) in self._last_curve:
            return self._last_curve[key]
        simulated_kw = [design.pv_kw for design in self.years if design.pv_kw <= up_to_kw]
        capacities_kw = np.union1d(np.linspace(0, up_to_kw, _FINE_POINTS), simulated_kw)
        costs = [
            appraisal.life_cycle_cost(like._replace(pv_kw=kw), self.study.economics) for kw in capacities_kw
        ]
        self._last_curve = {key: (capacities_kw, np.array(costs))}
        return self._last_curve[key]

    def _lowest_kw(self, appraisal: Appraisal, like: Design, up_to_kw: float) -> float:
        capacities_kw, costs = self.curve(appraisal, like, up_to_kw)
        lowest = int(costs.argmin())
        if 0 < lowest < len(costs) // 10:  # too near zero for this grid
            return self._lowest_kw(appraisal, like, capacities_kw[3 * lowest])
        return float(capacities_kw[lowest])

    def tolerance(self, best: Design) -> float:
        """The difference in life-cycle cost that the solver's gap or the candidates' noise could explain."""
        economics, control = self.study.economics, self.study.parts[0][0].control
        gap = control.mip_gap if control.policy == "optimize" else 0.0
        gap = max(gap, _FAST_NOISE) if gap and control.effort == "fast" else gap
        appraisal = self.appraisal()
        operating_cost = f.present_value(appraisal.cash_flow(best, economics).operating_cost, economics)
        years = float(
            growth(economics.price_escalation_per_year, economics) @ f.discount_factors(economics)[1:]
        )
        # Every schedule buys the same tonnes. Their price can be ten times the electricity's, and would hide all sizes.
        operating_cost -= appraisal.years[best]["bought_material"] * years
        before_tax = max(max(gap, _MIN_NOISE) * abs(operating_cost), self.scheduling_noise() * years)
        return (1 - economics.tax_rate) * before_tax

    def scheduling_noise(self) -> float:
        """The most by which a year's operating cost rises with more PV. As PV can be curtailed, it never need."""
        if self.study.parts[0][0].tariff.curtailment_penalty_per_kwh:
            return 0.0
        appraisal = self.appraisal()
        rises = (
            appraisal.operating_cost(larger) - appraisal.operating_cost(smaller)
            for smaller, larger in combinations(appraisal.years, 2)
            if smaller[1:] == larger[1:]
        )
        return max([0.0, *rises])

    def _next_two(self, like: Design, spread: float) -> list[Design]:
        """The lowest point of the curve so far, the widest gaps in its flat part, then points beside the lowest."""
        appraisal, economics, max_pv_kw = self.appraisal(), self.study.economics, self.study.max_pv_kw
        known = [design.pv_kw for design in (*self.years, *self.failures) if design[1:] == like[1:]]
        up_to_kw = min(max_pv_kw, 3 * max(known))
        lowest_kw = self._lowest_kw(appraisal, like, up_to_kw)
        if not lowest_kw:
            return [like._replace(pv_kw=rounded(min((kw for kw in known if kw), default=0.0) / 3, max_pv_kw))]

        def gap_kw(kw: float) -> float:
            return min(abs(kw - other_kw) for other_kw in known + chosen)

        chosen: list[float] = []
        best, best_kw = appraisal.best(economics), rounded(lowest_kw, max_pv_kw)
        promised = appraisal.npv(like._replace(pv_kw=lowest_kw), economics)
        gain, tolerance = promised - appraisal.npv(best, economics), self.tolerance(best)
        apart_kw = _APART_BY_SPREADS * spread * lowest_kw
        if gap_kw(best_kw) >= (_SAME * best_kw if gain > _TELLING_GAIN * tolerance else apart_kw):
            chosen.append(best_kw)
        capacities_kw, costs = self.curve(appraisal, like, up_to_kw)
        is_flat = costs <= costs.min() + _WELL_INSIDE * tolerance
        flat_kw = [rounded(kw, max_pv_kw) for kw in capacities_kw[is_flat]]
        beside_kw = [rounded(lowest_kw * (1 + n * spread), max_pv_kw) for n in (1, -1, 2, -2, 3, -3, 4, -4)]
        while len(chosen) < 2:
            probes_kw = (max(flat_kw, key=gap_kw), *beside_kw)
            new_kw = next((kw for kw in probes_kw if gap_kw(kw) >= apart_kw), None)
            if new_kw is None:
                break
            chosen.append(new_kw)
        return [like._replace(pv_kw=kw) for kw in chosen]

    def _add_battery(self, given_kwh: float, runner: Runner) -> None:
        """Sizes around the scenario's at the best PV, then around the best of them, and with more PV."""
        study, economics = self.study, self.study.economics
        pv_kw = self.appraisal().best(economics).pv_kw

        def design(pv_kw: float, energy_kwh: float) -> Design:
            assert study.battery
            energy_kwh = rounded(energy_kwh, study.max_battery_kwh)
            return Design(
                rounded(pv_kw, study.max_pv_kw), energy_kwh, energy_kwh * study.battery.power_kw / given_kwh
            )

        first_kwh = min(given_kwh, study.max_battery_kwh)
        self.simulate([design(pv_kw, first_kwh), design(pv_kw, first_kwh / _BATTERY_RATIO)], runner)
        # A battery may pay only beside more PV, which it keeps from being curtailed.
        more_kw = max(1.3 * pv_kw, 0.4 * study.highest_load_kw)
        for ratio in (_BATTERY_RATIO, math.sqrt(_BATTERY_RATIO)):
            if not any(known.battery_kwh for known in self.years):
                return
            best = self.appraisal().best(economics, battery=True)
            nearby = [
                design(best.pv_kw, best.battery_kwh * ratio),
                design(best.pv_kw, best.battery_kwh / ratio),
            ]
            nearby.insert(1, design(more_kw, best.battery_kwh))
            self.simulate(
                [new for new in nearby if not any(np.allclose(new, old, _SAME) for old in self.years)][:2],
                runner,
            )


def simulate_all(wanted: Iterable[tuple[Search, Design]], runner: Runner) -> None:
    """Simulate each design for its search, unless that is done. One batch keeps all workers busy."""
    fresh = [(s, d) for s, d in dict.fromkeys(wanted) if d not in s.years and d not in s.failures]
    records = runner.run(job for search, design in fresh for job in search._jobs(design))
    for search, design in fresh:
        search._take(design, records)


def rounded(value: float, most: float) -> float:
    """Three significant digits, or the limit."""
    if value >= 0.998 * most:
        return float(most)
    return min(float(round(value, 2 - math.floor(math.log10(value)))), most) if value > 0 else 0.0
