"""What fixes the structure of the formulation. Everything else is a parameter."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.clock import TOLERANCE_T
from optimizer.planning.peaks import Ratchets, ratchets
from optimizer.planning.window import Window
from scenarios.model.assets import PV
from scenarios.model.case import Case


class PeakShape(NamedTuple):
    """What the blocks need to know of one demand period."""

    charge: int
    """The place of its charge in the tariff."""
    tiers: tuple[tuple[float, float], ...]
    months: tuple[int, ...]
    """Of the structure's, those that it covers."""
    has_tolerance: bool


@dataclass(frozen=True)
class Structure:
    """The windows of one plant that have the same structure share one compiled model, whatever their length."""

    case: Case = field(compare=False)
    elastic: bool
    """Whether shortfalls are allowed, at a price."""
    free: tuple[str, ...]
    """The units that are to be decided."""
    silos: tuple[str, ...]
    """All of them, or if no unit is free, those that are bought for or miss a limit."""
    hull: tuple[str, ...]
    """The machines whose combinations get hull rows."""
    peaks: tuple[PeakShape, ...]
    """Of the demand periods that bear on the window."""
    months: tuple[int, ...]
    """Unless the tariff is linear, the places of the months that the window touches."""
    ratchets: Ratchets
    flexible_sources: tuple[str, ...]
    """Those with power to give on request."""
    has_events: bool
    could_dump: bool
    """Whether firm power can exceed the load."""
    chooses_direction: bool
    """Whether importing and exporting at once could pay."""
    wasting_could_pay: bool
    """Whether some power has a negative price."""

    @staticmethod
    def of(window: Window, elastic: bool, hull: tuple[str, ...] = ()) -> "Structure":
        """It leaves out the binary variables that nothing in `window` calls for."""
        case, tariff = window.case, window.case.tariff
        price, export_price = tariff.price_per_kwh[window.span], tariff.export_price_per_kwh[window.span]
        own = tariff.months.touched_by(window.span)
        months = () if tariff.is_linear else tuple(range(own.start, own.stop))
        charges = [place for place, charge in enumerate(tariff.charges) for _ in charge.demand_periods()]
        periods = [(charges[terms.period], tariff.demand_periods[terms.period]) for terms in window.peaks]
        # Where the bill is not linear, any export may earn more than the import that it would cause.
        could_pump = export_price > tariff.prices.least_per_kwh[window.span] * tariff.is_linear
        return Structure(
            case,
            elastic,
            tuple(unit.name for unit in window.free),
            tuple(
                silo
                for silo in sorted(case.silos)
                if window.free or silo in case.purchases or _misses_limit(window, silo)
            ),
            hull,
            peaks=tuple(
                PeakShape(
                    charge,
                    p.tiers,
                    tuple(m for m in months if m in tariff.months.of_step[p.steps]),
                    bool(p.forgiven_kw),
                )
                for charge, p in periods
            ),
            months=months,
            ratchets=ratchets(case, [terms.period for terms in window.peaks]),
            flexible_sources=(
                PV,
                *(source.name for source in case.other_sources if source.flexible_kw.any()),
            ),
            has_events=any(event.begin < window.span.stop for event in case.events),
            could_dump=bool(window.most_dumped_kw.any()),
            chooses_direction=bool((could_pump & (window.most_export_kw > 0)).any()),
            wasting_could_pay=any(
                cost.min() < 0 for cost in (price, *(s.cost_per_kwh for s in window.sources))
            ),
        )


def _misses_limit(window: Window, silo: str) -> bool:
    level_t = window.fixed_level_t[silo]
    return bool(
        (np.maximum(window.goal_t[silo] - level_t, level_t - window.ceiling_t[silo]) > TOLERANCE_T).any()
    )
