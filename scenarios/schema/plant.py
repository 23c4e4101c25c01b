"""The `plant` and `demand` blocks."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.errors import suggest
from scenarios.limits import MAX_DAYS, MAX_MACHINES, MAX_SILOS
from scenarios.schema.base import (
    Block,
    Count,
    Day,
    Flag,
    Hours,
    Moment,
    NonNegative,
    Positive,
    Text,
    Whole,
    listed,
    require_both,
    require_one,
)
from scenarios.schema.series import ZERO, Series, When

Kind = Literal["crusher", "raw_mill", "coal_mill", "kiln", "cement_mill"]
_PLAIN_COMMANDS = ("0", "1", "on", "off", "true", "false", "yes", "no")


class SiloSpec(Block):
    """A store of one material."""

    capacity_t: Positive
    """The most that it holds."""
    min_t: NonNegative = 0
    """Safety stock. Going under it is a violation, but material flows until the silo is empty."""
    initial_t: NonNegative = 0
    """The level at the start of the run."""
    final_t: NonNegative | None = None
    """The lowest level allowed at the end of the run. Default: `initial_t`. Lower it for a short run with a stop."""

    @model_validator(mode="after")
    def _fit_capacity(self) -> Self:
        over = [
            key for key in ("min_t", "initial_t", "final_t") if (getattr(self, key) or 0) > self.capacity_t
        ]
        if over:
            raise ValueError(
                f"{' and '.join(over)} must not exceed capacity_t ({self.capacity_t:,.10g} t). "
                "Lower the level or raise the capacity."
            )
        return self


class Initially(Block):
    """A machine's state at the start of the run."""

    running: Flag
    """Whether it is on."""
    for_h: Hours | None = None
    """How long it has been on, or off. Default: for longer than its minimum time."""
    product: Text | None = None
    """With `products`: the product that it is set up for. Default: the first."""


class StopSpec(Block):
    """A planned stop: on a fixed date (`start`), or free to be placed inside a window (`between`), or recurring
    (`every_days`). With `min_block_days`, a stop inside a window is a quota of days, which may be split."""

    name: Text = "planned stop"
    """What reports call it."""
    start: Moment | None = None
    """When it begins, in local time."""
    between: tuple[Day, Day] | None = None
    """The first and the last day that the stop may cover. It is placed as one block of whole `days`, unless it has
    `min_block_days`."""
    end: Moment | None = None
    """When the machine may run again. A date alone means 00:00 on that day."""
    days: Annotated[Whole, Field(gt=0, le=MAX_DAYS)] | None = None
    """Its length in calendar days."""
    min_block_days: Annotated[Whole, Field(gt=0, le=MAX_DAYS)] | None = None
    """With `between`: its `days` may be split into blocks that each last at least this many days. Each restart costs
    what a start costs."""
    hours: Annotated[Hours, Field(gt=0)] | None = None
    """Its length in elapsed hours."""
    every_days: Annotated[Whole, Field(gt=0, le=MAX_DAYS)] | None = None
    """For a recurring stop: it is due once in every so many days, counted from the run's start. It lasts `hours`, and
    the optimizer chooses when."""
    within: When = When.model_construct()
    """With `every_days`: the hours in which it must lie, such as those of the day shift."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        require_one(self, "start", "between", "every_days")
        require_one(self, "end", "days", "hours")
        if self.every_days and not (self.hours and self.hours <= 24 * self.every_days):
            raise ValueError(
                "a recurring stop lasts some hours of each stretch. Give hours that fit into every_days."
            )
        if "within" in self.model_fields_set and not self.every_days:
            raise ValueError("within belongs to a recurring stop. Add every_days, or remove it.")
        if self.min_block_days and not self.between:
            raise ValueError("min_block_days belongs to a stop inside a window. Give between, or remove it.")
        if self.between:
            first, last = self.between
            if self.days is None:
                raise ValueError("a stop inside a window lasts whole days. Give days.")
            if (last - first).days + 1 < self.days:
                raise ValueError(f"{self.days} days do not fit from {first} to {last}. Widen the window.")
            if (self.min_block_days or 0) > self.days:
                raise ValueError(
                    f"a block of {self.min_block_days} days is longer than the whole quota of {self.days}. "
                    "Lower min_block_days, or raise days."
                )
        return self


class ModeSpec(Block):
    """A further way to run, such as at part load. It has the same recipe. Changing mode does not count as a start."""

    power_kw: NonNegative
    """Electric power in this mode."""
    rate_t_per_h: Positive
    """Output in this mode."""


class ProductSpec(Block):
    """One of several products that a mill can make. A key that is left out takes the mill's own value."""

    power_kw: NonNegative | None = None
    """Electric power while it makes this."""
    rate_t_per_h: Positive | None = None
    """Output while it makes this."""
    output: Text | None = None
    """The silo that it fills."""
    inputs: Mapping[str, Positive] | None = None
    """The recipe: tonnes drawn from each silo per tonne of this product."""
    modes: Annotated[Mapping[Text, ModeSpec], Field(max_length=8)] | None = None
    """Further ways to make this product, such as at part load. A plan names one as PRODUCT:MODE."""


class MachineSpec(Block):
    """A machine that is off, or on at one of its operating points."""

    kind: Kind
    """What it is. Only a kiln can feed a waste-heat generator, and a kiln must run by default."""
    power_kw: NonNegative | None = None
    """Electric power while on. Needed, unless each product gives it."""
    rate_t_per_h: Positive | None = None
    """Output while on. Needed, unless each product gives it."""
    output: Text | None = None
    """The silo that it fills. Needed, unless each product gives it."""
    inputs: Mapping[str, Positive] = {}
    """Tonnes drawn from each silo per tonne of output. Default: it draws from no silo, and its feed never runs out."""
    delay_h: Hours = 0
    """Transport time to the output silo."""
    min_on_h: Hours = 0
    """The shortest run."""
    min_off_h: Hours = 0
    """The shortest pause."""
    start_cost: NonNegative = 0
    """The cost of each start."""
    must_run: Flag | None = None
    """Whether it has to be on at all times outside its stops. Default: true for a kiln, and false for other
    machines."""
    initially: Initially | None = None
    """Its state at the start of the run. Default: on if it must run, and off if not, for longer than its minimum
    time."""
    needs_running: Text | None = None
    """Another machine that must be on (heating up counts) for this one to run."""
    max_starts_per_day: Count | None = None
    """The most starts in a local calendar day."""
    heat_up_h: Hours = 0
    """Time after each start in which it draws power but moves no material."""
    start_loss_min: Annotated[NonNegative, Field(le=1440)] = 0
    """Minutes of output lost at each start. Unlike `heat_up_h`, it is not rounded to whole steps. If both are given,
    the longer applies."""
    modes: Annotated[Mapping[Text, ModeSpec], Field(max_length=8)] = {}
    """Further ways to run, such as at part load. In a plan, write the mode's name, or 1 for normal running."""
    idle_kw: NonNegative = 0
    """Electric power in every step in which it is not on."""
    off_hours: Annotated[tuple[When, ...], BeforeValidator(listed)] = ()
    """Hours in which it may not run, such as the nights of a quarry. A run must fit between them."""
    stops: tuple[StopSpec, ...] = ()
    """Planned stops."""
    mtbf_h: Positive | None = None
    """Mean calendar time from a repair to the next failure. Used when `uncertainty.breakdowns` is on."""
    mttr_h: Positive | None = None
    """Mean time to repair."""
    products: Annotated[Mapping[str, ProductSpec], Field(max_length=20)] = {}
    """The products that it can make, one at a time. Each run of a product counts as a start, and lasts at least
    `min_on_h`."""
    changeover_cost: NonNegative = 0
    """The cost of changing to another product, on top of `start_cost`."""
    changeover_h: Hours = 0
    """The shortest pause between two products, if that is longer than `min_off_h`."""

    @model_validator(mode="after")
    def _check_products(self) -> Self:
        if not self.products and (
            self.changeover_cost or self.changeover_h or (self.initially and self.initially.product)
        ):
            raise ValueError("a changeover or a first product needs several products. Add products.")
        if self.products and (self.kind == "kiln" or self.must_run):
            raise ValueError("a machine with products cannot be a kiln or be must_run. Remove one.")
        if self.products and self.modes:
            raise ValueError(
                "each product has its own power and rate in a mode. Move modes under the products."
            )
        names = [*self.modes, *(mode for product in self.products.values() for mode in product.modes or ())]
        if bad := [
            name for name in names if name.strip().lower() in _PLAIN_COMMANDS or not name.isprintable()
        ]:
            raise ValueError(f"{bad[0]!r} cannot name a mode in a plan. Rename it.")
        if self.initially and (first := self.initially.product) and first not in self.products:
            raise ValueError(
                f'initially.product: no product is named "{first}". {suggest(first, self.products)}'
            )
        return self

    @model_validator(mode="after")
    def _pair_failure_times(self) -> Self:
        require_both(self, "mtbf_h", "mttr_h")
        return self


class PurchaseSpec(Block):
    """Material that is bought, such as a grinding station's clinker. Plans call it SILO_purchase."""

    price_per_t: NonNegative
    """The price of a tonne, delivered."""
    max_t_per_h: Positive
    """The highest rate of unloading. A plan gives the share of it that is bought in each step, from 0 to 1."""
    off_hours: Annotated[tuple[When, ...], BeforeValidator(listed)] = ()
    """Hours in which nothing can be delivered."""


class WhrSpec(Block):
    """A waste-heat generator."""

    kiln: Text
    """The kiln whose heat it uses."""
    net_kwh_per_t: NonNegative
    """Electricity per tonne of the kiln's output, after its own use."""
    warmup_h: Hours = 0
    """How long the kiln must have been producing before the generator gives power."""


class PlantSpec(Block):
    """Machines, silos and the load that cannot be moved."""

    base_load_kw: Series = ZERO
    """All load other than the machines'."""
    silos: Annotated[Mapping[str, SiloSpec], Field(min_length=1, max_length=MAX_SILOS)]
    """The silos, under names that you choose."""
    machines: Annotated[Mapping[str, MachineSpec], Field(min_length=1, max_length=MAX_MACHINES)]
    """The machines, under names that you choose."""
    whr: Annotated[tuple[WhrSpec, ...], BeforeValidator(listed)] = ()
    """One waste-heat generator, or a list with one per kiln."""
    purchases: Mapping[str, PurchaseSpec] = {}
    """Bought material, under the name of its silo."""
    trip_order: Annotated[tuple[Text, ...], BeforeValidator(listed)] = ()
    """The machines that are switched off first when power falls short. The others follow, from the cement mills back up
    the line, and kilns come last."""


class DemandSpec(Block):
    """Orders drawn from one silo. An order that finds the silo empty is lost."""

    t_per_h: Series
    """The rate of shipping."""
    margin_per_t: NonNegative = 0
    """What each lost tonne costs in profit. `stress`, `size` and savings then count it."""
