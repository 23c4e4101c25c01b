"""Demand charges: rates on peaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scenarios.model.charges.base import Charge, Convert, MonthlyLine
from scenarios.model.charges.meter import Readings
from scenarios.model.charges.periods import DemandPeriod, billed_kw


@dataclass(frozen=True, eq=False)
class ChargeOnPeaks(Charge):
    """Any charge that depends on peaks."""

    periods: tuple[DemandPeriod, ...]

    def demand_periods(self) -> Sequence[DemandPeriod]:
        return self.periods

    def billed_kw(self, readings: Readings) -> list[float]:
        """By period."""
        return billed_kw(self.periods, [readings.peaks_kw.get(period.label, 0.0) for period in self.periods])

    def in_money(self, convert: Convert) -> Self:
        periods = tuple(period.in_money(convert) for period in self.periods)
        return replace(super().in_money(convert), periods=periods)

    def over(self, span: slice) -> Self:
        """Each period pays for its share of the steps, so a ratchet between them would mean nothing."""
        periods = tuple(
            replace(
                part, ratchet=(), share_of_month=period.share_of_month * len(part.steps) / len(period.steps)
            )
            for period in self.periods
            if len((part := period.cut_to(span)).steps)
        )
        return replace(super().over(span), periods=periods)

    def added_in(self, span: slice) -> Self:
        periods = tuple(part for period in self.periods if len((part := period.cut_to(span)).steps))
        return replace(self.over(span), periods=periods)


@dataclass(frozen=True, eq=False)
class PeakCharge(ChargeOnPeaks):
    """A rate on the highest import of each period."""

    key: str = "demand_charge"

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        months, amounts = readings.months, np.zeros(len(readings.months))
        for period, kw in zip(self.periods, self.billed_kw(readings), strict=True):
            steps = np.bincount(months.of_step[period.steps], minlength=len(months))
            amounts += period.cost(kw) * steps / len(period.steps)
        yield self.key, amounts

    @property
    def is_linear(self) -> bool:
        return not any(period.tiers for period in self.periods)

    def expecting(self, readings: Readings) -> Self:
        periods = [
            replace(p, rate_per_kw_month=[rate for first_kw, rate in p.tiers if first_kw <= kw][-1])
            if p.tiers
            else p
            for p, kw in zip(self.periods, self.billed_kw(readings), strict=True)
        ]
        return replace(self, periods=tuple(periods))

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        if rates := sorted({rate for p in self.periods for _, rate in p.tiers or [(0, p.rate_per_kw_month)]}):
            first = self.periods[0]
            listed = ", ".join(f"{rate * first.months:,.6g}" for rate in rates)
            terms = (
                f" over {first.free_kw:,.0f} kW" if first.free_kw else "" if self.is_linear else " by blocks"
            )
            per = "year" if first.months > 1 else "month"
            terms += f", once passed on {first.forgiven_kw:,.0f} kW more," if first.forgiven_kw else ""
            yield "Demand charges", f"{listed} {currency} per kW{terms} and {per}, pro rata by days"
        if shares := {share for period in self.periods for _, share in period.ratchet}:
            yield "Ratchet", f"At least {max(shares):.0%} of earlier months' peaks is billed"
        if least_kw := max((p.least_kw for p in self.periods if not p.free_kw), default=0):
            yield "Billed at least", f"{least_kw:,.0f} kW, whatever the peak"
