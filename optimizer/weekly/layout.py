"""The weekly model's view of time.

A *stage* is a week, cut at month starts, around stops and where stock turns. A *load block* is the steps of one
stage that are alike in price, in surplus power and in the demand periods that they belong to.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from optimizer import tuning
from optimizer.planning.fixed_load import Run, fixed_load
from scenarios.arrays import Bools, Floats, Ints, Span, within
from scenarios.model.assets import PowerSource, solar_kw
from scenarios.model.case import Case
from scenarios.model.equipment import Stop, Unit
from scenarios.model.quota import Quota
from scenarios.model.state import MachineState

OpenStop = tuple[str, Stop]
"""A machine's name, and a stop of it whose dates are still to be chosen."""
OpenQuota = tuple[str, Quota]
"""The same for a quota with days that are still to be chosen."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays by step begin at `start`."""

    case: Case
    start: int
    edges: Ints
    """The first step of each stage, and the step after the last."""
    block: Ints
    """By step."""
    stage: Ints
    """By block."""
    band: Ints
    """By block: a number for each price band of each stage."""
    period_blocks: Mapping[int, Ints]
    stopped: Mapping[str, Bools]
    """By machine, the steps of the whole run in the stops that are taken as fixed."""
    open_stops: Sequence[OpenStop]
    open_quotas: Sequence[OpenQuota]
    planned: tuple[Unit, ...]
    """The machines whose hours are chosen: the free ones, and those that an open stop can halt."""
    able: Mapping[str, Bools]
    """The steps in which each machine can produce."""
    fixed_kw: Floats
    """Base load and the other machines, less firm power."""
    sources: Sequence[PowerSource]
    fixed_t: Mapping[str, Floats]
    """By silo and step: what the other machines add, less what they and the orders draw."""

    @property
    def end(self) -> int:
        return int(self.edges[-1])

    @property
    def span(self) -> slice:
        return slice(self.start, self.end)

    @property
    def halted(self) -> list[str]:
        """The machines that have an open stop or an open quota."""
        return sorted({name for name, _ in (*self.open_stops, *self.open_quotas)})

    @cached_property
    def period_steps(self) -> dict[int, Ints]:
        """By demand period that it touches, the steps of that period."""
        periods = self.case.tariff.demand_periods
        return {number: periods[number].steps_in(self.span) for number in self.period_blocks}

    @cached_property
    def shaving(self) -> tuple[Floats, Floats]:
        """By step, the power of generators that are dearer than the grid, and the least that they cost over it."""
        order = self.case.tariff.merit_order(self.span, self.sources)
        premiums = [
            np.where(
                (s.cost_per_kwh > order.price_per_kwh) & (s.flexible_kw > 0),
                s.cost_per_kwh - order.price_per_kwh,
                np.inf,
            )
            for s in order.sources
            if s.cost_per_kwh.max() > 0
        ]
        premium = np.min(premiums, axis=0) if premiums else np.full(len(self.block), np.inf)
        return order.dear_kw * np.isfinite(premium), np.nan_to_num(premium, posinf=0.0)

    @cached_property
    def hidden_peak_kw(self) -> Floats:
        return self.case.hidden_peak_kw(self.span, solar_kw(self.sources))

    @cached_property
    def net_kw(self) -> Floats:
        """The fixed load less all that the sources can give, as the meter's highest demand window sees it."""
        return (
            self.fixed_kw
            - self.case.tariff.merit_order(self.span, self.sources).flexible_kw
            + self.hidden_peak_kw
        )

    @cached_property
    def stretches_per_h(self) -> Floats:
        """By step: one over the mean length of its price band's unbroken stretches."""
        band = self.band[self.block]
        return np.asarray(
            (np.bincount(band, np.diff(band, prepend=-1) != 0) / np.bincount(band))[band]
            / self.case.axis.step_h
        )


def lay_out(
    case: Case,
    start: int,
    end: int,
    stopped: Mapping[str, Bools],
    open_stops: Sequence[OpenStop],
    open_quotas: Sequence[OpenQuota] = (),
) -> Layout:
    """The steps from `start` up to `end`, with the stops in `stopped` taken as fixed."""
    span, step_h = slice(start, end), case.axis.step_h
    halted = {name for name, _ in (*open_stops, *open_quotas)}
    fixed_t = {s: -case.demand_t_per_h.get(s, np.zeros(end))[span] * step_h for s in case.silos}
    planned, able, fixed = [], {}, {}
    for name, unit in sorted(case.units.items()):
        chain = [link.name for link in case.chain(unit.machine)]
        barred = [mask[link][span] for link in chain for mask in (stopped, case.off_hours)]
        run = Run.of(unit, ~np.any(barred, axis=0), MachineState(on=True))
        able[name] = run.age >= unit.heat_up_steps
        if unit.is_fixed and not halted.intersection(chain):
            fixed[name] = run
            for silo, rate, _ in unit.flows_t_per_h:
                fixed_t[silo] += rate * step_h * able[name]
        elif not unit.is_generator:
            planned.append(unit)
    fixed_kw, sources = fixed_load(case, span, case.pv_output_per_kw[span], fixed)
    sources = [
        s.relaxed(able[s.machine]) if s.machine and case.units[s.machine].is_generator else s for s in sources
    ]
    choices = [span for _, stop in open_stops for span in stop.options]
    choices += [day for _, quota in open_quotas for day in quota.open_days]
    edges = _stage_edges(case, start, end, stopped, choices)
    order = case.tariff.merit_order(span, sources)
    surplus_kw = order.flexible_kw - order.dear_kw - fixed_kw
    edges_kw = np.array(tuning.SURPLUS_EDGES) * sum(unit.power_kw for unit in planned)
    # Placing a stop takes a stage for each day of its window, so there the blocks are kept few.
    surplus_band = np.digitize(surplus_kw, edges_kw) * (not halted)
    block, stage, band = _blocks(case, edges, surplus_band)
    period_blocks = {
        number: np.unique(block[steps])
        for number, period in enumerate(case.tariff.demand_periods)
        if len(steps := period.steps_in(span))
    }
    return Layout(
        case,
        start,
        edges,
        block,
        stage,
        band,
        period_blocks,
        stopped,
        open_stops,
        open_quotas,
        tuple(planned),
        able,
        fixed_kw,
        sources,
        fixed_t,
    )


def _stage_edges(
    case: Case, start: int, end: int, stopped: Mapping[str, Bools], choices: Sequence[Span]
) -> Ints:
    axis = case.axis
    services = {
        n: within((s.usual for s in m.stops if s.recurs), axis.steps) for n, m in case.machines.items()
    }
    marks = [axis.day // 7, axis.month_number, *(mask & ~services[name] for name, mask in stopped.items())]
    edges = {start, end, *(int(step) + 1 for mark in marks for step in np.flatnonzero(np.diff(mark)))}
    edges |= {edge for span in choices for edge in span}
    inside = sorted(edge for edge in edges if start <= edge <= end)
    return np.union1d(
        inside, [turn for span in pairwise(inside) for turn in _turns_of_stock(case, span)]
    ).astype(int)


def _turns_of_stock(case: Case, span: Span) -> Iterator[int]:
    """Where uneven orders, such as those of working days, leave a silo at its lowest and its highest in `span`."""
    for name, rate in case.demand_t_per_h.items():
        silo, ordered_t = case.silos[name], rate[slice(*span)] * case.axis.step_h
        ahead_t = np.cumsum(ordered_t - ordered_t.mean())
        noticed_t = max(
            tuning.SWING_H * case.draw_t_per_h(name), tuning.NOTICED_SWING * (silo.capacity_t - silo.min_t)
        )
        for turn in (int(ahead_t.argmax()), int(ahead_t.argmin())):
            if abs(ahead_t[turn]) > noticed_t:
                yield span[0] + turn + 1


def _blocks(case: Case, edges: Ints, surplus_band: Ints) -> tuple[Ints, Ints, Ints]:
    start, end = edges[0], edges[-1]
    stage = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    prices = np.split(case.tariff.price_per_kwh[start:end], edges[1:-1] - start)
    periods = np.zeros(case.axis.steps, dtype=np.int64)  # equal where steps are in the same periods
    for period in case.tariff.demand_periods:
        if period.steps[0] < end and period.steps[-1] >= start:
            periods[period.steps] += periods.max() + 1
            periods[start:end] = np.unique(periods[start:end], return_inverse=True)[1]
    keys = np.stack(
        [stage, np.concatenate([_price_bands(p) for p in prices]), surplus_band, periods[start:end]]
    )
    distinct, block = np.unique(keys, axis=1, return_inverse=True)
    return (
        block.ravel(),
        distinct[0],
        np.unique(distinct[0] * tuning.PRICE_BANDS + distinct[1], return_inverse=True)[1],
    )


def _price_bands(price: Floats) -> Ints:
    levels, band = np.unique(price, return_inverse=True)
    if len(levels) <= tuning.PRICE_BANDS:
        return band
    return np.digitize(price, np.quantile(price, np.arange(1, tuning.PRICE_BANDS) / tuning.PRICE_BANDS))
