"""One candidate's simulated operation, as figures for a year."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.closed_loop import operate
from optimizer.sizing.owner_prices import OwnerPrices
from scenarios.model.case import Case
from scenarios.model.charges.energy import EXPORT_REVENUE
from sim.accounting.bill import Bill, read_meter
from sim.accounting.outcome import assess
from sim.batch.jobs import Record
from sim.uncertainty.draw import draw_future

Figures = Mapping[str, float]
"""Sums over a year, under the names that `simulate_candidate` gives them."""
MONTHLY_KWH = ("load", "pv_on_site", "import", "export", "pv_curtailed")
"""The first rows of `monthly_kwh`. One for each of the `source_kinds` follows."""


class Renewable(NamedTuple):
    """One of the scenario's `renewables` that is sized."""

    name: str
    kw: float
    cost_per_kw: float
    om_per_kw_year: float


class Design(NamedTuple):
    """What is built."""

    pv_kw: float
    battery_kwh: float = 0.0
    battery_kw: float = 0.0
    renewables: tuple[Renewable, ...] = ()
    contract_kw: float = 0.0
    """A contract demand in place of the scenario's."""

    @property
    def rest(self) -> "Design":
        """All but the PV."""
        return self._replace(pv_kw=0.0)


NOTHING = Design(0.0)


def source_kinds(case: Case) -> dict[str, str]:
    """The kinds of source beside the PV that is sized, each with its label."""
    return {source.kind: source.label for source in case.other_sources}


def export_revenue(cost: Bill) -> float:
    """What exports take off the bill: credits that are not used do not count."""
    return -sum(line.amount for line in cost.lines if line.key in (EXPORT_REVENUE, "credits_not_used"))


def simulate_candidate(case: Case, future: int, prices: OwnerPrices) -> Record:
    """The closed loop at the case's capacities. Its schedules see `prices`, and its bill does not."""
    operation = operate(prices.planned(case), draw_future(case, future))
    trace, axis = prices.billed(operation.trace), case.axis
    outcome = assess(case, trace) if any(prices) else operation.outcome
    energy = outcome.energy
    row = {
        "bill": outcome.cost.total,
        "stock_and_unmet": outcome.comparable_cost - outcome.cost.total,
        "battery_wear": outcome.cost.battery_wear,
        "exports": export_revenue(outcome.cost),
        "bought_material": outcome.cost.as_dict().get("bought_material", 0.0),
        "load_kwh": energy.load_kwh,
        "import_kwh": energy.import_kwh,
        "pv_available_kwh": energy.pv_available_kwh,
        "pv_on_site_kwh": energy.pv_on_site_kwh,
        "pv_used_kwh": energy.pv_available_kwh - energy.pv_curtailed_kwh,
        "product_t": outcome.tonnes.product,
        "delivered_t": outcome.tonnes.delivered,
        "unmet_t": outcome.tonnes.unmet,
        "lost_margin": outcome.stock.lost_margin,
        "co2_t": outcome.indicators.co2_t or 0.0,
        "states_co2": outcome.indicators.co2_t is not None,
        "violations": len(outcome.violations),
        **vars(operation.solver),
    }
    powers_kw = (
        trace.load_kw,
        trace.pv_on_site_kw,
        trace.import_kw,
        trace.export_kw,
        trace.pv_curtailed_kw,
        *map(trace.used_kw, source_kinds(case)),
    )
    month, day_ends = axis.season_of_run, axis.day_edges[1:] - 1
    arrays = {
        "peaks_kw": np.array([*case.tariff.read(read_meter(case, trace)).peaks_kw.values()]),
        "monthly_kwh": np.array([np.bincount(month, power_kw) * axis.step_h for power_kw in powers_kw]),
        "daily_level_t": np.array([silo.level_t[day_ends] for silo in trace.silos.values()]),
    }
    if operation.weekly:
        arrays["daily_plan_t"] = np.array(
            [level_t[day_ends] for level_t in operation.weekly.first_level_t.values()]
        )
    return Record(row, arrays)


def years_in(days: int) -> float:
    """A run within a day of whole years counts as whole years."""
    whole = round(days / 365.25)
    return whole if whole and abs(days - 365.25 * whole) <= 1 else days / 365


def is_whole_years(days: int) -> bool:
    """A run within a week of a whole number of years holds each season in its right share."""
    return days > 7 and abs(days - 365.25 * round(days / 365.25)) <= 7


def per_year(rows: Sequence[Mapping[str, float | int | str]], weights: Sequence[float]) -> Figures:
    """The weighted sum of the rows of the runs that stand for a year."""
    return {key: sum(w * float(row[key]) for row, w in zip(rows, weights, strict=True)) for key in rows[0]}
