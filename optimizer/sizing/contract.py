"""Which contract demands to try. A contract changes no machine, so the peaks of a run can be billed under any."""

import math

import numpy as np

from optimizer.sizing.options import digits_of
from optimizer.sizing.search import Search
from optimizer.sizing.years import Design
from scenarios.build.demand_charges import contract_kinks, with_contract_times

_LOWER = 0.2
"""Of the joint search's reach."""


def other_contracts(search: Search, design: Design, reach: float) -> list[Design]:
    """The cheapest for the peaks that `design` has set, and a lower one, under which schedules may set lower peaks."""
    study = search.study
    if not (given_kw := study.options.contract_kw):
        return []
    runs = [
        (case.tariff, weight, run.arrays["peaks_kw"].tolist())
        for future in search.runs[design]
        for (case, weight), run in zip(study.parts, future, strict=True)
    ]

    def charges(contract_kw: float) -> float:
        total = 0.0
        for tariff, weight, peaks_kw in runs:
            other = with_contract_times(tariff, contract_kw / given_kw)
            total += weight * sum(
                p.cost(kw) for p, kw in zip(other.demand_periods, other.billed_kw(peaks_kw), strict=True)
            )
        return float(np.float32(total))  # so that rounding breaks no tie

    kinks_kw = {
        _rounded_up(given_kw * each)
        for tariff, _, peaks_kw in runs
        for each in contract_kinks(tariff, peaks_kw)
    }
    cheapest_kw = min(sorted(kinks_kw), key=charges, default=given_kw)
    lower_kw = _rounded_up((1 - _LOWER * reach) * min(cheapest_kw, design.contract_kw or given_kw))
    return [study.options.exactly(study.options.capacities(design), kw) for kw in (cheapest_kw, lower_kw)]


def _rounded_up(kw: float) -> float:
    """To three digits. A contract just under the peak would bill an excess."""
    step_kw = 10.0 ** -digits_of(kw)
    return round(math.ceil(kw / step_kw - 1e-6) * step_kw, 9)
