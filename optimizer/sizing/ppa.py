"""The best size where a third party owns the PV. It can lie far from the owner's, as the plant invests nothing."""

from dataclasses import replace

import numpy as np

from optimizer.sizing.search import Search, rounded
from optimizer.sizing.years import Design
from sim.batch.runner import Runner

_ROUNDS, _POINTS = 5, 601
_FURTHER = 3
"""A curve is trusted up to this multiple of the largest size that has been simulated."""


def best_under_ppa(done: Search, runner: Runner) -> tuple[Design, float] | None:
    """With its NPV. Each round simulates the top of the curve through all sizes so far. None without a PPA."""
    study, economics = done.study, done.study.economics
    if (ppa := economics.ppa) is None:
        return None
    search = replace(done, years=dict(done.years), first_runs={}, failures=dict(done.failures))
    for round_ in range(_ROUNDS + 1):
        appraisal = search.appraisal()
        npvs = {each: appraisal.npv_under_ppa(each, economics, ppa.price_per_kwh) for each in appraisal.years}
        best = max(npvs, key=npvs.__getitem__)
        up_to_kw = min(study.max_pv_kw, _FURTHER * max(study.highest_load_kw, *(each.pv_kw for each in npvs)))
        designs = [
            best._replace(pv_kw=rounded(kw, study.max_pv_kw)) for kw in np.linspace(0, up_to_kw, _POINTS)
        ]
        hoped = {each: appraisal.npv_under_ppa(each, economics, ppa.price_per_kwh) for each in designs}
        top = max(hoped, key=hoped.__getitem__)
        if (
            round_ == _ROUNDS
            or top in search.failures
            or hoped[top] <= npvs[best] + search.tolerance(best) / 4
        ):
            break
        search.simulate([top], runner)
    return best, npvs[best]
