"""Prices by blocks of the month's energy.

They follow the System Advisor Model's Utilityrate5. A month that is partly in the run has that share of each limit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.charges.base import NUDGE, Convert, MonthlyLine
from scenarios.model.charges.energy import ENERGY
from scenarios.model.charges.meter import Months, Readings, Register
from scenarios.model.charges.peaks import ChargeOnPeaks
from scenarios.schema.power import EnergyTier

ENERGY_KWH = "energy_kwh"
"""The register of the month's whole energy, which sets the tiers."""


def share_of_limits(tier: EnergyTier, months: Months) -> Floats:
    """By month, the factor on the tier's limits."""
    return months.days.astype(float) if tier.daily else months.shares


def mean_price(tiers: Sequence[EnergyTier], total_kwh: Floats, peak_kw: Floats, months: Months) -> Floats:
    """By month, the mean price of a kWh if all of `total_kwh` is billed on `tiers`."""
    total_kwh, cost, below_kwh = total_kwh.clip(min=1e-9), np.zeros(len(months)), np.zeros(len(months))
    for number, tier in enumerate(tiers, start=1):
        limit_kwh = share_of_limits(tier, months) * np.minimum(
            np.inf if tier.up_to_kwh is None else tier.up_to_kwh,
            np.inf if tier.up_to_kwh_per_kw is None else tier.up_to_kwh_per_kw * peak_kw,
        )
        end_kwh = total_kwh if number == len(tiers) else np.clip(limit_kwh, below_kwh, total_kwh)
        cost, below_kwh = cost + tier.price_per_kwh * (end_kwh - below_kwh), end_kwh
    return cost / total_kwh


@dataclass(frozen=True, eq=False)
class TieredEnergy(ChargeOnPeaks):
    """Each set of hours has tiers of its own, and takes its share of each.

    With limits in hours of use, its `periods` are the months: a higher peak moves energy into the first tiers, and so
    acts as a demand charge.
    """

    tiers: Sequence[Sequence[EnergyTier]]
    which: Ints
    """By step, the place of its tiers; -1 for none."""
    month: Ints
    """By step."""
    nets_exports: bool

    @staticmethod
    def register_of(place: int) -> str:
        """The name of that of one set of hours."""
        return f"tiered_kwh_{place + 1}"

    def registers(self) -> Iterator[Register]:
        hours = {self.register_of(place): self.which == place for place in range(len(self.tiers))}
        for name, inside in ({ENERGY_KWH: np.ones(len(self.which))} | hours).items():
            yield Register(name, 1.0 * inside, -1.0 * inside * self.nets_exports, is_money=False)

    def peak_kw(self, readings: Readings) -> Floats:
        """By month."""
        return np.array(self.billed_kw(readings) or np.zeros(len(readings.months)))

    def mean_prices(self, readings: Readings, more_kw: Floats | float = 0.0) -> list[Floats]:
        """By set of hours and month."""
        total_kwh, peak_kw = readings.total(ENERGY_KWH), self.peak_kw(readings) + more_kw
        return [mean_price(tiers, total_kwh, peak_kw, readings.months) for tiers in self.tiers]

    def _cost(self, readings: Readings, more_kw: Floats | float = 0.0) -> Floats:
        prices = enumerate(self.mean_prices(readings, more_kw))
        return np.asarray(sum(price * readings.total(self.register_of(place)) for place, price in prices))

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        yield ENERGY, self._cost(readings)

    def expecting(self, readings: Readings) -> Self:
        more_kw = NUDGE * self.peak_kw(readings) + NUDGE
        # Where later tiers are dearer a higher peak would pay, but no plant is run to waste power.
        per_kw = ((self._cost(readings, more_kw) - self._cost(readings)) / more_kw).clip(min=0).tolist()
        periods = (
            replace(period, rate_per_kw_month=rate / period.share_of_month)
            for period, rate in zip(self.periods, per_kw, strict=False)
        )
        return replace(self, periods=tuple(periods))

    def approximation(self) -> str:
        if len(np.unique([self.month, self.which], axis=1).T) > len(np.unique(self.month)):
            return (
                "Tiers differ by time of use, so plans see them at the share of each period that is expected."
            )
        if any(
            later.price_per_kwh > tier.price_per_kwh and tier.up_to_kwh_per_kw is not None
            for tiers in self.tiers
            for tier, later in pairwise(tiers)
        ):
            return (
                "A higher peak would move energy into a cheaper tier. Plans do not raise the peak for that."
            )
        return ""

    def in_money(self, convert: Convert) -> Self:
        tiers = [
            [tier.model_copy(update={"price_per_kwh": convert(tier.price_per_kwh)}) for tier in each]
            for each in self.tiers
        ]
        return replace(super().in_money(convert), tiers=tiers)

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        prices = [tier.price_per_kwh for tiers in self.tiers for tier in tiers]
        yield (
            "Tiers",
            f"{min(prices):g} to {max(prices):g} {currency}/kWh. The price above is that of the next kWh",
        )
