"""What the owner pays beside the bill. Schedules see it, and the cash flow has lines of its own for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.model.assets import PV, PowerSource
from scenarios.model.case import Case
from scenarios.model.charges.energy import EnergyCharge
from sim.trace import Trace


class OwnerPrices(NamedTuple):
    """Each is levelised: growing like the tariff, it has the present value of the price that is really paid."""

    carbon_per_t: float = 0.0
    pv_used_per_kwh: float = 0.0
    """Under a PPA that is not take-or-pay."""

    def planned(self, case: Case) -> Case:
        """`case` as if they were on its bill."""
        tariff = case.tariff
        if carbon_per_kwh := self._carbon_per_kwh(tariff.co2_kg_per_kwh):
            carbon = EnergyCharge(np.full(case.axis.steps, carbon_per_kwh), key="carbon")
            tariff = replace(tariff, charges=(*tariff.charges, carbon))
        # To pay for what is used is, but for a constant, to be paid for what is curtailed.
        penalty_per_kwh = tariff.curtailment_penalty_per_kwh - self.pv_used_per_kwh
        return replace(
            case,
            tariff=replace(tariff, curtailment_penalty_per_kwh=penalty_per_kwh),
            other_sources=tuple(self._priced(source, 1) for source in case.other_sources),
        )

    def billed(self, trace: Trace) -> Trace:
        """The trace of a run of that case, with its sources at the costs that are really billed."""
        sources = {
            name: replace(each, source=self._priced(each.source, -1)) for name, each in trace.sources.items()
        }
        return replace(trace, sources=sources)

    def _priced(self, source: PowerSource, sign: int) -> PowerSource:
        if source.name == PV:
            per_kwh, standing_kw = self.pv_used_per_kwh, -source.flexible_kw
        else:
            per_kwh, standing_kw = self._carbon_per_kwh(source.co2_kg_per_kwh), np.array(source.firm_kw)
        return replace(
            source,
            cost_per_kwh=source.cost_per_kwh + sign * per_kwh,
            standing_cost_per_h=source.standing_cost_per_h + sign * per_kwh * standing_kw,
        )

    def _carbon_per_kwh(self, co2_kg_per_kwh: float | None) -> float:
        return self.carbon_per_t * (co2_kg_per_kwh or 0.0) / 1000
