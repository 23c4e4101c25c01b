"""The `economics` and `sizing` blocks, which `size` reads."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from scenarios.schema.base import Block, Flag, Fraction, NonNegative, Number, Positive, Whole, require_one
from scenarios.schema.power import GridSpec

Years = Annotated[Whole, Field(ge=1, le=100)]
Rate = Annotated[Number, Field(ge=0, lt=1)]
Growth = Annotated[Number, Field(ge=-0.5, le=0.5)]
_MACRS_5 = (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576)
"""The five-year class of the US Modified Accelerated Cost Recovery System, with its half-year convention."""
_ROUNDING = 0.001
"""Published schedules are rounded, so their shares may add up to a little over 1."""


class StraightLine(Block):
    """Straight-line depreciation: the same share is written off in each year, starting in year 1."""

    straight_line_years: Years
    """Over how many years."""


def _depreciation(value: Any) -> Any:
    if value is None or value == "macrs_5":
        return value
    if isinstance(value, dict | StraightLine):
        return StraightLine.model_validate(value)
    if not isinstance(value, list | tuple):
        raise ValueError("write {straight_line_years: 10}, macrs_5, or a list of yearly shares.")
    shares = TypeAdapter(tuple[Fraction, ...]).validate_python(value)
    if sum(shares) > 1 + _ROUNDING:
        raise ValueError(f"the shares add up to {sum(shares):g}. No more than 1 can be written off.")
    return shares


class Inverter(Block):
    """One replacement of the inverters. It is deducted from that year's taxable income."""

    year: Years
    """The year of operation in which it is paid."""
    cost_per_kw: NonNegative
    """Its cost per kW of PV nameplate, at that year's prices."""


class Debt(Block):
    """A loan that is paid back in equal yearly payments. What is left at the end of the lifetime is paid then."""

    share: Fraction
    """The share of the investment that is borrowed, after any grant is taken off."""
    rate: Rate
    """The yearly interest, as the bank quotes it."""
    years: Years
    """The years over which the loan is paid back."""


class CostFall(Block):
    """Larger arrays cost less per kW."""

    at_kw: Positive
    """The size for which `pv_cost_per_kw` is quoted."""
    per_doubling: Annotated[Number, Field(ge=0, le=0.3)]
    """The share by which the cost per kW falls each time that the size doubles."""


class Ppa(Block):
    """A power purchase agreement: a third party builds and keeps the PV, and the plant buys its energy for the whole
    lifetime."""

    price_per_kwh: NonNegative
    """The price of the PV's energy in the first year."""
    escalation_per_year: Growth = 0
    """The yearly growth of that price, from the second year on."""
    take_or_pay: Flag = False
    """Whether curtailed energy is paid for too."""


class Economics(Block):
    """What an investment costs, and how it is financed, taxed and discounted. Rates are shares: 0.06 is 6%."""

    pv_cost_per_kw: NonNegative
    """Installed cost per kW of nameplate, paid before the first year."""
    pv_om_per_kw_year: NonNegative = 0
    """Operation and maintenance (O&M), in the first year."""
    lifetime_years: Years
    """The years over which the investment is appraised."""
    discount_rate: Rate = 0
    """The yearly rate at which cash is discounted. Each year's cash counts at the end of that year."""
    pv_degradation_per_year: Annotated[Number, Field(ge=0, le=0.1)] = 0
    """The share of output lost each year, from the second on. PV under `renewables` ages alike."""
    price_escalation_per_year: Growth = 0
    """The growth of the operating cost each year, from the second on."""
    export_escalation_per_year: Growth | None = None
    """The growth of export revenue each year, from the second on. Default: `price_escalation_per_year`."""
    battery_cost_per_kwh: NonNegative | None = None
    """The battery's installed cost per kWh. If it is given, `size` also chooses a battery, with the same ratio of power
    to energy as the `battery` block."""
    battery_cost_per_kw: NonNegative = 0
    """The battery's cost per kW of power, on top of its cost per kWh."""
    battery_om_per_kwh_year: NonNegative = 0
    """The battery's operation and maintenance, per kWh of capacity and year."""
    battery_lifetime_years: Years | None = None
    """The years after which the battery is bought again, at the same price. Default: it lasts for `lifetime_years`."""
    pv_cost_falls: CostFall | None = None
    om_escalation_per_year: Growth = 0
    """The growth of O&M each year, from the second on."""
    inverter: Inverter | None = None
    residual_value_share: Annotated[Number, Field(ge=-1, le=1)] = 0
    """What the PV is sold for in the last year, as a share of its cost. Its gain over the book value is taxed. A
    negative share is the cost of removing it."""
    tax_rate: Rate = 0
    """The rate at which savings are taxed. O&M, depreciation and interest are deducted, and a loss is set against the
    company's other profits in the same year."""
    depreciation: Annotated[
        StraightLine | Literal["macrs_5"] | tuple[float, ...] | None,
        PlainValidator(_depreciation),
        PlainSerializer(lambda value: value.model_dump() if isinstance(value, StraightLine) else value),
    ] = None
    """How the investment is written off: `{straight_line_years: 10}`, `macrs_5`, or a list of yearly shares."""
    investment_tax_credit: Fraction = 0
    """A share of the investment, received in year 1. Half of it comes off what can be written off."""
    grant_share: Fraction = 0
    """A share of the investment, received at once and free of tax. It earns no credit and is not written off."""
    debt: Debt | None = None
    carbon_price_per_t: NonNegative = 0
    """The price of the CO2 from the grid and the generators. It counts in the appraisal, but changes no schedule."""
    ppa: Ppa | None = None
    terms: Literal["nominal", "real"] = "nominal"
    """Whether the discount rate and the escalations include inflation (`nominal`), or leave it out (`real`)."""
    inflation_per_year: Growth = 0
    """With `terms: real`: the inflation that lowers the real value of depreciation, the tax credit and the loan, whose
    amounts are fixed."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.inflation_per_year and self.terms == "nominal":
            raise ValueError(
                "inflation_per_year belongs to terms: real. In nominal terms, put inflation into the discount "
                "rate and the escalations."
            )
        return self

    @property
    def export_escalation(self) -> float:
        given = self.export_escalation_per_year
        return self.price_escalation_per_year if given is None else given

    @property
    def replaces_battery(self) -> bool:
        return (self.battery_lifetime_years or self.lifetime_years) < self.lifetime_years

    @property
    def depreciation_shares(self) -> tuple[float, ...]:
        """From year 1 on."""
        if isinstance(self.depreciation, StraightLine):
            return (1 / self.depreciation.straight_line_years,) * self.depreciation.straight_line_years
        return _MACRS_5 if isinstance(self.depreciation, str) else self.depreciation or ()


class Outlook(Block):
    """Another tariff, or another whole scenario, that may come true within the lifetime."""

    grid: GridSpec | None = None
    """The keys of `grid` that change. The others stay as they are."""
    file: str | None = None
    """In place of `grid`: a scenario file. Its own `economics` apply if it has any, and `from_year` is 1."""
    from_year: Years = 1
    """The year of operation from which it holds. Until then, the plant runs as this scenario says."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        require_one(self, "grid", "file")
        return self


class Sizing(Block):
    """The limits of the search, and the futures in which its candidates are tried."""

    max_pv_kw: NonNegative | None = None
    """The most PV that fits on the site. Default: ten times the plant's highest load."""
    max_battery_kwh: NonNegative | None = None
    """The largest battery to try. Default: no limit."""
    contract: Flag = False
    """Whether to choose `grid.contract.demand_kw` too."""
    futures: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    """In how many random futures each candidate is simulated. Default: as many as hold four weeks, and at least one
    for each year under `uncertainty.pv.model: years`. The best is then simulated in three to eight, for its range."""
    outlooks: Annotated[Mapping[str, Outlook], Field(max_length=10)] = {}
    """Other tariffs or scenarios, under names that you choose. Each candidate is simulated again under each of them, to
    find the size that loses least in the worst case."""
