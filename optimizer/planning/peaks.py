"""How the demand charges bear on one planning window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Bools, Floats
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
    sunk_kw: float = 0.0
    """What the objective counts from. It stays as it is while other caps are tried as `paid_kw`."""
    share: float = 1.0
    """Of a rise in the period's charge, what the window bears."""
    bar_kw: float = np.inf
    """What its peak may not pass, while one range of peaks is searched."""
    jump: float = 0.0
    """What it costs on top to pass `sunk_kw` at all, where that is the end of a contract's tolerance."""

    def rise_cost(self, peak_kw: Floats) -> Floats:
        """What peaks of that height would add to the charge on `sunk_kw`."""
        return np.asarray(
            self.charge_per_kw * (peak_kw - self.sunk_kw).clip(min=0) + self.jump * (peak_kw > self.sunk_kw)
        )


def peak_terms(
    case: Case, span: slice, so_far_kw: Sequence[float], caps_kw: Mapping[int, float]
) -> list[PeakTerms]:
    """For each demand period that `span` touches, and each later one that has a cap and a ratchet on those.

    A period that goes on beyond `span` will reach its cap anyway, and a rise over that costs the whole charge.
    If it has no cap, `span` bears only its share of a rise, or it would weigh a month's charge against two days.
    """
    periods, terms = case.tariff.demand_periods, dict[int, PeakTerms]()
    planned, labels = _planned_kw(case, span, caps_kw), set[str]()
    paid_kw = case.tariff.billed_kw([max(kw, planned.get(k, 0.0)) for k, kw in enumerate(so_far_kw)])
    for k, period in enumerate(periods):
        first, last = np.searchsorted(period.steps, [span.start, span.stop])
        is_ratcheted = k in planned and any(label in labels for label, _ in period.ratchet)
        if first < last or is_ratcheted:
            labels |= {period.label} if first < last else set()
            inside = np.zeros(span.stop - span.start, dtype=bool)
            inside[period.steps[first:last] - span.start] = True
            share = 1.0 if k in planned else (last - first) / (len(period.steps) - first)
            jump = share * period.jump * (not period.is_passed_by(paid_kw[k]))
            terms[k] = PeakTerms(
                k, inside, paid_kw[k], period.charge_per_kw * share, paid_kw[k], share, jump=jump
            )
    return list(terms.values())


def _planned_kw(case: Case, span: slice, caps_kw: Mapping[int, float]) -> dict[int, float]:
    return {k: kw for k, kw in caps_kw.items() if case.tariff.demand_periods[k].steps[-1] >= span.stop}


def peaks_outside_kw(
    case: Case, span: slice, so_far_kw: Sequence[float], caps_kw: Mapping[int, float]
) -> list[float]:
    """By demand period, its peak without `span`: so far, as planned, or as expected if it has not yet begun."""
    tariff, planned = case.tariff, _planned_kw(case, span, caps_kw)
    return [
        period.peak_kw(tariff.expected)
        if tariff.expected and k not in planned and period.steps[0] >= span.stop
        else max(kw, planned.get(k, 0.0))
        for k, (period, kw) in enumerate(zip(tariff.demand_periods, so_far_kw, strict=True))
    ]


def ratchets(case: Case, numbers: Sequence[int]) -> Ratchets:
    """Among the demand periods with those numbers."""
    periods = [case.tariff.demand_periods[k] for k in numbers]
    place = {period.label: each for each, period in enumerate(periods)}
    return tuple(
        (place[p.label], place[label], share) for p in periods for label, share in p.ratchet if label in place
    )


def same_peak(peaks: Sequence[PeakTerms]) -> list[list[PeakTerms]]:
    """In groups that charge for the same steps, as a demand charge and the excess over a contract do."""
    groups: dict[bytes, list[PeakTerms]] = {}
    for terms in peaks:
        if terms.inside.any():
            groups.setdefault(terms.inside.tobytes(), []).append(terms)
    return list(groups.values())
