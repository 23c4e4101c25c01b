"""Prices on each kWh, and amounts that do not depend on the meter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.base import Charge, MonthlyLine
from scenarios.model.charges.meter import Readings, Register
from scenarios.model.day_ahead import similar_day_forecast

ENERGY, EXPORT_REVENUE = "energy", "export_revenue"
"""The keys of the two lines that credits depend on."""
SUPPLY = "supply"
"""The register of a supplier's price, which is billed on the line of energy."""


def netted(register: str) -> str:
    """The name of the register in which exports earn that one's price, under net metering."""
    return f"{register}_credit"


@dataclass(frozen=True, eq=False)
class EnergyCharge(Charge):
    """A price on each imported kWh."""

    MONEY: ClassVar[tuple[str, ...]] = ("price_per_kwh",)

    price_per_kwh: Floats
    is_spot: bool = False
    """Whether it follows a market, and not a calendar that is known in advance."""
    key: str = ENERGY
    name: str = ""
    """That of its register, where several charges share a line."""

    @property
    def register(self) -> str:
        return self.name or self.key

    def registers(self) -> Iterator[Register]:
        yield Register(self.register, self.price_per_kwh, np.zeros(len(self.price_per_kwh)))

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        yield self.key, readings.total(self.register)

    @property
    def is_linear(self) -> bool:
        return True

    def worth(self, readings: Readings) -> Mapping[str, Floats]:
        return {self.register: np.ones(len(readings.months))}

    def known_for(self, days: int, axis: TimeAxis) -> Self:
        if not self.is_spot:
            return self
        return replace(self, price_per_kwh=similar_day_forecast(self.price_per_kwh, axis, days))


@dataclass(frozen=True, eq=False)
class ExportCredit(EnergyCharge):
    """A price on each exported kWh, which the site earns."""

    key: str = EXPORT_REVENUE

    def registers(self) -> Iterator[Register]:
        yield Register(self.register, np.zeros(len(self.price_per_kwh)), self.price_per_kwh)

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        yield self.key, -readings.total(self.register)

    def worth(self, readings: Readings) -> Mapping[str, Floats]:
        return {self.register: -np.ones(len(readings.months))}


@dataclass(frozen=True, eq=False)
class FixedCharge(Charge):
    """What is paid whatever is imported, pro rata by days."""

    MONEY = ("per_month",)

    per_month: float

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        yield "fixed_charge", self.per_month * readings.months.shares

    @property
    def is_linear(self) -> bool:
        return True

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        if self.per_month:
            yield "Fixed charge", f"{self.per_month:,.0f} {currency} a month"
