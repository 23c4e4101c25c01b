"""Which designs to simulate. Each round depends only on those before, so the answer does not depend on the workers."""

from collections.abc import Iterable

import numpy as np

from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.contract import other_contracts
from optimizer.sizing.guide import Guide
from optimizer.sizing.search import Search
from optimizer.sizing.years import NOTHING, Design
from scenarios.arrays import Floats
from sim.batch.runner import Runner

PV_CANDIDATES, JOINT_CANDIDATES = 8, 10
"""About how many are simulated."""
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
_WELL_INSIDE = 0.8
"""Probes of the flat part stay within this share of the tolerance, so that most of them turn out to tie."""
_TELLING_GAIN = 0.25
"""As a share of the tolerance. A point close to a simulated one is worth a run only if it promises more."""
_LONG_DAYS = 92
"""A longer run takes minutes, and its cost curve is smooth. So it is simulated only for a gain."""
_REACHES, _JOINT_ROUNDS = (1.0, 0.4), 8
"""By how much the joint search may change the battery in one round, as a share. A round without gain shortens it."""


def find_best(search: Search, runner: Runner) -> Design:
    """Search along the PV alone, and then, if more is sized, in all of it together."""
    options = search.study.options
    search.simulate([NOTHING, *(options.design([kw]) for kw in _first_kw(search))], runner)
    for spread in _SPREADS:
        search.simulate(_along_pv(search, NOTHING, spread), runner)
    if options.most[1:].any() or options.contract_kw:
        _search_jointly(search, runner)
        if (best := search.best()).rest != NOTHING and best.pv_kw:
            search.simulate(_along_pv(search, best, _SPREADS[-1]), runner)
    return search.best()


def _search_jointly(search: Search, runner: Runner) -> None:
    """Surrogate management (Booker et al., 1999): the model's best design near the best so far, and a poll around it.

    It starts from the model's best of all, and from the scenario's battery beside the best PV.
    """
    options, economics, reaches = search.study.options, search.study.economics, list(_REACHES)
    given = options.design([search.best().pv_kw, options.battery.energy_kwh if options.battery else 0.0])
    search.simulate([Guide(search).best_of_all() or given, given], runner)
    for _ in range(_JOINT_ROUNDS):
        before = centre = search.best()
        if not centre.renewables and any(design.battery_kwh for design in search.runs):
            centre = search.best(battery=True)  # even if it loses, as one of another size may pay
        proposed = _new(search, Guide(search).proposals(centre, reaches[0])) if options.most[1:].any() else []
        search.simulate([*proposed[:2], *_new(search, other_contracts(search, centre, reaches[0]))], runner)
        appraisal = search.appraisal()
        gain = appraisal.npv(search.best(), economics) - appraisal.npv(before, economics)
        if gain <= _TELLING_GAIN * search.tolerance(before):
            reaches.pop(0)
        if not reaches:
            return


def _new(search: Search, designs: Iterable[Design]) -> list[Design]:
    def sizes(design: Design) -> Floats:
        return np.append(search.study.options.capacities(design), design.contract_kw)

    known = [sizes(design) for design in (*search.runs, *search.failures)]
    return [
        each
        for each in dict.fromkeys(designs)
        if not any(np.allclose(sizes(each), old, _SAME) for old in known)
    ]


def _first_kw(search: Search) -> list[float]:
    """The screen's best, and beside it either two flanks or one flank and the best of another valley."""
    study = search.study
    year = dict.fromkeys(("bill", "exports", "stock_and_unmet", "co2_t"), 0.0)  # no constant moves a valley
    screened = Appraisal({NOTHING: year}, study.screens.under(study.case), year)
    fixed = Appraisal({NOTHING: year}, study.screens.fixed_load, year)
    best_kw = _lowest_kw(search, screened, NOTHING, study.options.max_pv_kw)
    others_kw = [
        *_valleys_kw(search, screened),
        (Guide(search).best_of_all(pv_alone=True) or NOTHING).pv_kw,
        _lowest_kw(search, fixed, NOTHING, study.options.max_pv_kw),
    ]
    rivals_kw = [kw for kw in others_kw if kw and not best_kw / _APART < kw < best_kw * _APART][:1]
    if not best_kw:
        scale_kw = min(study.screens.highest_load_kw, study.options.max_pv_kw / _WITHOUT_A_GUESS[-1])
        return [*rivals_kw, *(share * scale_kw for share in _WITHOUT_A_GUESS)][:3]
    low_kw, high_kw = (share * best_kw for share in _FLANKS)
    flanks_kw = (
        [low_kw, high_kw] if best_kw < 0.95 * study.options.max_pv_kw else [low_kw, low_kw * _FLANKS[0]]
    )
    return [best_kw, *rivals_kw, *flanks_kw][:3]


def _valleys_kw(search: Search, appraisal: Appraisal) -> list[float]:
    """The capacities that cost less than any within a flank's distance, the cheapest first."""
    kw, costs = search.curve(appraisal, NOTHING, search.study.options.max_pv_kw)
    near = (kw >= _FLANKS[0] * kw[:, None]) & (kw <= _FLANKS[1] * kw[:, None])
    lowest = (costs <= np.where(near, costs, np.inf).min(axis=1)) & (near.sum(axis=1) > 2)
    return [float(kw[n]) for n in np.argsort(costs) if lowest[n]]


def _lowest_kw(search: Search, appraisal: Appraisal, like: Design, up_to_kw: float) -> float:
    capacities_kw, costs = search.curve(appraisal, like, up_to_kw)
    lowest = int(costs.argmin())
    if 0 < lowest < len(costs) // 10:  # too near zero for this grid
        return _lowest_kw(search, appraisal, like, capacities_kw[3 * lowest])
    return float(capacities_kw[lowest])


def _along_pv(search: Search, like: Design, spread: float) -> list[Design]:
    """The lowest point of the curve so far, the widest gaps in its flat part, then points beside the lowest."""
    study, appraisal = search.study, search.appraisal()
    known = [design.pv_kw for design in (*search.runs, *search.failures) if design.rest == like.rest]
    up_to_kw = min(study.options.max_pv_kw, 3 * max(known))
    lowest_kw = _lowest_kw(search, appraisal, like, up_to_kw)

    def rounded_kw(kw: float) -> float:
        return study.options.design([kw]).pv_kw

    def gap_kw(kw: float) -> float:
        return min(abs(kw - other_kw) for other_kw in known + chosen)

    if not lowest_kw:
        return [like._replace(pv_kw=rounded_kw(min((kw for kw in known if kw), default=0.0) / 3))]
    chosen: list[float] = []
    best, best_kw = appraisal.best(study.economics), rounded_kw(lowest_kw)
    promised = appraisal.npv(like._replace(pv_kw=lowest_kw), study.economics)
    gain, tolerance = promised - appraisal.npv(best, study.economics), search.tolerance(best)
    apart_kw = _APART_BY_SPREADS * spread * lowest_kw
    if gap_kw(best_kw) >= (_SAME * best_kw if gain > _TELLING_GAIN * tolerance else apart_kw):
        chosen.append(best_kw)
    if study.case.axis.days > _LONG_DAYS:
        return [like._replace(pv_kw=kw) for kw in chosen if gain > _TELLING_GAIN * tolerance]
    capacities_kw, costs = search.curve(appraisal, like, up_to_kw)
    flat_kw = [rounded_kw(kw) for kw in capacities_kw[costs <= costs.min() + _WELL_INSIDE * tolerance]]
    beside_kw = [rounded_kw(lowest_kw * (1 + n * spread)) for n in (1, -1, 2, -2, 3, -3, 4, -4)]
    while len(chosen) < 2:
        probes_kw = (max(flat_kw, key=gap_kw), *beside_kw)
        new_kw = next((kw for kw in probes_kw if gap_kw(kw) >= apart_kw), None)
        if new_kw is None:
            break
        chosen.append(new_kw)
    return [like._replace(pv_kw=kw) for kw in chosen]
