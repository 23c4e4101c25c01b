"""What a run costs, from its meter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.charges.base import Line
from scenarios.model.charges.meter import Meter
from sim.trace import Trace

_REVENUES = ("demand_response_revenue", "export_revenue")


@dataclass(frozen=True)
class Bill:
    """Operating cost in the scenario's currency: a list of lines, each with its sign.

    The lines that every bill has are also attributes. There the two revenues are positive.
    """

    energy: float
    demand_charge: float
    fixed_charge: float
    starts: float
    changeovers: float
    curtailment_penalty: float
    battery_wear: float
    demand_response_penalty: float
    demand_response_revenue: float
    export_revenue: float
    lines: tuple[Line, ...] = ()

    @staticmethod
    def of(lines: Iterable[Line]) -> "Bill":
        """With the lines of one key added up."""
        usual = [field.name for field in fields(Bill) if field.name != "lines"]
        amounts = dict.fromkeys(usual, 0.0)
        for key, amount in lines:
            amounts[key] = amounts.get(key, 0.0) + amount
        named = {key: 0.0 - amounts[key] if key in _REVENUES else amounts[key] for key in usual}
        return Bill(**named, lines=tuple(Line(*each) for each in amounts.items()))

    @property
    def total(self) -> float:
        return float(sum(line.amount for line in self.lines))

    def as_dict(self) -> dict[str, float]:
        """The total and each line, as a summary gives them."""
        return {"total": self.total} | {key: getattr(self, key, amount) for key, amount in self.lines}


@dataclass(frozen=True)
class Settlement:
    """One demand-response event, by the meter."""

    name: str
    start: str
    shed_kwh: float
    short_kwh: float
    """Of what was committed."""
    revenue: float
    penalty: float


def settle(case: Case, trace: Trace) -> tuple[Settlement, ...]:
    """Each event of the run."""
    settlements, meter = [], read_meter(case, trace)
    for event in case.events:
        shed_kwh, short_kwh = event.shed_and_short_kwh(meter)
        money = event.payment_per_kwh * shed_kwh, event.penalty_per_kwh * short_kwh
        settlements.append(Settlement(event.name, case.axis.iso(event.begin), shed_kwh, short_kwh, *money))
    return tuple(settlements)


def demand_kw(case: Case, trace: Trace) -> Floats:
    """By step, the import as the meter records it for a demand charge: its mean over the demand window.

    Where a step holds several windows, the highest counts. Power that is curtailed or exported covers a rise first.
    """
    if case.within_step is not None:
        hidden_kw = case.hidden_peak_kw(slice(None), trace.solar_kw)
        return np.asarray(trace.import_kw + (hidden_kw - trace.spare_kw).clip(min=0))
    window = np.arange(case.axis.steps) // case.steps_per_demand_window
    return np.asarray(np.bincount(window, trace.import_kw)[window] / case.steps_per_demand_window)


def read_meter(case: Case, trace: Trace) -> Meter:
    """All that the grid's bill is made from."""
    window_kw = None
    if case.bills_parts_of_steps:
        assert case.within_step
        extra_kw = case.within_step.extra_kw(slice(None), trace.solar_kw) - trace.spare_kw[:, None]
        window_kw = (trace.import_kw[:, None] + extra_kw).clip(
            min=trace.import_kw[:, None] * (trace.spare_kw > 0)[:, None]
        )
    return Meter(case.axis, trace.import_kw, trace.export_kw, demand_kw(case, trace), window_kw)


def bill(case: Case, trace: Trace) -> Bill:
    """The lines of the tariff's components, and the plant's own costs."""
    meter = read_meter(case, trace)
    monthly = [
        *case.tariff.without_grid(trace.grid_outages).by_month(meter).items(),
        *(line for event in case.events for line in event.lines(meter)),
    ]
    return Bill.of([*(Line(key, float(amounts.sum())) for key, amounts in monthly), *_own_lines(case, trace)])


def _own_lines(case: Case, trace: Trace) -> Iterator[Line]:
    step_h = case.axis.step_h
    for name, machine in sorted(case.machines.items()):
        yield Line("starts", machine.start_cost * trace.machines[name].starts)
        yield Line("changeovers", machine.changeover_cost * trace.machines[name].changeovers)
    for bought in trace.purchases.values():
        yield Line("bought_material", bought.purchase.price_per_t * float(bought.delivered_t.sum()))
    for each in trace.sources.values():
        if each.source.bill_line:
            yield Line(each.source.bill_line, float(each.cost_per_h.sum()) * step_h)
    for store in case.stores:
        given_kwh = float(trace.stores[store.name].power_kw.clip(min=0).sum()) * step_h
        yield Line(f"{store.name}_wear", store.wear_cost_per_kwh * given_kwh)
