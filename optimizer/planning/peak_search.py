"""The search for the cheapest cap on a peak: branch and bound over the imports that whole machines can reach.

The cost of a cap is its demand charge, which rises with it, plus the rest of the bill, which never does. So a cap
that was tried bounds the rest for all lower ones. That curve has many valleys, as each further machine that fits
under the cap lowers it by a step, so no search that follows its slope would do.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from optimizer import tuning
from optimizer.planning.peaks import PeakTerms
from scenarios.arrays import Floats
from scenarios.model.assets import pooled
from scenarios.model.case import Case

CostOfCap = Callable[[float], float]
"""All costs at a peak of that many kW. Infinite if no plan keeps it."""


class PeakSearch:
    """For a group of demand periods that charge for the same peak.

    `least_kw` is the import with every mill off and every source on, in each of their steps. `relaxed` is a quick
    estimate that errs on the cheap side. It rules out many caps, as its error between two that were tried is taken
    to be no less than at either.
    """

    def __init__(
        self, case: Case, group: Sequence[PeakTerms], least_kw: Floats, relaxed: CostOfCap | None = None
    ) -> None:
        self.periods = [terms.period for terms in group]
        periods = case.tariff.demand_periods
        labels = {periods[k].label for k in self.periods}
        ratcheted = (
            p.steepest_per_kw * share for p in periods for label, share in p.ratchet if label in labels
        )
        self._per_kw = sum(terms.share * periods[terms.period].steepest_per_kw for terms in group) + sum(
            ratcheted
        )
        self._jumps = {terms.sunk_kw: terms.jump for terms in group if terms.jump}
        self._caps_kw = _possible_peaks_kw(case, least_kw, min(terms.paid_kw for terms in group))
        self._caps_kw = np.sort(
            np.append(self._caps_kw, [kw for kw in self._jumps if kw < self._caps_kw[-1]])
        )
        self._relaxed, self._estimates = relaxed, dict[float, float]()
        self.was_cut_short = False

    def try_caps(
        self,
        cost_of: CostOfCap,
        firsts_kw: Sequence[float],
        tolerance: float,
        known: Mapping[float, float] | None = None,
    ) -> dict[float, float]:
        """By cap, its cost: for `firsts_kw`, and then for the most promising, until none could save `tolerance`.

        No cap above all of `firsts_kw` and of the costs that are already `known` is tried.
        """
        costs, waiting_kw = dict(known or {}), [min(kw, float(self._caps_kw[-1])) for kw in firsts_kw]
        while len(costs) < tuning.PEAK_PROBES:
            cap_kw = waiting_kw.pop(0) if waiting_kw else self._most_promising_kw(costs, tolerance)
            if cap_kw is None:
                break
            if self._relaxed and cap_kw not in self._estimates:
                self._estimates[cap_kw] = self._relaxed(cap_kw)
                if (
                    cap_kw not in firsts_kw and costs and len(self._estimates) < tuning.PEAK_ESTIMATES
                ):  # it may be ruled out now
                    continue
            if cap_kw not in costs or cap_kw in (known or ()):
                costs[cap_kw] = cost_of(cap_kw)
        self.was_cut_short = len(costs) >= tuning.PEAK_PROBES
        return costs

    def _most_promising_kw(self, costs: Mapping[float, float], tolerance: float) -> float | None:
        caps_kw = self._caps_kw

        def neighbours(by_cap: Mapping[float, float]) -> tuple[Floats, Floats]:
            """For each cap, the values at the next below it and above it."""
            tried_kw = sorted(by_cap)
            values = np.array([0.0, *(by_cap[kw] for kw in tried_kw), np.inf])
            above = np.searchsorted(tried_kw, caps_kw)
            return values[above], values[above + 1]

        def charges(kw: Floats) -> Floats:
            return np.asarray(
                self._per_kw * kw + sum(jump * (kw > at_kw) for at_kw, jump in self._jumps.items())
            )

        def from_above(by_cap: Mapping[float, float]) -> Floats:
            rests = {kw: cost - float(charges(np.array(kw))) for kw, cost in by_cap.items()}
            return charges(caps_kw) + neighbours(rests)[1]

        bounds = from_above(costs)
        if estimates := self._estimates:
            errors = {
                kw: cost - estimates[kw] if max(cost, estimates[kw]) < np.inf else np.inf
                for kw, cost in costs.items()
            }
            bounds = np.maximum(bounds, from_above(estimates) + np.minimum(*neighbours(errors)))
        promising = (bounds < min(costs.values()) - tolerance) & ~np.isin(caps_kw, list(costs))
        if not promising.any():
            return None
        # The median of the best stretch. A peak that many steps share, such as the night's, counts as often.
        stretch = np.searchsorted(sorted(costs), caps_kw)
        near_kw = caps_kw[promising & (stretch == stretch[promising][bounds[promising].argmin()])]
        return float(near_kw[len(near_kw) // 2])


def _possible_peaks_kw(case: Case, least_kw: Floats, paid_kw: float) -> Floats:
    """In order, the import of each step under each combination of machines, generators and stores."""
    loads_kw, shaved_kw = np.zeros(1), pooled(case.stores).power_kw
    options = [[0.0, -shaved_kw, shaved_kw]] + [
        [0.0, *(kw for unit in units if not unit.is_fixed for kw in case.net_powers_kw(unit)[1:])]
        for _, units in sorted(case.units_of.items())
        if not units[0].is_generator
    ]
    # `least_kw` counts on every source, and one that costs anything may be left off.
    priced = (source for source in case.sources if source.cost_per_kwh.max() > 0)
    options += [[0.0, source.firm_kw + source.flexible_kw.max()] for source in priced]
    for each_kw in options:
        loads_kw = np.unique(np.add.outer(loads_kw, each_kw))
        loads_kw = loads_kw[
            np.linspace(0, len(loads_kw) - 1, min(len(loads_kw), tuning.MOST_LOADS)).astype(int)
        ]
    low_kw = max(paid_kw, float(least_kw.max()) - shaved_kw, 0.0)
    peaks_kw = np.add.outer(least_kw, loads_kw).ravel().clip(max=case.tariff.import_limit_kw.max())
    # A store or a generator can hold any peak in between.
    between_kw = np.linspace(low_kw, max(peaks_kw.max(), low_kw), len(least_kw))
    return np.sort(np.append(peaks_kw[peaks_kw > low_kw], between_kw))
