"""Part of a case, as a case of its own."""

from dataclasses import replace

import numpy as np

from scenarios.arrays import episodes, overlap, within
from scenarios.model.case import Case
from scenarios.model.demand_window import WithinStep
from scenarios.model.equipment import Silo, Stop
from scenarios.model.tariff import Tariff

_SEEDS_APART = 1_000_003
"""A prime, so that no two excerpts of neighbouring seeds draw the same futures."""


def part_of(case: Case, span: slice, tariff: Tariff) -> Case:
    """Those steps of `case` under `tariff`, which covers just them. Stops keep their usual dates."""
    axis = case.axis
    climate = case.climate and replace(
        case.climate,
        run_date=case.climate.run_date[span],
        run_slot=case.climate.run_slot[span],
        clear_per_kw=case.climate.clear_per_kw[span],
    )
    return replace(
        case,
        axis=axis.over(span),
        opening=replace(case.opening, peaks_kw=(0.0,) * len(tariff.demand_periods)),
        other_sources=tuple(source.over(span) for source in case.other_sources),
        machines={
            name: replace(
                m,
                stops=tuple(part for stop in m.stops for part in clipped(stop, span)),
                off_hours=tuple(episodes(within(m.off_hours, axis.steps)[span])),
            )
            for name, m in case.machines.items()
        },
        purchases={silo: purchase.over(span) for silo, purchase in case.purchases.items()},
        base_load_kw=case.base_load_kw[span],
        demand_t_per_h={silo: rate[span] for silo, rate in case.demand_t_per_h.items()},
        pv_output_per_kw=case.pv_output_per_kw[span],
        climate=climate,
        within_step=case.within_step
        and WithinStep(case.within_step.extra_load_kw[span], case.within_step.extra_pv_share[span]),
        events=tuple(e.over(span) for e in case.events if overlap((e.begin, e.end), (span.start, span.stop))),
        tariff=tariff,
    )


def clipped(stop: Stop, span: slice) -> list[Stop]:
    """What lies in `span` of a stop on its usual dates, if anything, counted from there."""
    first, last = max(stop.usual[0], span.start) - span.start, min(stop.usual[1], span.stop) - span.start
    return [Stop(stop.name, ((first, last),), (first, last))] if first < last else []


def excerpt(case: Case, first_day: int, days: int) -> Case:
    """Stops keep their usual dates. Silos begin half full, and end so unless a machine that must run fills them."""
    axis = case.axis
    begin, end = np.searchsorted(axis.day, [first_day, first_day + days]).tolist()
    span = slice(begin, end)

    def neutral(silo: Silo) -> Silo:
        middle_t = (silo.min_t + silo.capacity_t) / 2
        makers = case.makers(silo.name)
        stops = (stop for m in makers for link in case.chain(m.machine) for stop in link.stops)
        # A recurring service is made up for in its own week. Drawing on stock for it would empty the silo in all.
        halted = any(clipped(stop, span) for stop in stops if not stop.recurs)
        free = (
            (makers or silo.name in case.purchases)
            and not halted
            and not any(machine.must_run for machine in makers)
        )
        return replace(silo, usual_t=middle_t, final_t=middle_t if free else silo.min_t)

    silos = {name: neutral(silo) for name, silo in case.silos.items()}
    part = part_of(case, span, case.tariff.over(span, axis))
    return replace(
        part,
        seed=case.seed + _SEEDS_APART * (first_day + 1),
        silos=silos,
        opening=replace(part.opening, level_t={name: silo.usual_t for name, silo in silos.items()}),
    )
