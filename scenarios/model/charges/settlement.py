"""What is settled on the whole bill once its other lines are known: the cap on export credits, and minimum charges.

They are one concept, as a minimum charge limits the credits that are used.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.model.charges.base import Convert
from scenarios.model.charges.energy import ENERGY, EXPORT_REVENUE
from scenarios.model.charges.meter import Months

CREDIT_LIFE_MONTHS = 12


class Balance(NamedTuple):
    """What earlier months leave to the next."""

    credits_carried: float = 0.0
    year_billed: float = 0.0
    """In the calendar year."""
    year_months: float = 0.0
    """How many months that covers."""
    age_months: int = 0
    """Since credits last lapsed."""
    credits_used: float = 0.0
    """In the calendar year, of those that have not lapsed since."""


@dataclass(frozen=True)
class Settlement:
    """Minimum charges are pro rata by days."""

    minimum_per_month: float = 0.0
    minimum_per_year: float = 0.0
    credits_offset: Literal["energy charges", "the bill"] | None = None
    """What export credits are set against. The rest is carried to the next month. None if they are paid out."""
    opening: Balance = Balance()  # noqa: RUF009 (a tuple)

    @property
    def has_minimum(self) -> bool:
        return bool(self.minimum_per_month or self.minimum_per_year)

    def lines(self, lines: Mapping[str, Floats], months: Months) -> dict[str, Floats]:
        """What it adds to the other `lines`."""
        unused, topped_up, _ = zip(*self._settled(lines, months), strict=True)
        return ({"credits_not_used": np.array(unused)} if self.credits_offset else {}) | (
            {"minimum_charge": np.array(topped_up)} if self.has_minimum else {}
        )

    def balance_before(self, month: int, lines: Mapping[str, Floats], months: Months) -> Balance:
        """As the month at that place begins."""
        return [self.opening, *(balance for _, _, balance in self._settled(lines, months))][month]

    def _settled(self, lines: Mapping[str, Floats], months: Months) -> Iterator[tuple[float, float, Balance]]:
        """By month: the credits earned less those used, what the minimum charges add, and the balance after it."""
        carried, year_billed, year_months, age, year_used = self.opening
        nothing = np.zeros(len(months))
        earned = -lines.get(EXPORT_REVENUE, nothing) * bool(self.credits_offset)
        charged = sum(lines.values(), earned)
        offsettable = lines.get(ENERGY, nothing) if self.credits_offset == "energy charges" else charged
        for month, share in enumerate(months.shares.tolist()):
            least = self.minimum_per_month * share if self.minimum_per_month else -np.inf
            used = min(carried + earned[month], offsettable[month], max(charged[month] - least, 0.0))
            used *= bool(self.credits_offset)
            billed = max(charged[month] - used, least)
            year_billed, year_months, year_used = year_billed + billed, year_months + share, year_used + used
            ends_year = months.number[month] % 12 == 11
            if self.minimum_per_year and (ends_year or month == len(months) - 1):
                short = max(self.minimum_per_year * year_months / 12 - year_billed, 0.0)
                billed, used = billed + short, used - min(short, max(year_used, 0.0))
            carried, age = carried + earned[month] - used, (age + 1) % CREDIT_LIFE_MONTHS
            if ends_year:
                year_billed = year_months = year_used = 0.0
            if not age:
                carried = year_used = 0.0
            balance = Balance(float(carried), float(year_billed), year_months, age, float(year_used))
            yield earned[month] - used, billed - (charged[month] - used), balance

    def in_money(self, convert: Convert) -> "Settlement":
        """In another unit of money."""
        money = ("credits_carried", "year_billed", "credits_used")
        return replace(
            self,
            minimum_per_month=convert(self.minimum_per_month),
            minimum_per_year=convert(self.minimum_per_year),
            opening=self.opening._replace(**{name: convert(getattr(self.opening, name)) for name in money}),
        )

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        """Its rows in the report's table of the tariff."""
        if self.credits_offset:
            yield "Credits", f"Offset {self.credits_offset}, and are not paid out"
        if self.has_minimum:
            amounts = (
                f"{self.minimum_per_month:,.0f} {currency} a month and {self.minimum_per_year:,.0f} a year"
            )
            yield "Minimum charge", amounts
