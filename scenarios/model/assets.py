"""Power assets: what supplies the site beside the grid.

A source or a store is described by data alone. The switchboard, the MILPs, the heuristics, the bill and the report
loop over them, so a new kind needs only a function that builds one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Bools, Floats

PV, WASTE_HEAT, BATTERY = "pv", "whr", "battery"
"""The assets that results have always had columns for."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerSource:
    """PV, waste heat or anything else that offers power in each step. Arrays have one entry per step."""

    name: str
    kind: str
    """Sources of one kind are added up in results, under the column KIND_kw."""
    label: str
    """What reports call the kind."""
    about: str = ""
    """Its size and terms in words, for the report."""
    firm_kw: float = 0.0
    """What it gives whether or not that is wanted. Firm power that nothing can take is dumped."""
    flexible_kw: Floats
    """What it can give on top of that, as the merit order asks for it."""
    cost_per_kwh: Floats
    """Of the flexible power that is used."""
    standing_cost_per_h: Floats
    """What it costs even if none of that is used."""
    bill_line: str = ""
    """The key of the bill's line for its costs."""
    machine: str | None = None
    """The machine that drives it. Its power and standing cost then follow that machine's throughput."""
    warmup_steps: int = 0
    """How long that machine must have produced before it gives anything."""
    co2_kg_per_kwh: float | None = None
    reserve_share_of_pv: float = 0.0
    """The share of the PV in use that it keeps as headroom."""
    pv_kw: float = 0.0
    """For an array beside the PV that is sized: its nameplate. It then has that PV's weather in every future,
    and its standing cost is given for each kW that is available."""

    @property
    def is_solar(self) -> bool:
        """Whether it has the weather of the `pv` block."""
        return self.name == PV or self.pv_kw > 0

    def over(self, span: slice) -> "PowerSource":
        """With the arrays of those steps only."""
        return replace(
            self,
            flexible_kw=self.flexible_kw[span],
            cost_per_kwh=self.cost_per_kwh[span],
            standing_cost_per_h=self.standing_cost_per_h[span],
        )

    def in_sun(self, pv_output_per_kw: Floats) -> "PowerSource":
        """With that output, if it is an array beside the PV."""
        if not self.pv_kw:
            return self
        flexible_kw = self.pv_kw * pv_output_per_kw
        return replace(
            self, flexible_kw=flexible_kw, standing_cost_per_h=self.standing_cost_per_h * flexible_kw
        )

    def scaled(self, share: float) -> "PowerSource":
        """A renewable at that share of its capacity."""
        if self.pv_kw:
            return replace(self, pv_kw=share * self.pv_kw)
        return replace(
            self, flexible_kw=share * self.flexible_kw, standing_cost_per_h=share * self.standing_cost_per_h
        )

    def relaxed(self, available: Bools) -> "PowerSource":
        """A generator as planners first see it: free to give any power, up to its most, wherever it may run."""
        flexible_kw = (self.firm_kw + self.flexible_kw) * available
        return replace(self.driven(np.zeros(len(available))), flexible_kw=flexible_kw)

    def driven(self, activity: Floats) -> "PowerSource":
        """What is left to the merit order once its machine's throughput is known, as a share by step."""
        return replace(
            self,
            machine=None,
            firm_kw=0.0,
            flexible_kw=self.flexible_kw * activity,
            standing_cost_per_h=self.standing_cost_per_h * activity,
        )


def pv_source(available_kw: Floats, curtailment_penalty_per_kwh: float) -> PowerSource:
    """A penalty on what is not used is the same as paying it on all, and earning it back on what is used."""
    return PowerSource(
        name=PV,
        kind=PV,
        label="PV",
        flexible_kw=available_kw,
        cost_per_kwh=np.full(len(available_kw), -curtailment_penalty_per_kwh),
        standing_cost_per_h=curtailment_penalty_per_kwh * available_kw,
        bill_line="curtailment_penalty",
    )


def solar_kw(sources: Sequence[PowerSource]) -> Floats:
    """By step, what all arrays together can give."""
    return np.asarray(sum(source.flexible_kw for source in sources if source.is_solar))


@dataclass(frozen=True)
class Store:
    """The battery, or anything else that carries energy from step to step. Power is positive while it discharges."""

    energy_kwh: float
    power_kw: float
    efficiency: float
    """One way."""
    closing_kwh: float
    """The least charge at the end of the run."""
    wear_cost_per_kwh: float
    name: str = BATTERY
    """Plans and results have the columns NAME_kw and NAME_kwh, and the bill has the line NAME_wear."""

    @property
    def column(self) -> str:
        """That of its set-points in a plan. Without it, the store follows the operator's rules."""
        return f"{self.name}_kw"

    @property
    def label(self) -> str:
        """What reports call it."""
        return self.name.replace("_", " ")

    def gain_kwh(self, power_kw: float, hours: float) -> float:
        """The change in its charge."""
        return -power_kw * hours * (self.efficiency if power_kw < 0 else 1 / self.efficiency)

    def power_to_gain_kw(self, gain_kwh: float, hours: float) -> float:
        """The power that changes its charge so."""
        return -gain_kwh / hours * (1 / self.efficiency if gain_kwh > 0 else self.efficiency)


def pooled(stores: Sequence[Store]) -> Store:
    """One store as large as all of them, for models that do not tell them apart. Of none, it has no size."""
    energy_kwh = sum(store.energy_kwh for store in stores)
    shares = [(store, store.energy_kwh / energy_kwh) for store in stores]
    return Store(
        energy_kwh,
        power_kw=sum(store.power_kw for store in stores),
        efficiency=sum(share * store.efficiency for store, share in shares) or 1.0,
        closing_kwh=sum(store.closing_kwh for store in stores),
        wear_cost_per_kwh=sum(share * store.wear_cost_per_kwh for store, share in shares),
    )
