"""The whole scenario, with its `time` and `control` blocks."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from scenarios.errors import KeyPath, locate
from scenarios.limits import MAX_DAYS, MAX_HORIZON_H
from scenarios.schema.base import (
    Block,
    Count,
    Day,
    Flag,
    Fraction,
    NonNegative,
    Number,
    StepMinutes,
    Text,
    Whole,
    Zone,
    either,
)
from scenarios.schema.flexibility import BatterySpec, EventSpec
from scenarios.schema.investment import Economics, Sizing
from scenarios.schema.plant import DemandSpec, PlantSpec
from scenarios.schema.power import GridSpec, PvSpec
from scenarios.schema.supply import GeneratorSpec, RenewableSpec
from scenarios.schema.uncertainty import Uncertainty

FORMAT = 1
NO_CURRENCY = "currency units"


class Country(Block):
    """A country's public holidays, from the library `holidays`."""

    country: Text
    """Its ISO code, such as `CN`, `IN` or `DE`."""
    subdivision: Text | None = None
    """A state or province, such as `BY`."""


class TimeSpec(Block):
    """The run, in whole local calendar days."""

    start: Day
    """The first day."""
    days: Annotated[Whole, Field(gt=0, le=MAX_DAYS)]
    """How many days."""
    step_minutes: StepMinutes = 60
    """The length of a step."""
    timezone: Zone = "UTC"
    """The plant's clock, such as `Asia/Shanghai`."""
    holidays: Annotated[tuple[Day, ...] | Country, either(Country, tuple[Day, ...], dict)] = ()
    """Public holidays: a list of dates, or a country. In a `weekdays` key, such a day counts as `holiday`."""


class Control(Block):
    """Who decides when machines run."""

    policy: Literal["optimize", "rules", "solar_rules", "peak_rules"] = "optimize"
    """`optimize` plans with the optimizer. `rules` acts as an operator who follows the tariff, and `solar_rules` as one
    who also minds PV and the month's peak. `peak_rules` also plans a week ahead, so as to stop the mills at peak
    hours."""
    weekly_plan: Flag | None = None
    """Whether weekly and monthly plans place stops and set stock targets and peaks. Default: true under `optimize` if a
    stop is free to move, or if the run is longer than both two days and `horizon_h`."""
    horizon_h: Annotated[Number, Field(gt=0, le=MAX_HORIZON_H)] = 48
    """How far each plan looks ahead."""
    replan_h: Annotated[Number, Field(gt=0, le=MAX_HORIZON_H)] | None = None
    """How many hours of each plan are carried out before the next is made. Default: 24, or `horizon_h` if that is
    shorter."""
    margin_h: Annotated[Number, Field(ge=0, le=MAX_HORIZON_H)] = 0
    """A stock margin. Plans keep this many hours of each silo's usual draw above its safety stock, but at most half of
    the room between safety stock and capacity."""
    kiln_buffer: Flag = True
    """Whether plans keep buffer stock in the silos that feed a kiln, if `uncertainty.breakdowns` is on. Each silo keeps
    as much as pays, going by the failure rates, the repair times and the kiln's `start_cost`."""
    demand_controller: Flag = False
    """Whether a demand controller holds or trips mills, in `plant.trip_order`, before they set a peak that was not
    planned. It keeps their minimum times and their silos' safety stock, and leaves machines that must run alone."""
    follow_pv_closely: Flag = False
    """Whether a new plan is made once PV departs from its forecast by 5% of the largest mill's power, and not by half.
    The optimizer then also moves machines together. Forecast errors cost less, and the run takes longer."""
    effort: Literal["fast", "default", "thorough"] = "default"
    """How hard the optimizer searches. `fast` keeps a heuristic's schedule once the solver has checked it. `default`
    lets the solver improve each window, and `thorough` searches both the month and each window further."""
    mip_gap: Fraction = 0.002
    """The solver stops when a plan is within this share of the lowest possible cost. With 0, and a horizon that covers
    the run, the result is the exact optimum."""
    max_nodes: Annotated[Count, Field(gt=0, le=10**9)] = 200
    """The most branch-and-bound nodes for one window. It does not apply with `mip_gap: 0`."""
    time_limit_s: NonNegative = 600
    """The longest that the solver may work on one window. Reaching it is reported, as the result then depends on the
    computer's speed."""

    @model_validator(mode="after")
    def _replan_inside_horizon(self) -> Self:
        if self.replan_h is not None and self.replan_h > self.horizon_h:
            raise ValueError(
                f"replan_h ({self.replan_h:g}) is longer than horizon_h ({self.horizon_h:g}), "
                "which would leave hours without a plan. Lower replan_h or raise horizon_h."
            )
        return self


class Scenario(Block):
    """A plant, its orders, its power supply and its control over one period."""

    format: Literal[1] = 1
    """The version of this format."""
    name: Text = "scenario"
    """The title of reports. It is not inherited through `extends`. Default: the file's name."""
    currency: Text = NO_CURRENCY
    """The label of all money, such as `CNY`. Nothing is converted."""
    seed: Count = 1
    """The seed of all random draws. The same seed gives the same futures."""
    time: TimeSpec
    plant: PlantSpec
    demand: Mapping[str, DemandSpec] = {}
    """Orders, under the name of the silo that serves them."""
    pv: PvSpec | None = None
    battery: BatterySpec | None = None
    generators: Annotated[Mapping[str, GeneratorSpec], Field(max_length=20)] = {}
    """Generators that burn fuel, under names that you choose."""
    renewables: Annotated[Mapping[str, RenewableSpec], Field(max_length=20)] = {}
    """Renewable sources other than the PV that `size` chooses, under names that you choose."""
    grid: GridSpec
    demand_response: tuple[EventSpec, ...] = ()
    """Events in which the plant is paid to lower its import."""
    control: Control = Field(default_factory=Control)
    economics: Economics | None = None
    sizing: Sizing = Field(default_factory=Sizing)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)

    _places: Mapping[KeyPath, str] = PrivateAttr(default_factory=dict)
    _warnings: tuple[str, ...] = PrivateAttr(default=())

    def locate(self, *path: str | int) -> str:
        """The start of a message about a key: "sunny.yaml:31: grid.price_per_kwh"."""
        return locate(self._places, path)
