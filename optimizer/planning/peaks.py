"""How the demand charges bear on one planning window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Bools
from scenarios.model.case import Case

Ratchets = tuple[tuple[int, int, float], ...]
"""Pairs of demand periods by their place in a list, each with the share of the second's peak that the first bills."""


@dataclass(frozen=True, eq=False)
class PeakTerms:
    """How one demand period bears on a window."""

    period: int
    inside: Bools
    paid_kw: float
    """The import that costs nothing more: what is billed so far, or what is planned beyond the window."""
    charge_per_kw: float
    bar_kw: float = np.inf
    """What its peak may not pass, while one range of peaks is searched."""


def peak_terms(
    case: Case, span: slice, so_far_kw: Sequence[float], caps_kw: Mapping[int, float]
) -> list[PeakTerms]:
    """For each demand period that `span` touches, and each later one that has a cap and a ratchet on those.

    A period that goes on beyond `span` will reach its cap anyway, and a rise over that costs the whole charge.
    If it has no cap, `span` bears only its share of a rise, or it would weigh a month's charge against two days.
    """
    periods, terms = case.tariff.demand_periods, dict[int, PeakTerms]()
    planned = {k: kw for k, kw in caps_kw.items() if periods[k].steps[-1] >= span.stop}
    paid_kw = case.tariff.billed_kw([max(kw, planned.get(k, 0.0)) for k, kw in enumerate(so_far_kw)])
    for k, period in enumerate(periods):
        first, last = np.searchsorted(period.steps, [span.start, span.stop])
        is_ratcheted = k in planned and any(j in terms and terms[j].inside.any() for j, _ in period.ratchet)
        if first < last or is_ratcheted:
            inside = np.zeros(span.stop - span.start, dtype=bool)
            inside[period.steps[first:last] - span.start] = True
            share = 1.0 if k in planned else (last - first) / (len(period.steps) - first)
            terms[k] = PeakTerms(k, inside, paid_kw[k], period.charge_per_kw * share)
    return list(terms.values())


def ratchets(case: Case, numbers: Sequence[int]) -> Ratchets:
    """Among the demand periods with those numbers."""
    place = {k: each for each, k in enumerate(numbers)}
    periods = case.tariff.demand_periods
    return tuple((place[k], place[j], share) for k in place for j, share in periods[k].ratchet if j in place)


def same_peak(peaks: Sequence[PeakTerms]) -> list[list[PeakTerms]]:
    """In groups that charge for the same steps, as a demand charge and the excess over a contract do."""
    groups: dict[bytes, list[PeakTerms]] = {}
    for terms in peaks:
        if terms.inside.any():
            groups.setdefault(terms.inside.tobytes(), []).append(terms)
    return list(groups.values())
