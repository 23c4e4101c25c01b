"""The `economics` and `sizing` blocks, which `size` reads."""

from typing import Annotated

from pydantic import Field

from scenarios.schema.base import Block, NonNegative, Number, Whole

Years = Annotated[Whole, Field(ge=1, le=100)]


class Economics(Block):
    """What an investment costs and how its years are weighed. Rates are shares: 0.06 is 6%."""

    pv_cost_per_kw: NonNegative
    """Installed cost per kW of nameplate, paid before the first year."""
    pv_om_per_kw_year: NonNegative = 0
    """Operation and maintenance. It does not escalate."""
    lifetime_years: Years
    """The planning period. PV has no value after it."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0
    """Each year's cash falls at that year's end."""
    pv_degradation_per_year: Annotated[Number, Field(ge=0, le=0.1)] = 0
    """The share of output lost each year, from the second on."""
    price_escalation_per_year: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0
    """The growth of the operating cost each year, from the second on."""
    battery_cost_per_kwh: NonNegative | None = None
    """With it, `size` also chooses the battery, in the proportions of the `battery` block."""
    battery_cost_per_kw: NonNegative = 0
    """On top of that, for its power."""
    battery_om_per_kwh_year: NonNegative = 0
    """Its operation and maintenance."""
    battery_lifetime_years: Years | None = None
    """After which it is bought again, at the same price. Otherwise it lasts the planning period."""


class Sizing(Block):
    """The limits of the search."""

    max_pv_kw: NonNegative | None = None
    """The most that fits on the site. Otherwise ten times the plant's highest load."""
    max_battery_kwh: NonNegative | None = None
    """The largest battery to try. Otherwise there is no limit."""
    futures: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    """With `uncertainty`: the futures for each candidate. Otherwise one, or one per year of weather."""
