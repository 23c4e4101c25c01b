"""The state file of `plan`: the plant as it stands, and the newest forecasts."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, PrivateAttr, TypeAdapter, model_validator

from scenarios.errors import KeyPath, locate
from scenarios.limits import MAX_DAYS
from scenarios.schema.base import Block, Count, Day, Flag, Hours, Moment, NonNegative, Number, Text, listed
from scenarios.schema.series import Series


class Percent(NamedTuple):
    """Of a silo's capacity."""

    value: float


def _level(given: Any) -> float | Percent:
    if isinstance(given, str) and (match := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?[%％]", given)):
        return Percent(float(match[1]))
    return TypeAdapter(NonNegative).validate_python(given)


class MachineNow(Block):
    """A machine or a generator, as it stands."""

    running: Flag | None = None
    """Whether it is on. Default: on if it must run and is neither down nor in a block of its quota,
    and off in all other cases."""
    for_h: Hours | None = None
    """How long it has been on, or off. Default: for longer than its minimum time."""
    product: Text | None = None
    """The product that it makes, or made last. Default: its first."""
    mode: Text | None = None
    """The mode in which it runs. Default: normal running."""
    starts_today: Annotated[Count, Field(le=1000)] = 0
    """Its starts since midnight."""
    down_until: Moment | None = None
    """When a repair or a stop that is under way will end."""
    stops_done: Annotated[tuple[Text, ...], BeforeValidator(listed)] = ()
    """The names of movable or recurring stops that have already been done in their present window."""
    quota_days_served: Annotated[Count, Field(le=MAX_DAYS)] | None = None
    """For a quota of stop days whose window has begun: the days of its blocks that have ended. Default: none since
    the scenario's start."""
    quota_block_since: Day | None = None
    """The first day of the quota's block that is under way."""

    @model_validator(mode="after")
    def _check_down(self) -> Self:
        if self.running and self.down_until:
            raise ValueError("it cannot be running and down. Set running: false, or remove down_until.")
        if self.running and self.quota_block_since:
            raise ValueError(
                "it cannot be running in a block of its quota. Set running: false, or remove quota_block_since and "
                "add that block's days to quota_days_served."
            )
        return self


class Load(Block):
    """Material on its way to a silo."""

    tonnes: NonNegative
    """How much."""
    in_h: Hours = 0
    """The hours until it arrives."""


class Forecasts(Block):
    """Forecasts that replace the scenario's series. A file applies wherever it has values. A number, a list or periods
    apply to the plan's hours."""

    pv_kw: Series | None = None
    """The output that the PV can give."""
    price_per_kwh: Series | None = None
    """Prices in place of `grid.price_per_kwh`, or of `grid.supply_price_per_kwh`. That key's `adder_per_kwh` still
    applies."""
    demand_t_per_h: Mapping[str, Series] = {}
    """Orders, by silo."""


class State(Block):
    """The plant at one moment. What is left out is assumed, and listed in the results."""

    time: Moment
    """Local time, within the scenario's run."""
    silos_t: Mapping[str, Annotated[float | Percent, PlainValidator(_level)]]
    """The level of every silo: tonnes, or a share of its capacity such as `65%`."""
    machines: Mapping[str, MachineNow] = {}
    """The state of each machine and generator, under its name."""
    in_transit: Mapping[str, Annotated[tuple[Load, ...], BeforeValidator(listed)]] = {}
    """Material on its way, under the name of the silo that it will reach."""
    battery_kwh: NonNegative | None = None
    """The battery's charge. Default: the scenario's `initial_kwh`."""
    peak_kw: NonNegative | None = None
    """The month's highest import so far, over the meter's demand window. Default: 0."""
    time_of_use_peaks_kw: Annotated[tuple[NonNegative, ...], BeforeValidator(listed)] = ()
    """The month's highest import so far in the hours of each time-of-use demand charge that applies in this month,
    in the tariff's order. `--template` names their hours. Default: 0."""
    year_peak_kw: NonNegative | None = None
    """The calendar year's highest import so far. Default: `peak_kw`."""
    ratchet_peak_kw: NonNegative | None = None
    """The highest peak of the earlier months that a ratchet counts. Default: the ratchet's `prior_peak_kw`."""
    energy_kwh: Number | None = None
    """For a tariff with tiers: the month's import so far, less its export under net metering. Default: what the plant
    usually takes."""
    totals: Mapping[str, Number] = {}
    """For a tariff with tiers, a minimum charge or export credits: what else it has run up, such as the month's
    `energy` charges, its `export_revenue`, and the `credits_carried` into it. `--template` lists them. Default: what
    the plant usually runs up."""
    totals_from_day: Annotated[int, Field(ge=1, le=31)] = 1
    """The day of the bill from which `energy_kwh` and the month's `totals` count. Limits and minimum charges are pro
    rata from then. `plan` sets it where the scenario begins later than the bill."""
    stored_kwh: Mapping[str, NonNegative] = {}
    """The charge of any store other than the battery, under its name."""
    forecasts: Forecasts = Field(default_factory=Forecasts)

    _places: Mapping[KeyPath, str] = PrivateAttr(default_factory=dict)
    _warnings: tuple[str, ...] = PrivateAttr(default=())

    def locate(self, *path: str | int) -> str:
        """The start of a message about a key."""
        return locate(self._places, path)
