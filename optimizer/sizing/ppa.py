"""The best size where a third party owns the PV. It can lie far from the owner's, as the plant invests nothing."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.search import Search, simulate_against_nothing
from optimizer.sizing.years import Design
from sim.batch.runner import Runner

_ROUNDS, _POINTS = 5, 601
_FURTHER = 3
"""A curve is trusted up to this multiple of the largest size that has been simulated."""


@dataclass(frozen=True, eq=False)
class UnderPpa:
    """With schedules that see the PPA's price."""

    best: Design
    npv: float
    appraisal: Appraisal
    """Sizes that it has not simulated are read off its curve, to which the owner's candidates give the shape."""


def best_under_ppa(done: Search, owners_best: Design, runner: Runner) -> UnderPpa | None:
    """Each round simulates the top of the curve through all sizes so far. None without a PPA."""
    study, economics = done.study, done.study.economics
    if (ppa := economics.ppa) is None:
        return None
    per_kwh = 0.0 if ppa.take_or_pay else ppa.price_per_kwh * f.levelised(ppa.escalation_per_year, economics)
    search = done.variant(replace(study, prices=study.prices._replace(pv_used_per_kwh=per_kwh)))
    simulate_against_nothing([search], owners_best, runner)
    owned, tolerance = done.appraisal(), done.tolerance(owners_best)
    for round_ in range(_ROUNDS + 1):
        appraisal = owned.with_years(search.years())
        npvs = {each: appraisal.npv_under_ppa(each, economics, ppa.price_per_kwh) for each in appraisal.years}
        best = max(npvs, key=npvs.__getitem__)
        largest_kw = max(study.screens.highest_load_kw, *(each.pv_kw for each in (*npvs, *owned.years)))
        sizes_kw = np.linspace(0, min(study.options.max_pv_kw, _FURTHER * largest_kw), _POINTS)
        designs = [*owned.years, *(best._replace(pv_kw=study.options.design([kw]).pv_kw) for kw in sizes_kw)]
        hoped = {each: appraisal.npv_under_ppa(each, economics, ppa.price_per_kwh) for each in designs}
        top = max(hoped, key=hoped.__getitem__)
        if round_ == _ROUNDS or top in search.failures or hoped[top] <= npvs[best] + tolerance / 4:
            break
        search.simulate([top], runner)
    return UnderPpa(best, npvs[best], appraisal)
