"""Payments for demand response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.charges.base import MonthlyLine
from scenarios.model.charges.meter import Meter
from scenarios.model.merit_order import MeritOrder


@dataclass(frozen=True)
class Event:
    """A demand-response event over the steps from `begin` up to `end`. It pays for import under a baseline."""

    name: str
    notice_step: int
    begin: int
    end: int
    baseline_kw: float
    committed_kw: float
    max_kw: float
    payment_per_kwh: float
    penalty_per_kwh: float

    def steps_from(self, start: int) -> slice:
        """Its steps in an array that begins at step `start`."""
        return slice(max(self.begin - start, 0), max(self.end - start, 0))

    def shed_and_short_kw(self, import_kw: Floats) -> tuple[Floats, Floats]:
        """The power that counts as shed at that import, and what it lacks of the commitment."""
        shed_kw = (self.baseline_kw - import_kw.clip(min=0)).clip(0, self.max_kw)
        return shed_kw, (self.committed_kw - shed_kw).clip(min=0)

    def shed_and_short_kwh(self, meter: Meter) -> tuple[float, float]:
        """The same over the whole event, by the meter."""
        shed_kw, short_kw = self.shed_and_short_kw(meter.import_kw[self.begin : self.end])
        return float(shed_kw.sum()) * meter.axis.step_h, float(short_kw.sum()) * meter.axis.step_h

    def lines(self, meter: Meter) -> Iterator[MonthlyLine]:
        """What it adds to the cost. It is settled apart from the tariff."""
        shed_kwh, short_kwh = self.shed_and_short_kwh(meter)
        month = np.arange(len(meter.axis.month_shares)) == meter.axis.month_of_run[self.begin]
        yield "demand_response_penalty", self.penalty_per_kwh * short_kwh * month
        yield "demand_response_revenue", -self.payment_per_kwh * shed_kwh * month

    def over(self, span: slice) -> "Event":
        """For a run of those steps only."""
        return replace(
            self,
            notice_step=max(self.notice_step - span.start, 0),
            begin=max(self.begin - span.start, 0),
            end=min(self.end, span.stop) - span.start,
        )


def event_cost_per_h(events: Sequence[Event], start: int, import_kw: Floats) -> Floats:
    """Penalties less payments. The last axis of `import_kw` runs over the steps from `start`."""
    cost = np.zeros(import_kw.shape)
    for event in events:
        steps = event.steps_from(start)
        shed_kw, short_kw = event.shed_and_short_kw(import_kw[..., steps])
        cost[..., steps] = event.penalty_per_kwh * short_kw - event.payment_per_kwh * shed_kw
    return cost


def shedding_allowance_kw(
    events: Sequence[Event], start: int, order: MeritOrder, load_kw: Floats, allowance_kw: Floats
) -> Floats:
    """`allowance_kw`, lowered in an event for as far as shedding pays more than the dearer sources cost.

    The cheapest import lies at a corner: of the event's payments, or where a source is used up.
    """
    allowance_kw = allowance_kw + np.zeros_like(load_kw)
    for event in events:
        steps = event.steps_from(start)
        own, kw = order.over(steps), load_kw[..., steps]
        if not (kw.size and own.dear_kw.any()):
            continue
        used_up_kw = (
            kw - sum(other.flexible_kw * (other.cost_per_kwh <= source.cost_per_kwh) for other in own.sources)
            for source in own.sources
        )
        corners_kw: tuple[Floats | float, ...] = (
            np.inf,
            event.baseline_kw - event.committed_kw,
            event.baseline_kw - event.max_kw,
            *used_up_kw,
        )
        tried_kw = np.array(
            [np.minimum(allowance_kw[..., steps], np.maximum(each, 0)) for each in corners_kw]
        )
        flows = own.dispatch(kw + np.zeros_like(tried_kw), tried_kw)
        cost = own.cost_of(flows) + event_cost_per_h([event], start + steps.start, flows.import_kw)
        allowance_kw[..., steps] = np.take_along_axis(tried_kw, cost.argmin(axis=0)[None], axis=0)[0]
    return allowance_kw
