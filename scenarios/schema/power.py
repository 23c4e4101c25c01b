"""The `pv` and `grid` blocks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.schema.base import (
    Block,
    ClockTime,
    Count,
    Flag,
    Fraction,
    Hours,
    Moment,
    Monthly,
    NonNegative,
    Number,
    Positive,
    Whole,
    either,
    listed,
    require_one,
)
from scenarios.schema.series import ZERO, FileForm, Files, Months, Series, When

DayType = Literal["sunny", "cloudy", "overcast"]
DAY_PEAKS: Mapping[DayType, float] = {"sunny": 1.0, "cloudy": 0.75, "overcast": 0.48}
"""Output as a share of a clear day's, after Li, Zheng and Liao (2026), Table 1."""


def check_shares(shares: Mapping[DayType, float] | None) -> None:
    """Raise unless the day types' shares add up to 1."""
    if shares is not None and abs(sum(shares.values()) - 1) > 1e-6:
        raise ValueError(f"day_shares add up to {sum(shares.values()):g}. Make that 1.")


class Site(Block):
    """Where the PV stands."""

    latitude_deg: Annotated[Number, Field(ge=-90, le=90)]
    """North is positive."""
    longitude_deg: Annotated[Number, Field(ge=-180, le=180)]
    """East is positive."""
    altitude_m: Annotated[Number, Field(ge=-500, le=9000)] = 0
    """Height above the sea."""


class WeatherFile(FileForm):
    """A file of weather or of PV output. Give its name, a list of names, or these keys."""

    file: Files
    """One file, or one for each year. `pvlib:NAME` names one that pvlib installs."""
    capacity_kw: Positive | None = None
    """For a file of PV output: the nameplate of the array that gave it. Needed if the file does not state it."""
    shift_min: Annotated[Number, Field(ge=-1440, le=1440)] = 0
    """Minutes added to the file's times. Weather that runs 80 minutes late needs -80."""

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | list) else given


class PvSpec(Block):
    """The PV plant. Its output comes from one of `output_per_kw`, `weather`, `days` and `day_shares`."""

    capacity_kw: NonNegative = 0
    """DC nameplate."""
    output_per_kw: Series | None = None
    """AC output per kW of nameplate."""
    weather: WeatherFile | None = None
    days: Annotated[tuple[DayType, ...], BeforeValidator(listed), Field(min_length=1)] | None = None
    """Day types at `site`, repeated through the run: 1, 0.75 and 0.48 of a clear day's output."""
    day_shares: Mapping[DayType, Fraction] | None = None
    """The share of each day type in every month at `site`. The seed sets their order."""
    monthly_yield_kwh_per_kw: Monthly | None = None
    """With day types: the yield of each month, January first. To match it, the dull days are dimmed or brightened
    first."""
    site: Site | None = None
    """Needed for day types, and for a weather file that names no place."""
    tilt_deg: Annotated[Number, Field(ge=0, le=90)] = 0
    """The angle of the modules from the horizontal."""
    azimuth_deg: Annotated[Number, Field(ge=0, le=360)] = 180
    """The direction that the modules face; 180 is south."""
    losses: Annotated[Number, Field(ge=0, lt=1)] = 0
    """The share of DC energy lost to soiling, wiring and the like; 0.14 is usual."""
    dc_ac_ratio: Annotated[Number, Field(ge=0.5, le=3)] = 1
    """The DC nameplate divided by the inverters' AC rating."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        require_one(self, "output_per_kw", "weather", "days", "day_shares")
        has_day_types = self.days is not None or self.day_shares is not None
        if has_day_types and self.site is None:
            raise ValueError("day types need a place. Add site: {latitude_deg: …, longitude_deg: …}.")
        check_shares(self.day_shares)
        if self.monthly_yield_kwh_per_kw and not has_day_types:
            raise ValueError("monthly_yield_kwh_per_kw applies to day types only. Remove it.")
        return self


class DemandTier(Block):
    """A tier of a demand charge: the part of the peak above `over_kw` has its own rate."""

    over_kw: NonNegative
    """The peak at which this tier begins."""
    per_kw_month: NonNegative
    """The monthly charge for each kW in this tier."""


class Contract(Block):
    """The demand that the plant has contracted for. With `power_factor`, it is in kVA."""

    demand_kw: Positive
    """The contract demand."""
    min_billed_share: Fraction = 0
    """The demand charge is paid on at least this share of the contract demand."""
    excess_per_kw_month: NonNegative = 0
    """An extra charge for each kW by which the month's peak exceeds the contract demand."""
    tolerance: Fraction = 0
    """The share by which the peak may pass the contract demand without that charge. Past it, the charge is paid on
    every kW above the contract demand."""


class DemandCharge(When):
    """A charge on each month's or each year's highest import within some hours."""

    per_kw_month: NonNegative | None = None
    """The charge for each kW of the month's peak."""
    per_kw_year: NonNegative | None = None
    """Or that for each kW of the calendar year's peak, pro rata by days."""
    contract: Contract | None = None
    """A contract demand for these hours."""
    also: tuple[When, ...] = ()
    """Further hours that share the same peak, such as other hours at weekends."""
    tiers: tuple[DemandTier, ...] = ()
    """Other rates for the part of the peak above given levels."""

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        require_one(self, "per_kw_month", "per_kw_year")
        if self.tiers and self.per_kw_month is None:
            raise ValueError("tiers have monthly rates. Give per_kw_month, or remove them.")
        return self


class Ratchet(Block):
    """A floor under the peak that `demand_charge_per_kw_month` is paid on."""

    share: Fraction
    """The billed peak is at least this share of the highest peak in the earlier months."""
    lookback_months: Annotated[Count, Field(ge=1, le=60)] = 11
    """How many earlier months count."""
    months: Months = ()
    """The calendar months whose peaks count. Default: all."""
    prior_peak_kw: NonNegative = 0
    """The highest peak from before the run that still counts. It is taken to lie in the month before the run."""


class PeakAlert(Block):
    """A warning that one of the grid's peaks may come."""

    start: Moment
    """When it begins, in local time."""
    hours: Annotated[Hours, Field(gt=0)]
    """How long it lasts."""
    chance: Fraction
    """The chance that a peak falls in those hours."""
    notice_h: Hours | None = None
    """How long before its start it becomes known. Default: it is known from the start of the run."""


class CoincidentPeaksSpec(Block):
    """A charge on the plant's import during the grid's own highest hours of the year. Plans see only the alerts."""

    per_kw_year: NonNegative
    """The charge for each kW of the plant's mean import in those peaks."""
    count: Annotated[Whole, Field(ge=1, le=100)]
    """How many peaks a year has. Each bills its share of the charge in full, however short the run."""
    peaks: Annotated[tuple[Moment, ...], BeforeValidator(listed)] = ()
    """When each began, in local time."""
    peak_minutes: Annotated[Whole, Field(ge=1, le=240)] = 60
    """How long one lasts."""
    alerts: Annotated[tuple[PeakAlert, ...], BeforeValidator(listed)] = ()


class EnergyTier(Block):
    """One block of a month's energy. It ends at the lower of its two limits, and the last block has none."""

    price_per_kwh: Number
    """The price of the energy in this block."""
    up_to_kwh: NonNegative | None = None
    """The month's energy at which it ends."""
    up_to_kwh_per_kw: NonNegative | None = None
    """Where it ends in hours of use: the month's kWh for each kW of the month's peak."""
    daily: Flag = False
    """Whether its limits are per day, and so are multiplied by the days of the month."""


class TieredPrice(When):
    """Tiers for some hours. The month's whole energy sets the tiers, and these hours take their share of each."""

    tiers: Annotated[tuple[EnergyTier, ...], Field(min_length=1, max_length=30)]
    """The blocks in order, from the month's first kWh up."""


TARIFF_KEYS = (
    "demand_charge_per_kw_month",
    "demand_charges",
    "demand_tiers",
    "tiered_prices",
    "fixed_charge_per_month",
    "minimum_charge_per_month",
    "minimum_charge_per_year",
)
"""What `urdb` gives beside the price."""


def _for_each_month(given: Any) -> Any:
    """Let one list of tiers stand for all months."""
    return (
        given if given and isinstance(given, list | tuple) and isinstance(given[0], list | tuple) else [given]
    )


class GridSpec(Block):
    """The grid connection and its tariff. Monthly charges are pro rata by days for a month partly in the run."""

    price_per_kwh: Series | None = None
    """The price of imported energy. It may be negative."""
    prices_published_at: ClockTime | None = None
    """The local time at which the next day's prices are published, such as `"13:00"`. Plans forecast the prices that
    are not yet published. It applies to import and export prices from a file or an hourly list. Default: all prices are
    known from the start."""
    urdb: str | None = None
    """In place of the price and the charges: one rate of the OpenEI Utility Rate Database, as JSON."""
    supply_price_per_kwh: Series | None = None
    """With `urdb`: a supplier's price, added to that of a rate that covers delivery only."""
    tiered_prices: Annotated[tuple[TieredPrice, ...], BeforeValidator(listed)] = ()
    """Prices by blocks of the month's energy, on top of any `price_per_kwh`. The first whose hours match applies."""
    demand_charge_per_kw_month: Annotated[tuple[NonNegative, ...], BeforeValidator(listed)] = (0,)
    """The charge on each month's highest import. One number, or twelve with January first."""
    demand_charges: tuple[DemandCharge, ...] = ()
    """Time-of-use demand charges, paid on top of `demand_charge_per_kw_month`."""
    demand_tiers: Annotated[tuple[tuple[DemandTier, ...], ...], BeforeValidator(_for_each_month)] = ((),)
    """Rates that replace `demand_charge_per_kw_month` for the part of the peak above given levels. One list, or one for
    each of the twelve months."""
    demand_charge_per_kw_year: NonNegative = 0
    """The charge on each calendar year's highest import, pro rata by days."""
    contract: Contract | None = None
    coincident_peaks: CoincidentPeaksSpec | None = None
    billing_day: Annotated[Whole, Field(ge=1, le=31)] = 1
    """The day of the month on which each bill begins. Every monthly peak, tier, minimum and bank follows it."""
    power_factor: Annotated[Number, Field(ge=0.1, le=1)] = 1
    """Set it if demand is billed and contracted in kVA. The kVA are the kW divided by this factor."""
    demand_window_minutes: Annotated[Whole, Field(ge=1, le=60)] | None = None
    """The interval over which the meter averages demand. It may differ from `time.step_minutes`, but one of the two
    must be a multiple of the other. Default: that of the `urdb` rate, or else one step."""
    ratchet: Ratchet | None = None
    """With `urdb`, this replaces the rate's own ratchet, which knows no peak from before the run."""
    fixed_charge_per_month: NonNegative = 0
    """A monthly charge that does not depend on the import."""
    minimum_charge_per_month: NonNegative = 0
    """The least that a month's bill from the grid comes to."""
    minimum_charge_per_year: NonNegative = 0
    """The least that a calendar year's bill from the grid comes to."""
    import_limit_kw: Annotated[
        NonNegative | Series | None, either(Series, NonNegative | None, (dict, list))
    ] = None
    """The most that may be imported. A single number over 0 is a limit by contract, and exceeding it is a violation. A
    series, or 0 for no grid, is all that the grid can deliver, and machines trip to stay within it. Hours that no
    period covers have no limit."""
    export_limit_kw: NonNegative = 0
    """The most that may be exported."""
    export_price_per_kwh: Series = ZERO
    """What exported energy earns."""
    export_scheme: Literal["net_metering", "net_billing"] | None = None
    """Under `net_metering`, exports earn the import price, and credits offset energy charges. Under `net_billing`
    they earn `export_price_per_kwh`, and offset the whole bill. What is left is carried to the next month, and
    lapses after twelve months of the run. Default: exports are paid out."""
    credits_may_exceed_bill: Flag = False
    """Whether export credits that exceed the bill are paid out."""
    curtailment_penalty_per_kwh: NonNegative = 0
    """The cost of PV energy that is available and not used."""
    co2_kg_per_kwh: NonNegative | None = None
    """The emissions of imported energy. Default: they are not counted."""

    @model_validator(mode="after")
    def _check_tariff(self) -> Self:
        if self.urdb or not self.tiered_prices:
            require_one(self, "price_per_kwh", "urdb")
        if len(self.demand_tiers) not in (1, 12):
            raise ValueError("demand_tiers takes one list, or twelve. Give one for each month.")
        if self.export_scheme == "net_metering" and "export_price_per_kwh" in self.model_fields_set:
            raise ValueError(
                "under net_metering, exports earn the import price. Remove export_price_per_kwh."
            )
        if (
            self.contract
            and self.contract.min_billed_share
            and not (self.urdb or any(self.demand_charge_per_kw_month))
        ):
            raise ValueError("contract.min_billed_share acts on demand_charge_per_kw_month. Add that charge.")
        if self.urdb and (twice := [key for key in TARIFF_KEYS if key in self.model_fields_set]):
            raise ValueError(f"urdb gives the whole tariff. Remove {' and '.join(twice)}.")
        if self.supply_price_per_kwh and not self.urdb:
            raise ValueError("supply_price_per_kwh is added to a urdb rate. Put it into price_per_kwh.")
        if len(self.demand_charge_per_kw_month) not in (1, 12):
            raise ValueError(
                "demand_charge_per_kw_month takes one number, or twelve. Give one for each month."
            )
        if self.ratchet and not self.urdb and not any(self.demand_charge_per_kw_month):
            raise ValueError("a ratchet acts on demand_charge_per_kw_month. Add that charge, or remove it.")
        return self
