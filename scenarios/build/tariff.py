"""The grid block as the components of a tariff."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.arrays import Floats
from scenarios.build.coincident_peaks import coincident_peaks
from scenarios.build.demand_charges import (
    contract_floor_kw,
    excess_periods,
    monthly_periods,
    months_of,
    time_of_use_periods,
    yearly_periods,
)
from scenarios.build.off_site import off_site
from scenarios.build.series import is_spot, least_on_axis, matches, on_axis
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.limits import MAX_MAGNITUDE
from scenarios.model.axis import TimeAxis
from scenarios.model.case import FileReading
from scenarios.model.charges.base import Charge
from scenarios.model.charges.energy import (
    ENERGY,
    EXPORT_REVENUE,
    SUPPLY,
    EnergyCharge,
    ExportCredit,
    FixedCharge,
    netted,
)
from scenarios.model.charges.meter import Months
from scenarios.model.charges.peaks import PeakCharge
from scenarios.model.charges.settlement import Settlement
from scenarios.model.charges.tiers import TieredEnergy
from scenarios.model.tariff import Tariff
from scenarios.readers.units import Quantity
from scenarios.readers.urdb import Rate, read_urdb
from scenarios.schema.power import GridSpec
from scenarios.schema.series import Series

_PRICES = {
    "price_per_kwh": (EnergyCharge, ENERGY),
    "supply_price_per_kwh": (EnergyCharge, SUPPLY),
    "export_price_per_kwh": (ExportCredit, EXPORT_REVENUE),
}
"""By key, its kind of charge and the name of its register."""

ChargeBuilder = Callable[[GridSpec, TimeAxis, Diagnostics], Iterator[Charge]]
_BUILDERS: list[ChargeBuilder] = [coincident_peaks, off_site]


def builds_charges(builder: ChargeBuilder) -> ChargeBuilder:
    """Register a function that finds one kind of tariff component in the grid block."""
    _BUILDERS.append(builder)
    return builder


def build_tariff(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Tariff:
    """The tariff's components and the connection's limits. A URDB rate stands in for the keys that it gives."""
    window_minutes = None
    if grid.urdb:
        with diagnostics.about("grid", "urdb"):
            rate = _from_urdb(Path(grid.urdb), grid.supply_price_per_kwh is not None, axis, diagnostics)
            if grid.ratchet and not any(rate.tariff.demand_charge_per_kw_month):
                raise InputError("has no flat demand charge for grid.ratchet to act on. Remove that.")
            given = rate.tariff.model_fields_set - grid.model_fields_set | {"price_per_kwh"}
            if grid.export_scheme == "net_metering" or not grid.export_limit_kw:
                given -= {"export_price_per_kwh"}
            if rate.in_kva and grid.power_factor == 1:
                diagnostics.warnings.append(
                    "The rate bills demand per kVA, here taken as kW. Set grid.power_factor."
                )
            grid = grid.model_copy(update={key: getattr(rate.tariff, key) for key in given})
            window_minutes = rate.demand_window_minutes
    if (
        grid.export_limit_kw == 0
        and "export_price_per_kwh" in grid.model_fields_set
        and grid.export_price_per_kwh.value != (0,)
    ):
        diagnostics.warnings.append(
            "grid.export_price_per_kwh has no effect while export_limit_kw is 0. Set that limit."
        )
    window_minutes = _demand_window_minutes(grid.demand_window_minutes, window_minutes, axis, diagnostics)
    metered = grid.model_copy(update={"demand_window_minutes": window_minutes})
    charges = tuple(charge for builder in _BUILDERS for charge in builder(metered, axis, diagnostics))
    has_peaks, published = any(charge.demand_periods() for charge in charges), grid.prices_published_at
    tariff = Tariff(
        charges=charges,
        settlement=_settlement(grid, diagnostics),
        months=Months.of(axis),
        import_limit_kw=_import_limit_kw(grid, axis, diagnostics),
        limit_trips=isinstance(grid.import_limit_kw, Series) or grid.import_limit_kw == 0,
        export_limit_kw=grid.export_limit_kw,
        curtailment_penalty_per_kwh=grid.curtailment_penalty_per_kwh,
        co2_kg_per_kwh=grid.co2_kg_per_kwh,
        ratchet=grid.ratchet,
        contract_floor_kw=contract_floor_kw(grid.contract, grid.power_factor),
        demand_window_minutes=window_minutes if has_peaks else axis.step_minutes,
        published_minute=None if published is None else 60 * published.hour + published.minute,
        power_factor=grid.power_factor,
    )
    diagnostics.assumptions += filter(None, (charge.approximation() for charge in charges))
    if grid.export_limit_kw and not tariff.export_limits_kw.any():
        diagnostics.warnings.append(
            "grid.export_limit_kw has no effect, as import_limit_kw says that there is no grid."
        )
    if grid.demand_window_minutes and not has_peaks:
        diagnostics.warnings.append("grid.demand_window_minutes has no effect, as there is no demand charge.")
    if published is not None and not tariff.spot_prices:
        diagnostics.warnings.append(
            "grid.prices_published_at has no effect, as the prices are a fixed tariff. "
            "It applies to prices from a file, or from a list with one for each hour of the run."
        )
    return tariff


@builds_charges
def demand_charges(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """By month and time of use, by year, and over a contract."""
    by_hours = time_of_use_periods(grid, axis, diagnostics)
    yield PeakCharge((*monthly_periods(grid, axis, diagnostics), *by_hours.monthly))
    if yearly := (*(yearly_periods(grid, axis) if grid.demand_charge_per_kw_year else ()), *by_hours.yearly):
        yield PeakCharge(yearly)
    for excess in (
        tuple(excess_periods(months_of(axis), grid.contract, grid.power_factor)),
        tuple(by_hours.excess),
    ):
        if excess:
            yield PeakCharge(excess, key="excess_demand")


@builds_charges
def energy_prices(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """For imports, with any supplier's price on top, and for exports."""
    for key, (kind, name) in _PRICES.items():
        if (series := getattr(grid, key)) and (kind is EnergyCharge or grid.export_scheme != "net_metering"):
            charge = kind(
                on_axis(series, Quantity.PRICE, axis, diagnostics, "grid", key), is_spot(series), name=name
            )
            yield charge
            if kind is EnergyCharge and grid.export_scheme == "net_metering":
                yield ExportCredit(charge.price_per_kwh, charge.is_spot, name=netted(name))


@builds_charges
def tiered_prices(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """Their marginal prices are set later, once the plant's load is known."""
    if not grid.tiered_prices:
        return
    which = np.full(axis.steps, -1)
    for place, prices in reversed(list(enumerate(grid.tiered_prices))):
        which[matches(prices, axis)] = place
    if grid.price_per_kwh is None and (which < 0).any():
        moment = axis.local(int(which.argmin()))
        diagnostics.problems.append(
            f"{diagnostics.locate('grid', 'tiered_prices')}: no entry covers {moment:%a %Y-%m-%d %H:%M}. "
            "Add one, or a price_per_kwh."
        )
    tiers = [prices.tiers for prices in grid.tiered_prices]
    by_hours_of_use = any(tier.up_to_kwh_per_kw is not None for each in tiers for tier in each)
    peaks = [
        replace(month, label=f"{month.label}, hours of use") for month in months_of(axis) if by_hours_of_use
    ]
    yield TieredEnergy(tuple(peaks), tiers, which, axis.month_of_run, grid.export_scheme == "net_metering")


@builds_charges
def fixed_charge(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """By the month."""
    yield FixedCharge(grid.fixed_charge_per_month)


def _settlement(grid: GridSpec, diagnostics: Diagnostics) -> Settlement | None:
    if grid.export_scheme and not grid.export_limit_kw:
        diagnostics.warnings.append(
            "grid.export_scheme has no effect while export_limit_kw is 0. Set that limit."
        )
    settlement = Settlement(grid.minimum_charge_per_month, grid.minimum_charge_per_year)
    if grid.export_scheme and not grid.credits_may_exceed_bill:
        is_netted = grid.export_scheme == "net_metering"
        return replace(settlement, credits_offset="energy charges" if is_netted else "the bill")
    return settlement if settlement.has_minimum else None


def _import_limit_kw(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Floats:
    limit = grid.import_limit_kw
    if not isinstance(limit, Series):
        return np.full(axis.steps, math.inf if limit is None else limit)
    if limit.periods and limit.default is None:
        limit = limit.model_copy(update={"default": MAX_MAGNITUDE})
    limit_kw = least_on_axis(limit, Quantity.POWER, axis, diagnostics, "grid", "import_limit_kw")
    return np.where(limit_kw > MAX_MAGNITUDE / 1e3, math.inf, limit_kw)


def _demand_window_minutes(
    stated: int | None, of_rate: float | None, axis: TimeAxis, diagnostics: Diagnostics
) -> int:
    minutes = stated or of_rate or axis.step_minutes
    fitting = [
        n for n in range(1, 61) if 60 % n == 0 and not (n % axis.step_minutes and axis.step_minutes % n)
    ]
    if minutes in fitting:
        return int(minutes)
    misfit = f"{minutes:g} minutes do not fit steps of {axis.step_minutes} minutes"
    if stated:
        with diagnostics.about("grid", "demand_window_minutes"):
            raise InputError(
                f"{misfit}. Choose from {', '.join(map(str, fitting))}, or change time.step_minutes."
            )
    else:
        diagnostics.warnings.append(
            f"The rate's demand window is not used, as {misfit}. Demand is billed on each step. "
            "grid.demand_window_minutes sets another window."
        )
    return axis.step_minutes


def _from_urdb(path: Path, has_supply: bool, axis: TimeAxis, diagnostics: Diagnostics) -> Rate:
    rate = read_urdb(path)
    zone = f"{axis.timezone}, the scenario's"
    diagnostics.read(
        FileReading(
            "grid.urdb",
            path.name,
            f"OpenEI URDB ({rate.name})",
            "",
            "USD per kWh and per kW",
            zone,
            "",
            "every year",
        )
    )
    diagnostics.assumptions += rate.assumptions
    if not axis.holidays:
        diagnostics.assumptions.append(
            "The rate names no holidays. time.holidays has them priced as weekends."
        )
    diagnostics.check_currency("USD", path)
    if rate.left_out:
        diagnostics.warnings.append(
            f"{path.name} has priced terms that are not modelled: {'; '.join(rate.left_out)}."
        )
    if rate.delivery_only and not has_supply:
        diagnostics.warnings.append(
            f"{path.name} is a delivery-only rate: it pays for the wires and not for the energy, so every cost "
            "and saving is too low. Add the supplier's price as grid.supply_price_per_kwh."
        )
    if rate.end_date and rate.end_date < axis.first_day:
        diagnostics.warnings.append(
            f"{path.name} expired on {rate.end_date}, before the run. Download the rate that supersedes it."
        )
    return rate
