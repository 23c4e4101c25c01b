"""Power from elsewhere. What arrives is credited against the import, and a bank keeps the surplus for the month."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.base import NUDGE, Charge, Convert, MonthlyLine
from scenarios.model.charges.energy import ENERGY
from scenarios.model.charges.meter import Readings, Register
from scenarios.model.day_ahead import similar_day_forecast

GENERATION, WHEELING, LAPSED = "off_site_energy", "wheeling", "lapsed_energy"
"""The keys of its lines. What it credits comes off the line of energy."""
CREDIT, USE_KWH = "off_site_credit", "use_kwh"
BY_SLOT = BANKED_KWH, UNPAID_KWH, UNPAID = "banked_kwh", "uncovered_kwh", "uncovered"
"""The registers of each slot: its surplus, and its import that nothing has covered, in energy and in money."""
_TRACE = 1e-3
"""Of what it credits is held back from plans, so that import which it makes free still comes after the site's PV."""


@dataclass(frozen=True, eq=False)
class Farm:
    """One source. Arrays have one entry for each step."""

    name: str
    capacity_kw: float
    output_per_kw: Floats
    price_per_kwh: Floats
    """On all that is generated."""
    losses: float
    wheeling_per_kwh: float
    banks: bool

    @property
    def arriving_per_kw(self) -> Floats:
        return self.output_per_kw * (1 - self.losses)


@dataclass(frozen=True)
class Bank:
    """The terms that all banked farms share. Slots are given by their places."""

    keeps: float
    names: tuple[str, ...]
    draws_on: tuple[tuple[int, ...], ...]
    """By slot, the banks that it draws on in turn. Its own is the first."""
    max_share_of_use: float | None
    lapsed_price_per_kwh: float


@dataclass(frozen=True, eq=False)
class OffSite(Charge):
    """Farms that arrive together are credited in proportion to their power."""

    MONEY = ("price_per_kwh",)
    IS_LISTED = False

    farms: tuple[Farm, ...]
    price_per_kwh: Floats
    """The grid's, which a credited kWh saves."""
    is_spot: bool
    bank: Bank | None
    slot: Ints
    """By step."""

    @cached_property
    def arriving_kw(self) -> Floats:
        return np.asarray(sum(farm.capacity_kw * farm.arriving_per_kw for farm in self.farms))

    def _mean(self, values: list[float]) -> Floats:
        """By step, weighted by what arrives from each farm."""
        total = sum(
            each * farm.capacity_kw * farm.arriving_per_kw
            for each, farm in zip(values, self.farms, strict=True)
        )
        return np.asarray(total / np.where(self.arriving_kw > 0, self.arriving_kw, 1.0))

    @cached_property
    def wheeling_per_kwh(self) -> Floats:
        return self._mean([farm.wheeling_per_kwh for farm in self.farms])

    @property
    def banked_wheeling_per_kwh(self) -> float:
        """A bank does not tell its farms apart, so they count by their nameplates."""
        banked = [farm for farm in self.farms if farm.banks]
        return sum(f.capacity_kw * f.wheeling_per_kwh for f in banked) / (
            sum(f.capacity_kw for f in banked) or 1.0
        )

    @property
    def is_linear(self) -> bool:
        return self.bank is None

    def registers(self) -> Iterator[Register]:
        nothing, price = np.zeros(len(self.slot)), self.price_per_kwh
        yield Register(CREDIT, nothing, nothing, per_credited_kwh=price)
        yield Register(WHEELING, nothing, nothing, per_credited_kwh=self.wheeling_per_kwh)
        if self.bank is None:
            return
        bankable = self._mean([float(farm.banks) for farm in self.farms])
        for place in range(len(self.bank.names)):
            inside = (self.slot == place).astype(float)
            yield Register(
                self.register(BANKED_KWH, place), nothing, nothing, False, per_surplus_kwh=inside * bankable
            )
            yield Register(self.register(UNPAID_KWH, place), inside, nothing, False, -inside)
            yield Register(self.register(UNPAID, place), inside * price, nothing, True, -inside * price)
        if self.bank.max_share_of_use is not None:
            yield Register(USE_KWH, nothing + 1, nothing, False)

    def register(self, kind: str, slot: int) -> str:
        """The name of one of `BY_SLOT`."""
        assert self.bank
        return f"{kind}_{self.bank.names[slot]}"

    def totals(self, kind: str, readings: Readings) -> Floats:
        """By slot and month."""
        assert self.bank
        return np.array([readings.total(self.register(kind, slot)) for slot in range(len(self.bank.names))])

    def mean_prices(self, readings: Readings) -> Floats:
        """By slot and month, that of the import which is not yet covered. Where there is none, that of the hours."""
        unpaid_kwh = self.totals(UNPAID_KWH, readings)
        cell = self.slot * len(readings.months) + readings.months.of_step
        hours, summed = (np.bincount(cell, each, unpaid_kwh.size) for each in (None, self.price_per_kwh))
        usual = (summed / hours.clip(min=1)).reshape(unpaid_kwh.shape)
        mean = self.totals(UNPAID, readings) / unpaid_kwh.clip(min=NUDGE)
        return np.asarray(np.where(unpaid_kwh > NUDGE, mean, usual))

    def drawn_kwh(self, readings: Readings, prices: Floats) -> Floats:
        """By slot and month. The dearest slot draws first."""
        assert self.bank
        wanted_kwh, left_kwh = (
            self.totals(UNPAID_KWH, readings),
            self.bank.keeps * self.totals(BANKED_KWH, readings),
        )
        drawn_kwh, share = np.zeros(wanted_kwh.shape), self.bank.max_share_of_use
        for month, use_kwh in enumerate(readings.total(USE_KWH).tolist()):
            most_kwh = np.inf if share is None else self.bank.keeps * share * use_kwh
            for slot in np.argsort(-prices[:, month], kind="stable").tolist():
                for bank in self.bank.draws_on[slot]:
                    lacking_kwh = wanted_kwh[slot, month] - drawn_kwh[slot, month]
                    kwh = max(
                        min(lacking_kwh, left_kwh[bank, month], most_kwh - drawn_kwh[:, month].sum()), 0.0
                    )
                    drawn_kwh[slot, month] += kwh
                    left_kwh[bank, month] -= kwh
        return drawn_kwh

    def covered_shares(self, readings: Readings) -> Floats:
        """By slot and month, how much of the import that is not yet covered the bank covers."""
        unpaid_kwh = self.totals(UNPAID_KWH, readings)
        return np.asarray(self.drawn_kwh(readings, self.mean_prices(readings)) / unpaid_kwh.clip(min=NUDGE))

    def _bank_lines(self, readings: Readings, prices: Floats) -> Iterator[MonthlyLine]:
        assert self.bank
        drawn_kwh = self.drawn_kwh(readings, prices)
        yield ENERGY, -(prices * drawn_kwh).sum(axis=0)
        yield WHEELING, self.banked_wheeling_per_kwh * drawn_kwh.sum(axis=0)
        if price := self.bank.lapsed_price_per_kwh:
            lapsed_kwh = self.totals(BANKED_KWH, readings) - drawn_kwh / (self.bank.keeps or 1.0)
            yield LAPSED, -price * lapsed_kwh.sum(axis=0)

    def lines(self, readings: Readings) -> Iterator[MonthlyLine]:
        months = readings.months
        per_h = sum(farm.capacity_kw * farm.output_per_kw * farm.price_per_kwh for farm in self.farms)
        lines: dict[str, Floats] = {
            ENERGY: -readings.total(CREDIT),
            GENERATION: np.bincount(months.of_step, per_h * months.step_h, len(months)).astype(float),
            WHEELING: readings.total(WHEELING),
        }
        for key, amounts in self._bank_lines(readings, self.mean_prices(readings)) if self.bank else ():
            lines[key] = lines.get(key, 0.0) + amounts
        yield from lines.items()

    def worth(self, readings: Readings) -> Mapping[str, Floats]:
        ones = np.ones(len(readings.months))
        worth = {CREDIT: (_TRACE - 1) * ones, WHEELING: ones}
        if self.bank is None:
            return worth
        prices, covered = self.mean_prices(readings), self.covered_shares(readings)

        def cost(at: Readings) -> Floats:
            return np.asarray(sum(amounts for _, amounts in self._bank_lines(at, prices)))

        by_bank = {}
        for name in (each.name for each in self.registers() if not each.is_money):
            more = NUDGE * np.abs(readings.total(name)) + 1
            by_bank[name] = (cost(readings.plus({name: more})) - cost(readings)) / more
        for slot in range(len(prices)):  # a kWh dearer than the mean raises what the bank is worth
            by_bank[self.register(UNPAID, slot)] = -covered[slot]
            by_bank[self.register(UNPAID_KWH, slot)] += covered[slot] * prices[slot]
        return worth | {name: (1 - _TRACE) * each for name, each in by_bank.items()}

    def worth_if_none_lapses(self, readings: Readings) -> Mapping[str, Floats]:
        """The same for banks that are drawn to the last kWh."""
        worth = {name: each * (name in (CREDIT, WHEELING)) for name, each in self.worth(readings).items()}
        for slot, prices in enumerate(self.mean_prices(readings) if self.bank else ()):
            assert self.bank
            worth[self.register(BANKED_KWH, slot)] = self.bank.keeps * (self.banked_wheeling_per_kwh - prices)
        return worth

    @cached_property
    def price_ranges(self) -> Floats:
        """By slot of the bank, its lowest price and its highest."""
        slots = range(len(self.bank.names) if self.bank else 0)
        own = (self.price_per_kwh[self.slot == slot] for slot in slots)
        return np.array(
            [(each.min(), each.max()) if len(each) else (np.inf, -np.inf) for each in own]
        ).reshape(-1, 2)

    def approximation(self) -> str:
        if (bank := self.bank) is None:
            return ""
        lowest, highest = self.price_ranges.T
        doubts = {
            "value banked energy at the mean price that they expect in its slot": (highest > lowest).any(),
            "expect the banks to be shared out in the cheapest way": any(
                len(each) > 2 for each in bank.draws_on
            ),
            "expect no energy to be drawn that is worth more if it lapses": (
                bank.keeps * (lowest - self.banked_wheeling_per_kwh) < bank.lapsed_price_per_kwh
            ).any(),
        }
        found = " and ".join(words for words, holds in doubts.items() if holds)
        return found and f"Plans {found}. The bill is exact."

    def known_for(self, days: int, axis: TimeAxis) -> Self:
        return (
            replace(self, price_per_kwh=similar_day_forecast(self.price_per_kwh, axis, days))
            if self.is_spot
            else self
        )

    def in_money(self, convert: Convert) -> Self:
        farms = tuple(
            replace(f, price_per_kwh=convert(f.price_per_kwh), wheeling_per_kwh=convert(f.wheeling_per_kwh))
            for f in self.farms
        )
        bank = self.bank and replace(self.bank, lapsed_price_per_kwh=convert(self.bank.lapsed_price_per_kwh))
        return replace(super().in_money(convert), farms=farms, bank=bank)

    def over(self, span: slice) -> Self:
        farms = (
            replace(f, output_per_kw=f.output_per_kw[span], price_per_kwh=f.price_per_kwh[span])
            for f in self.farms
        )
        return replace(super().over(span), farms=tuple(farms))

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        for farm in self.farms:
            yield (
                farm.name,
                f"{farm.capacity_kw:,.10g} kW off site at {farm.price_per_kwh.mean():.4g} {currency}/kWh, with "
                f"{farm.losses:.1%} lost and {farm.wheeling_per_kwh:g} {currency}/kWh for wheeling",
            )
        if bank := self.bank:
            cap = (
                "" if bank.max_share_of_use is None else f", up to {bank.max_share_of_use:.0%} of its import"
            )
            lapses = (
                f"is paid {bank.lapsed_price_per_kwh:g} {currency}/kWh"
                if bank.lapsed_price_per_kwh
                else "lapses"
            )
            yield (
                "Bank",
                f"Keeps {bank.keeps:.0%} for the month{cap}, by slot: {', '.join(bank.names)}. The rest {lapses}",
            )
