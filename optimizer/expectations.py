"""Where a tariff is not linear, the price of a kWh depends on how the month turns out. An operator's run tells that."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from optimizer import tuning
from scenarios.model.case import Case
from scenarios.model.charges.meter import Meter
from scenarios.model.tariff import Heeded, Tariff
from sim.accounting.bill import read_meter
from sim.accounting.outcome import assess
from sim.trace import Trace

_NEXT_TO_NOTHING = tuning.MIN_PRICE_SHARE
_HABITS = (Heeded(1.0, _NEXT_TO_NOTHING), Heeded(0.5, 0.5), Heeded(_NEXT_TO_NOTHING, _NEXT_TO_NOTHING))
"""The shares of the import and the export price that an operator may heed, beside all of both.

So fuel is burnt only to avoid import, only in the dearest hours, or not at all.
"""


def expectations(case: Case, run: Callable[[Case], Trace]) -> tuple[Meter, Heeded]:
    """The meter of an operator's run, and the habit that suits the prices which follow from that meter."""
    operated, trace = as_operated(case, run)
    tariff = case.tariff.expecting(meter := read_meter(case, trace))
    if has_kinks(tariff) and not np.allclose(tariff.prices, case.tariff.prices):
        operated, _ = as_operated(replace(case, tariff=tariff), run)
    return meter, operated.tariff.heeded


def has_kinks(tariff: Tariff) -> bool:
    """Whether its marginal prices can leap with how the month turns out, so that another habit may suit it better."""
    return bool(tariff.settlement or (tariff.off_site and tariff.off_site.bank))


def _habits(case: Case, trace: Trace) -> Iterator[Heeded]:
    tariff = case.tariff
    if tariff.settlement:
        lines = tariff.charged(tariff.read(read_meter(case, trace)))
        if any(amounts.any() for amounts in tariff.settlement.lines(lines, tariff.months).values()):
            yield from _HABITS
    if not np.allclose(tariff.prices, tariff.prices_if_none_lapses, rtol=tuning.SAME_PRICE):
        yield Heeded(lapses=False)


def as_operated(case: Case, run: Callable[[Case], Trace]) -> tuple[Case, Trace]:
    """With the merit order under which `run` costs least, and that run.

    No operator would burn fuel for credits that lapse, or for energy that a minimum charge already covers.
    """
    tariff, trace = case.tariff, run(case)
    if not (habits := list(_habits(case, trace))):
        return case, trace
    best, least = (case, trace), assess(case, trace)
    for heeded in habits:
        other = replace(case, tariff=replace(tariff, heeded=heeded))
        outcome = assess(case, trace := run(other))
        saved = least.comparable_cost - outcome.comparable_cost
        if saved > tuning.LEAST_GAIN * abs(least.cost.total) and len(outcome.violations) <= len(
            least.violations
        ):
            best, least = (other, trace), outcome
    return best
