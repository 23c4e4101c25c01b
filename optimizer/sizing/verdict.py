"""What a finished search says: the best candidate, how sure that is, and what would change it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from optimizer.sizing import finance as f
from optimizer.sizing.interval import npv_range
from optimizer.sizing.search import Search
from optimizer.sizing.years import Design
from scenarios.arrays import Floats
from scenarios.schema.investment import Economics

_MEGAWATT_KW = 1000.0
_RIDGE = 2
_PV_PRICE_FACTORS = (0.7, 0.85, 1.0, 1.15, 1.3)
_BATTERY_PRICE_FACTORS = (0.25, 0.5, 0.75, 1.0, 1.25)
_RATE_CHANGES = (-0.04, -0.02, 0.0, 0.02, 0.04)
_LIFETIMES_YEARS = (8, 10, 12, 14, 16, 20, 25)


@dataclass(frozen=True)
class Certainty:
    """How sure the best design is."""

    low_kw: float
    high_kw: float
    """From `low_kw` to here, capacities cannot be told apart from the best."""
    low_battery_kwh: float
    high_battery_kwh: float
    """The same among the simulated batteries."""
    tolerance: float
    """The difference in life-cycle cost that the solver's gap or the candidates' noise could explain."""
    npv_p90: float | None
    """The NPV to expect that nine futures in ten reach, if each lasted the whole lifetime. None with one future."""
    rival_kw: float | None
    """A capacity in another valley of the cost curve that cannot be told apart from the best either."""
    npv_p10: float | None = None
    """The NPV that only one future in ten reaches."""


@dataclass(frozen=True)
class SmallerSize:
    """A size that ties with the best on no more capital."""

    pv_kw: float
    npv: float
    capital_freed: float
    irr_of_the_rest: float | None
    """What the best design earns on that capital."""


def certainty(search: Search, npvs: Sequence[float]) -> Certainty:
    """A capacity is told apart when it costs more by the schedules' tolerance, and by the futures' 95% interval.

    `npvs` are those of the best design in each future.
    """
    mean, economics = search.appraisal(), search.study.economics
    best = mean.best(economics)
    tolerance, least = search.tolerance(best), mean.life_cycle_cost(best, economics)
    capacities_kw, costs = search.curve(mean, best, max(search.runs).pv_kw)
    errors = _paired_errors(search, best, capacities_kw) if search.study.futures > 1 else 0.0
    allowed, excess = np.maximum(tolerance, errors), costs - least
    # A ridge well over the tolerance parts two valleys, and what lies beyond it is no part of the range.
    valley = np.cumsum(excess > _RIDGE * allowed)
    own = valley == valley[np.searchsorted(capacities_kw, best.pv_kw)]
    alike_kw, elsewhere = capacities_kw[own & (excess <= allowed)], ~own & (excess <= allowed)
    rival_kw = float(capacities_kw[elsewhere][excess[elsewhere].argmin()]) if elsewhere.any() else None
    # Candidates that differ in more than the PV lie off this curve.
    ties = [
        d
        for d in mean.years
        if d.rest != best.rest and mean.life_cycle_cost(d, economics) - least <= tolerance
    ]
    pv_kw = [*alike_kw.tolist(), *(design.pv_kw for design in ties)]
    battery_kwh = [design.battery_kwh for design in (best, *ties)]
    p90, p10 = npv_range(npvs) or (None, None)
    return Certainty(
        min(pv_kw), max(pv_kw), min(battery_kwh), max(battery_kwh), tolerance, p90, rival_kw, p10
    )


def _paired_errors(search: Search, best: Design, capacities_kw: Floats) -> Floats:
    """At each capacity, the half-width of its paired difference from the best."""
    study, alike = search.study, [design for design in sorted(search.runs) if design.rest == best.rest]
    appraisals = map(search.appraisal, range(study.futures))
    npvs = np.array([[each.npv(design, study.economics) for design in alike] for each in appraisals])
    of_best = npvs[:, alike.index(best)]
    errors = stats.t.ppf(0.975, study.futures - 1) * stats.sem(npvs - of_best[:, None], axis=0)
    return np.asarray(np.interp(capacities_kw, [design.pv_kw for design in alike], errors))


def smallest_tie(search: Search, best: Design, sure: Certainty) -> SmallerSize:
    """The smallest simulated candidate in the range that cannot be told apart. That may be the best itself."""
    appraisal, economics = search.appraisal(), search.study.economics
    tie = min([best, *(d for d in appraisal.years if d.rest == best.rest and d.pv_kw >= sure.low_kw)])
    own, of_best = (appraisal.cash_flow(design, economics) for design in (tie, best))
    return SmallerSize(
        pv_kw=tie.pv_kw,
        npv=appraisal.npv(tie, economics),
        capital_freed=float(of_best.investment[0] - own.investment[0]),
        irr_of_the_rest=f.internal_rate(of_best.project_net - own.project_net) if tie != best else None,
    )


def last_kw(design: Design) -> float:
    """A megawatt, or half of an array that has less than two."""
    return min(_MEGAWATT_KW, design.pv_kw / 2)


def last_megawatt_irr(search: Search, best: Design) -> float | None:
    """The return on `last_kw`, read off the curve through the candidates."""
    appraisal, economics = search.appraisal(), search.study.economics
    smaller = best._replace(pv_kw=best.pv_kw - last_kw(best))
    own, of_smaller = (appraisal.cash_flow(design, economics).project_net for design in (best, smaller))
    return f.internal_rate(own - of_smaller) if best.pv_kw else None


def variations(economics: Economics) -> Iterator[tuple[str, float, Economics]]:
    """Each key with a value to try, and the economics with that one change."""
    tried = {
        "pv_cost_per_kw": [round(factor * economics.pv_cost_per_kw, 6) for factor in _PV_PRICE_FACTORS],
        "battery_cost_per_kwh": [
            round(factor * price, 6)
            for factor in _BATTERY_PRICE_FACTORS
            if (price := economics.battery_cost_per_kwh)
        ],
        "discount_rate": [round(max(economics.discount_rate + change, 0), 9) for change in _RATE_CHANGES],
        "price_escalation_per_year": [
            round(economics.price_escalation_per_year + change / 2, 9) for change in _RATE_CHANGES
        ],
        "lifetime_years": [*_LIFETIMES_YEARS, economics.lifetime_years],
    }
    for key, values in tried.items():
        for value in sorted(set(values)):  # type: ignore[call-overload]
            yield key, value, economics.model_copy(update={key: value})
