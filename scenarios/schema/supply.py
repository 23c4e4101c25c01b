"""The `generators` and `renewables` blocks."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.schema.base import (
    Block,
    Flag,
    Fraction,
    Hours,
    NonNegative,
    Number,
    Positive,
    Text,
    listed,
    require_both,
)
from scenarios.schema.plant import Initially, StopSpec
from scenarios.schema.series import ZERO, Series, When


class GeneratorSpec(Block):
    """Captive coal, a gas engine or a diesel set. It is off, or gives between `min_kw` and `max_kw`."""

    max_kw: Positive
    """Its highest output, after its own use."""
    min_kw: NonNegative = 0
    """Its minimum load. Output that nothing can take is dumped, and its cost is still paid."""
    cost_per_kwh: Series
    """Fuel and other running costs."""
    must_run: Flag = False
    """Whether it has to be on at all times outside its stops."""
    start_cost: NonNegative = 0
    """The cost of each start."""
    min_on_h: Hours = 0
    """The shortest run."""
    min_off_h: Hours = 0
    """The shortest pause."""
    initially: Initially | None = None
    """Its state at the start of the run. Default: on if it must run, and off if not, for longer than its minimum
    time."""
    stops: tuple[StopSpec, ...] = ()
    """Planned stops."""
    mtbf_h: Positive | None = None
    """Mean calendar time from a repair to the next failure. Used when `uncertainty.breakdowns` is on."""
    mttr_h: Positive | None = None
    """Mean time to repair."""
    co2_kg_per_kwh: NonNegative | None = None
    """Its emissions for each kWh that it generates."""
    reserve_share_of_pv: Fraction = 0
    """Spinning reserve: it keeps spare capacity for this share of the PV in use, and PV beyond that is curtailed. If
    several generators have this key, their spare capacity together covers the highest of their shares."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_both(self, "mtbf_h", "mttr_h")
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw must not exceed max_kw ({self.max_kw:,.10g}). Lower it.")
        if self.initially and self.initially.product:
            raise ValueError("a generator has no products. Remove initially.product.")
        return self


class BankSlot(When):
    """Hours whose surplus is banked together, and set against the import in the same hours."""

    name: Text | None = None
    """What `draws_on` and state files call it. Default: `slot_1` and so on. All other hours are the slot `other`."""


class BankSpec(Block):
    """The grid keeps a surplus until the end of the bill's month."""

    keeps: Fraction = 1
    """The share of a banked kWh that can be drawn."""
    slots: Annotated[tuple[BankSlot, ...], BeforeValidator(listed), Field(max_length=12)] = ()
    """They may not overlap. Default: one slot for all hours."""
    draws_on: Mapping[Text, Annotated[tuple[Text, ...], BeforeValidator(listed)]] = {}
    """By slot, the other slots whose banks it may draw on after its own, such as `other: [peak]`."""
    max_share_of_use: Fraction | None = None
    """The most that can be banked in a month, as a share of that month's metered import. Default: no limit."""
    lapsed_price_per_kwh: NonNegative = 0
    """What the grid pays for a kWh of surplus that is never drawn."""


class OffSiteSpec(Block):
    """The source stands elsewhere, and the grid credits what arrives against the metered import in each step."""

    losses: Annotated[Number, Field(ge=0, lt=1)] = 0
    """The share of the generation that never arrives."""
    wheeling_per_kwh: NonNegative = 0
    """The charge on each kWh that is credited, at once or from the bank."""
    bank: BankSpec | None = None
    """Default: a surplus lapses at once. Sources that have a bank share one, so give them the same."""


class RenewableSize(Block):
    """It lets `size` choose the capacity, which then ignores `capacity_kw`."""

    max_kw: Positive
    """The most that can be had."""
    cost_per_kw: NonNegative = 0
    """The investment, where the plant owns it. It is taxed, written off and financed as the PV is."""
    om_per_kw_year: NonNegative = 0
    """Its operation and maintenance in the first year."""
    degradation_per_year: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    """The share of output lost each year. Default: the PV's if it has the output of the `pv` block, and else none."""


class RenewableSpec(Block):
    """Wind, PV that is already built, or power bought from elsewhere. It may be curtailed."""

    capacity_kw: NonNegative
    """Nameplate."""
    output_per_kw: Series | None = None
    """Output per kW of nameplate. Default: that of the `pv` block, as for an array that stands beside the new one."""
    price_per_kwh: Series = ZERO
    """The price of the energy that is used or exported. Leave it at 0 for a source that the plant owns."""
    take_or_pay: Flag = False
    """Whether the price is paid on all that is available. Off site it always is."""
    off_site: OffSiteSpec | None = None
    size: RenewableSize | None = None
