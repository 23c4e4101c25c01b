"""What heeding the alerts for the grid's peaks has saved, and what it has cost."""

from dataclasses import dataclass, replace

from optimizer.closed_loop import operate
from scenarios.model.case import Case
from scenarios.model.charges.coincident_peaks import COINCIDENT_PEAKS
from sim.accounting.outcome import Outcome
from sim.future import Future


@dataclass(frozen=True)
class PeakAvoidance:
    """Against the same control, in the same future, if it took no notice of the alerts."""

    saved: float
    """On the line of the coincident peaks."""
    cost: float
    """On all other lines, at equal deliveries and closing stock."""


def peak_avoidance(case: Case, future: Future, outcome: Outcome) -> PeakAvoidance | None:
    """It takes a second run. None without alerts."""
    charge = case.tariff.coincident_peaks
    if charge is None or not charge.alert_per_kwh.any():
        return None
    deaf = operate(
        replace(case, tariff=case.tariff.with_charge(charge, charge.without_alerts())), future
    ).outcome
    saved = deaf.cost.as_dict()[COINCIDENT_PEAKS] - outcome.cost.as_dict()[COINCIDENT_PEAKS]
    return PeakAvoidance(saved, outcome.comparable_cost - deaf.comparable_cost + saved)
