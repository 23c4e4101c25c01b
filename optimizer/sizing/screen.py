"""The cheap models that guide the search: the bill at any capacity, from one run under the rules without PV.

In the first the load stays as it was. In the second the mills move their hours under the PV. The two can
have their least cost far apart, as a mill leaves the cheap night only once PV can carry most of it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optimizer.closed_loop import by_rules, operate
from optimizer.sizing.years import Figures, export_revenue, years_in
from scenarios.arrays import Floats
from scenarios.errors import RunError
from scenarios.model.assets import PV, pv_source
from scenarios.model.case import Case
from scenarios.model.equipment import Silo
from scenarios.model.merit_order import MeritOrder
from sim.accounting.bill import bill
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner
from sim.trace import Trace
from sim.uncertainty.draw import draw_future

_POINTS, _AGED_POINTS = 241, 20
_MAX_BLOCK_DAYS = 7
_PEAK_SHARES = np.array([1, 0.75, 0.5, 0])
"""Under a demand charge, the peaks that are tried, as shares of that of the rules."""


class Screen(NamedTuple):
    """Yearly figures at many capacities. A negative one is output that the PV which stands has lost to age."""

    pv_kw: Floats
    figures: Mapping[str, Floats]

    def at(self, key: str, pv_kw: Floats) -> Floats:
        """Zero for a figure that it lacks."""
        return np.interp(pv_kw, self.pv_kw, self.figures[key]) if key in self.figures else 0.0 * pv_kw


NO_SCREEN = Screen(np.zeros(1), {})
SCREENED = ("cost", "exports")


@dataclass(frozen=True, eq=False)
class Screens:
    """Those of the whole run."""

    fixed_load: Screen
    moved_load: Screen
    highest_load_kw: float
    sampled: Sequence[tuple[Screen, float]]
    """Where only sample weeks are simulated: that of each, with the load moved, and its weight."""

    def under(self, case: Case) -> Screen:
        """Under the rules the load stays fixed, as they take no notice of PV."""
        return self.fixed_load if case.control.policy == "rules" else self.moved_load

    def corrected(self, year: Figures, pv_kw: float) -> Figures:
        """A year that was made of sample weeks, plus what they miss of the whole run on the screen.

        The screen serves as a control variate: it errs much alike in both, so most of the sample's bias goes.
        """

        def missed(key: str) -> float:
            at = np.array([pv_kw])
            return float(
                (self.moved_load.at(key, at) - sum(w * week.at(key, at) for week, w in self.sampled))[0]
            )

        if not self.sampled:
            return year
        return {**year, "bill": year["bill"] + missed("cost"), "exports": year["exports"] + missed("exports")}


def screens_of(case: Case, parts: Sequence[tuple[Case, float]], max_pv_kw: float, runner: Runner) -> Screens:
    """`parts` are the runs that stand for `case` in a year: itself, or sample weeks."""
    weeks = parts if len(parts) > 1 else ()
    whole, *sampled = records = list(
        runner.run(Job(screen_bills, each, (max_pv_kw,)) for each in (case, *(week for week, _ in weeks)))
    )
    if error := next((record.error for record in records if record.error), None):
        raise RunError(f"The plant could not be simulated without PV: {error}")

    def screen(figures: Floats) -> Screen:
        return Screen(grid_kw(case, max_pv_kw), dict(zip(SCREENED, figures, strict=True)))

    fixed, moved = (screen(whole.arrays[load] / years_in(case.axis.days)) for load in ("fixed", "moved"))
    return Screens(
        fixed,
        moved,
        float(whole.row["highest_load_kw"]),
        [
            (screen(record.arrays["moved"]), weight)
            for record, (_, weight) in zip(sampled, weeks, strict=True)
        ],
    )


def screen_bills(case: Case, max_pv_kw: float) -> Record:
    """With a `fixed` and a `moved` load, the figures of `SCREENED` at each capacity of `grid_kw`."""
    case, future = by_rules(replace(case, battery=None, other_stores=())), draw_future(case, 1)
    trace = operate(case, future).trace
    net_kw = trace.load_kw - sum(each.source.firm_kw * each.activity for each in trace.sources.values())
    others = [each.source.driven(each.activity) for name, each in trace.sources.items() if name != PV]
    peaks_kw = (
        trace.import_kw.max() * _PEAK_SHARES if case.tariff.demand_periods else [case.tariff.import_limit_kw]
    )
    fixed, moved = [], []
    for pv_kw in grid_kw(case, max_pv_kw):
        pv = pv_source(max(pv_kw, 0) * future.pv_output_per_kw, case.tariff.curtailment_penalty_per_kwh)
        order = case.tariff.merit_order(slice(None), [pv, *others])
        own_kw = net_kw - min(pv_kw, 0) * future.pv_output_per_kw
        loads_kw = [own_kw, *(_moved_kw(case, trace, own_kw, order, peak_kw) for peak_kw in peaks_kw)]
        bills = [bill(case, _supplied(trace, load_kw, order)) for load_kw in loads_kw]
        figures = [(each.total, export_revenue(each)) for each in bills]
        fixed.append(figures[0])
        moved.append(min(figures))
    return Record(
        {"highest_load_kw": float(trace.load_kw.max())},
        {"fixed": np.array(fixed).T, "moved": np.array(moved).T},
    )


def grid_kw(case: Case, max_pv_kw: float) -> Floats:
    """Capacities up to `max_pv_kw`, closer together near 0. They begin at minus the PV that stands in `case`."""
    lost_kw = case.solar_kw * np.linspace(0, 1, _AGED_POINTS) ** 2
    return np.union1d(0.0 - lost_kw, max_pv_kw * np.linspace(0, 1, _POINTS) ** 2)


def _moved_kw(case: Case, trace: Trace, net_kw: Floats, order: MeritOrder, peak_kw: Floats) -> Floats:
    """The load once each mill, the largest first, has taken its cheapest steps that keep import near `peak_kw`.

    A mill keeps its hours within the days that its silo can bridge, and out of its off hours, its fixed stops
    and the steps that lack the power. Minimum times and starts play no part.
    """
    mills = [unit for unit in case.units.values() if unit.power_kw and not unit.must_run]
    net_kw = net_kw - sum(case.net_power_kw(m) * trace.of(m).on for m in mills)
    for mill in sorted(mills, key=lambda m: (-m.power_kw, m.name)):
        loads_kw = net_kw + np.array([[0], [case.net_power_kw(mill)]])
        extra_cost = np.diff(order.cost_per_h(loads_kw), axis=0).ravel()
        block = case.axis.day // _bridged_days(case, case.silos[mill.output])
        needed_kw = loads_kw[1] - order.flexible_kw
        over_kw = (needed_kw - peak_kw).clip(min=0).round()
        barred = case.off_hours[mill.machine] | mill.stopped(case.axis.steps)
        barred |= needed_kw > order.import_limit_kw
        cheapest_first = np.lexsort((extra_cost, over_kw, barred, block))
        place_in_block = np.arange(len(block)) - np.searchsorted(block, block)
        steps_on = np.bincount(block, trace.of(mill).on)
        net_kw[cheapest_first[place_in_block < steps_on[block]]] += case.net_power_kw(mill)
    return net_kw


def _bridged_days(case: Case, silo: Silo) -> int:
    """Stock falls by well under its full draw while the mill catches up, so twice the silo's range is taken."""
    day_t = 24 * case.draw_t_per_h(silo.name)
    days = 2 * (silo.capacity_t - silo.min_t) / day_t if day_t else math.inf
    return max(math.ceil(min(days, _MAX_BLOCK_DAYS)), 1)


def _supplied(trace: Trace, load_kw: Floats, order: MeritOrder) -> Trace:
    """`trace` with `load_kw`, which is net of firm power, met by the merit order."""
    flows, sources = order.dispatch(load_kw), dict(trace.sources)
    for source, used_kw in zip(order.sources, flows.used_kw, strict=True):
        own = sources[source.name]
        sources[source.name] = replace(
            own, source=source if source.name == PV else own.source, flexible_used_kw=used_kw
        )
    return replace(trace, sources=sources, import_kw=flows.import_kw, export_kw=flows.export_kw)
