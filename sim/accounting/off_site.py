"""What became of the power from elsewhere."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.case import Case
from sim.accounting.bill import read_meter
from sim.trace import Trace


@dataclass(frozen=True)
class OffSiteEnergy:
    """Sums over the run. What is generated is the sum of the other four."""

    generated_kwh: float
    lost_kwh: float
    """On the way, in outages of the grid, and as the share that the bank takes of what is drawn."""
    credited_kwh: float
    """In the step in which it arrived."""
    drawn_kwh: float
    """From the bank."""
    lapsed_kwh: float


def arrived_kw(case: Case, trace: Trace) -> Floats:
    """By step."""
    return case.tariff.without_grid(trace.grid_outages).arriving_kw


def off_site_energy(case: Case, trace: Trace) -> OffSiteEnergy | None:
    """None without any such source."""
    if (charge := case.tariff.off_site) is None:
        return None
    step_h, arriving_kw = case.axis.step_h, arrived_kw(case, trace)
    generated_kwh = step_h * sum(farm.capacity_kw * float(farm.output_per_kw.sum()) for farm in charge.farms)
    credited_kwh, drawn_kwh, taken_kwh = (
        step_h * float(np.minimum(arriving_kw, trace.import_kw).sum()),
        0.0,
        0.0,
    )
    if charge.bank and charge.bank.keeps:
        readings = case.tariff.without_grid(trace.grid_outages).read(read_meter(case, trace))
        drawn_kwh = float(charge.drawn_kwh(readings, charge.mean_prices(readings)).sum())
        taken_kwh = drawn_kwh / charge.bank.keeps
    lapsed_kwh = step_h * float(arriving_kw.sum()) - credited_kwh - taken_kwh
    return OffSiteEnergy(
        generated_kwh,
        generated_kwh - credited_kwh - drawn_kwh - lapsed_kwh,
        credited_kwh,
        drawn_kwh,
        lapsed_kwh,
    )
