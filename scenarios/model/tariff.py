"""A case's terms with the grid: the tariff's components, and the limits of the connection."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints, Span, within
from scenarios.model.assets import PowerSource
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.base import Charge, Convert
from scenarios.model.charges.coincident_peaks import CoincidentPeaks
from scenarios.model.charges.energy import ENERGY, EXPORT_REVENUE, EnergyCharge
from scenarios.model.charges.meter import Meter, Months, Readings, Register, Totals, summed
from scenarios.model.charges.off_site import OffSite
from scenarios.model.charges.peaks import ChargeOnPeaks
from scenarios.model.charges.periods import DemandPeriod, billed_kw
from scenarios.model.charges.settlement import Settlement
from scenarios.model.day_ahead import publication_steps
from scenarios.model.merit_order import MeritOrder, with_reserve
from scenarios.schema.power import Ratchet


class Prices(NamedTuple):
    """By step, what one more imported kWh costs, and what one more exported kWh earns."""

    import_per_kwh: Floats
    export_per_kwh: Floats
    credited_per_kwh: Floats
    """The cost of an imported kWh while power from elsewhere still covers it. Without any, that of every other."""

    @property
    def least_per_kwh(self) -> Floats:
        """Of any import."""
        return np.minimum(self.import_per_kwh, self.credited_per_kwh)


class Heeded(NamedTuple):
    """What the merit order counts on. At a kink of the bill, the price that is expected can lead it far astray."""

    imports: float = 1.0
    """The share of the import price. A minimum charge can make it worth nothing."""
    exports: float = 1.0
    """The share of the export price. So can a cap on credits."""
    lapses: bool = True
    """Whether import is free where banked energy is expected to lapse. Acting on that can take far more than lapses."""


class Paid(NamedTuple):
    """What is billed anyway, beside the steps of the case. Arrays are by month."""

    totals: Totals
    lines: Mapping[str, Floats]
    """For the peaks so far."""


@dataclass(frozen=True, eq=False)
class Tariff:
    """The bill is the sum of the charges' lines, as the settlement leaves it."""

    charges: tuple[Charge, ...]
    settlement: Settlement | None
    months: Months
    import_limit_kw: Floats
    """By step. Infinite where there is none."""
    limit_trips: bool
    """Whether the grid cannot deliver more than that limit. Otherwise passing it is only a violation."""
    export_limit_kw: float
    curtailment_penalty_per_kwh: float
    co2_kg_per_kwh: float | None
    ratchet: Ratchet | None
    contract_floor_kw: float
    """What a contract bills at the least."""
    demand_window_minutes: int
    """The meter's interval, over which demand is averaged."""
    published_minute: int | None
    """The minute of the day at which the next day's spot prices become known. None if all are known."""
    power_factor: float = 1.0
    """For reports only: the charges have already been converted from kVA to kW."""
    paid: Paid | None = None
    """With it, the bill is only what the case's steps add to that."""
    expected: Meter | None = None
    """Unless the tariff is linear: how the run is expected to turn out, which sets its marginal prices."""
    heeded: Heeded = Heeded()  # noqa: RUF009 (a tuple)

    @cached_property
    def is_linear(self) -> bool:
        """Whether the next kWh and the next kW cost the same, whatever the month has run up."""
        return self.settlement is None and all(charge.is_linear for charge in self.charges)

    @cached_property
    def registers(self) -> dict[str, Register]:
        return {register.name: register for charge in self.charges for register in charge.registers()}

    @cached_property
    def demand_periods(self) -> tuple[DemandPeriod, ...]:
        return tuple(period for charge in self.charges for period in charge.demand_periods())

    @property
    def coincident_peaks(self) -> CoincidentPeaks | None:
        return next((charge for charge in self.charges if isinstance(charge, CoincidentPeaks)), None)

    @property
    def off_site(self) -> OffSite | None:
        return next((charge for charge in self.charges if isinstance(charge, OffSite)), None)

    @cached_property
    def arriving_kw(self) -> Floats:
        """By step, the power from elsewhere. A grid that is down brings none."""
        return np.where(self.import_limit_kw > 0, self.off_site.arriving_kw if self.off_site else 0.0, 0.0)

    def totals(self, span: slice, import_kwh: Floats, export_kwh: Floats) -> Totals:
        """What that energy in the steps of `span` adds to each register."""
        arriving_kwh = self.arriving_kw[span] * self.months.step_h
        credited_kwh = import_kwh.clip(0, arriving_kwh)
        kwh = {
            "import": import_kwh,
            "export": export_kwh,
            "credited": credited_kwh,
            "surplus": arriving_kwh - credited_kwh,
        }
        return {
            name: np.bincount(
                self.months.of_step[span],
                sum(per_kwh[span] * kwh[flow] for flow, per_kwh in register.weights()),
                len(self.months),
            ).astype(float)
            for name, register in self.registers.items()
        }

    def totals_on(self, meter: Meter, span: slice = slice(None)) -> Totals:
        """The same for a meter of the whole run."""
        return self.totals(span, *(kw[span] * meter.axis.step_h for kw in (meter.import_kw, meter.export_kw)))

    def readings(self, totals: Totals, peaks_kw: Sequence[float]) -> Readings:
        """With what is billed anyway."""
        by_label = {period.label: kw for period, kw in zip(self.demand_periods, peaks_kw, strict=False)}
        return Readings(self.months, summed(totals, self.paid.totals if self.paid else {}), by_label)

    def read(self, meter: Meter) -> Readings:
        """The same from the meter."""
        return self.readings(self.totals_on(meter), [period.peak_kw(meter) for period in self.demand_periods])

    def charged(self, readings: Readings) -> dict[str, Floats]:
        """By line and month, before the settlement."""
        lines = (dict([line]) for charge in self.charges for line in charge.lines(readings))
        return summed(*lines, self.paid.lines if self.paid else {})

    def billed(self, readings: Readings) -> dict[str, Floats]:
        """By line and month."""
        lines = self.charged(readings)
        return lines | (self.settlement.lines(lines, self.months) if self.settlement else {})

    def added(self, readings: Readings) -> dict[str, Floats]:
        """The same, less what is billed anyway."""
        anyway = self.billed(self.readings({}, ())) if self.paid else {}
        return {key: amounts - anyway.get(key, 0.0) for key, amounts in self.billed(readings).items()}

    def by_month(self, meter: Meter) -> dict[str, Floats]:
        """The grid's bill: by line, the amount in each month of the run."""
        return self.added(self.read(meter))

    def added_by_peaks(self, meter: Meter) -> float:
        """The part of that bill which the peaks on `meter` add, through whatever charge."""
        readings = self.read(meter)
        with_them, without = (self.billed(each) for each in (readings, replace(readings, peaks_kw={})))
        return float(sum((with_them[key] - without[key]).sum() for key in with_them))

    def billed_kw(self, peaks_kw: Sequence[float]) -> list[float]:
        """By demand period, what is billed at these peaks."""
        return billed_kw(self.demand_periods, peaks_kw)

    def with_charge(self, old: Charge, new: Charge) -> "Tariff":
        """With one charge in place of another."""
        return replace(self, charges=tuple(new if each is old else each for each in self.charges))

    def with_periods(self, change: Callable[[DemandPeriod], DemandPeriod]) -> "Tariff":
        """With each demand period changed."""
        charges = (
            replace(each, periods=tuple(map(change, each.periods)))
            if isinstance(each, ChargeOnPeaks)
            else each
            for each in self.charges
        )
        return replace(self, charges=tuple(charges))

    def expecting(self, meter: Meter) -> "Tariff":
        """With the marginal prices that hold if the run turns out as on `meter`."""
        readings = self.read(meter)
        return replace(self, charges=tuple(each.expecting(readings) for each in self.charges), expected=meter)

    @cached_property
    def worth(self) -> Totals:
        """By register and month, what one more unit adds to the charges, before the settlement."""
        readings = self.read(self.expected) if self.expected else self.readings({}, ())
        return summed(*(charge.worth(readings) for charge in self.charges))

    def prices_at(self, worth: Totals) -> Prices:
        """Where each register has that worth."""
        return self._prices_of(self.charges, worth)

    def _prices_of(self, charges: Iterable[Charge], worth: Totals) -> Prices:
        """No price tells of a charge that is known only afterwards."""
        steps = len(self.import_limit_kw)
        per_kwh: dict[str, Floats] = defaultdict(lambda: np.zeros(steps))
        for register in (each for charge in charges for each in charge.known_at(steps).registers()):
            for flow, weight in register.weights():
                per_kwh[flow] += worth[register.name][self.months.of_step] * weight
        covered = (per_kwh["credited"] - per_kwh["surplus"]) * (self.arriving_kw > 0)
        return Prices(per_kwh["import"], 0.0 - per_kwh["export"], per_kwh["import"] + covered)

    @cached_property
    def listed_price_per_kwh(self) -> Floats:
        """The tariff's own price of import, without what alerts and banks make of it."""
        return self._prices_of((each for each in self.charges if each.IS_LISTED), self.worth).import_per_kwh

    @cached_property
    def prices(self) -> Prices:
        """Before the settlement."""
        return self.prices_at(self.worth)

    @cached_property
    def prices_if_none_lapses(self) -> Prices:
        """The same where every banked kWh is needed."""
        if not (self.off_site and self.expected):
            return self.prices
        return self.prices_at({**self.worth, **self.off_site.worth_if_none_lapses(self.read(self.expected))})

    @property
    def price_per_kwh(self) -> Floats:
        return self.prices.import_per_kwh

    @property
    def export_price_per_kwh(self) -> Floats:
        return self.prices.export_per_kwh

    @cached_property
    def export_limits_kw(self) -> Floats:
        """By step. A grid that is down takes nothing."""
        return np.where(self.import_limit_kw > 0, float(self.export_limit_kw), 0.0)

    @property
    def limits_import(self) -> bool:
        return bool(np.isfinite(self.import_limit_kw).any())

    @property
    def spot_prices(self) -> tuple[str, ...]:
        """The names of those of its two price arrays that follow a market."""
        spot = {charge.key for charge in self.charges if isinstance(charge, EnergyCharge) and charge.is_spot}
        names = {ENERGY: "price_per_kwh", EXPORT_REVENUE: "export_price_per_kwh"}
        return tuple(name for key, name in names.items() if key in spot)

    def without_grid(self, spans: Iterable[Span]) -> "Tariff":
        """With no import and no export in those steps."""
        down = within(spans, len(self.import_limit_kw))
        return (
            replace(self, import_limit_kw=np.where(down, 0.0, self.import_limit_kw)) if down.any() else self
        )

    def merit_order(
        self, span: slice, sources: Sequence[PowerSource], prices: Prices | None = None
    ) -> MeritOrder:
        """The grid in the steps of `span`, beside `sources` that cover just those steps."""
        heeded = Heeded() if prices else self.heeded
        import_per_kwh, export_per_kwh, credited_per_kwh = prices or (
            self.prices if heeded.lapses else self.prices_if_none_lapses
        )
        return MeritOrder(
            [source for source in with_reserve(sources) if source.flexible_kw.any()],
            heeded.imports * import_per_kwh[span],
            heeded.exports * export_per_kwh[span],
            self.import_limit_kw[span],
            self.export_limits_kw[span],
            self.arriving_kw[span],
            heeded.imports * credited_per_kwh[span],
        )

    def publication_steps(self, axis: TimeAxis) -> Ints:
        """For each day of the run, the first step that begins with its prices known."""
        return publication_steps(self.published_minute if self.spot_prices else None, axis)

    @cached_property
    def notice_steps(self) -> Ints:
        """In order, those of all its charges."""
        return np.unique(np.concatenate([charge.notice_steps() for charge in self.charges]))

    def known_at(self, step: int, axis: TimeAxis) -> "Tariff":
        """With a forecast in place of each price that is not published when `step` begins, and no later notice."""
        days = int(np.searchsorted(self.publication_steps(axis), step, side="right"))
        if days == axis.days and not len(self.notice_steps):
            return self
        if (news := (days, int(np.searchsorted(self.notice_steps, step, side="right")))) not in self._known:
            charges = (each.known_for(days, axis) if days < axis.days else each for each in self.charges)
            self._known.clear()
            self._known[news] = replace(self, charges=tuple(each.known_at(step) for each in charges))
        return self._known[news]

    @cached_property
    def _known(self) -> dict[tuple[int, int], "Tariff"]:
        """The last that was asked for. Planners keep their work while they get the same one."""
        return {}

    def totals_in_money(self, totals: Totals, convert: Convert) -> Totals:
        """In another unit of money."""
        return {
            name: convert(each) if self.registers[name].is_money else each for name, each in totals.items()
        }

    def in_money(self, convert: Convert) -> "Tariff":
        """In another unit of money."""
        paid = self.paid and Paid(
            self.totals_in_money(self.paid.totals, convert),
            {key: convert(amounts) for key, amounts in self.paid.lines.items()},
        )
        return replace(
            self,
            charges=tuple(charge.in_money(convert) for charge in self.charges),
            settlement=self.settlement and self.settlement.in_money(convert),
            paid=paid,
            curtailment_penalty_per_kwh=convert(self.curtailment_penalty_per_kwh),
        )

    def over(self, span: slice, axis: TimeAxis) -> "Tariff":
        """For a run of those steps only."""
        return replace(
            self,
            charges=tuple(charge.over(span) for charge in self.charges),
            months=Months.of(axis.over(span)),
            import_limit_kw=self.import_limit_kw[span],
            paid=None,
            expected=self.expected and self.expected.over(span),
        )

    def added_in(self, span: slice) -> "Tariff":
        """What those steps add to a bill that is paid anyway. The later steps of their months go as expected."""
        own, paid = self.months.touched_by(span), self.paid or Paid({}, {})
        later = self.totals_on(self.expected, slice(span.stop, None)) if self.expected else {}
        parts = summed(paid.totals, later), paid.lines
        return replace(
            self,
            charges=tuple(charge.added_in(span) for charge in self.charges),
            months=self.months.over(span),
            import_limit_kw=self.import_limit_kw[span],
            paid=Paid(*({name: each[own] for name, each in part.items()} for part in parts)),
            expected=self.expected and self.expected.over(span),
        )
