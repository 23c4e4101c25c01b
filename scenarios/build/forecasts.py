"""A case as it is known at one step: what has been published, and the newest forecasts of a state file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.arrays import Floats
from scenarios.build.series import on_axis
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError, suggest
from scenarios.limits import MAX_OUTPUT_PER_KW
from scenarios.model.axis import TimeAxis
from scenarios.model.case import Case
from scenarios.model.charges.energy import ENERGY, SUPPLY, EnergyCharge, netted
from scenarios.model.tariff import Tariff
from scenarios.readers.units import Quantity
from scenarios.schema.series import Series
from scenarios.schema.state import Forecasts

_UNLIKE_PRICES = 30
"""Times the highest price. A spike can come near this, but a price in cents or per MWh passes it."""


def with_forecasts(case: Case, given: Forecasts, span: slice, diagnostics: Diagnostics) -> Case:
    """Nothing that becomes known after the start of `span`, which is the plan's, is left in it."""
    axis, known = case.axis, case.known_at(span.start)
    published = case.tariff.publication_steps(axis)[axis.day[span]] <= span.start
    case = replace(known, tariff=replace(known.tariff, published_minute=None))

    def newer(series: Series, quantity: Quantity, *path: str) -> Floats:
        with diagnostics.about("forecasts", *path):
            return _where_given(series, quantity, axis, span, diagnostics, ("forecasts", *path))
        return np.full(axis.steps, np.nan)

    if given.pv_kw:
        output_kw = newer(given.pv_kw, Quantity.POWER, "pv_kw")
        with diagnostics.about("forecasts", "pv_kw"):
            if (most_kw := np.nanmax(output_kw, initial=0)) > MAX_OUTPUT_PER_KW * case.pv_kw:
                raise InputError(
                    f"reaches {most_kw:,.0f} kW, but pv.capacity_kw is {case.pv_kw:,.0f}. Check both, and the unit."
                )
            if 0 < most_kw <= MAX_OUTPUT_PER_KW < case.pv_kw / 100:
                diagnostics.warnings.append(
                    f"forecasts.pv_kw never passes {most_kw:g} kW. Give kW, not kW per kW."
                )
        case = replace(case, pv_output_per_kw=_over(case.pv_output_per_kw, output_kw / (case.pv_kw or 1)))
    orders = dict(case.demand_t_per_h)
    for silo, series in given.demand_t_per_h.items():
        if silo in orders:
            orders[silo] = _over(orders[silo], newer(series, Quantity.ORDERS, "demand_t_per_h", silo))
        else:
            where = diagnostics.locate("forecasts", "demand_t_per_h", silo)
            diagnostics.problems.append(f"{where}: the scenario has no such orders. {suggest(silo, orders)}")
    if given.price_per_kwh:
        prices = newer(given.price_per_kwh, Quantity.PRICE, "price_per_kwh")
        published |= ~np.isnan(prices[span])
        with diagnostics.about("forecasts", "price_per_kwh"):
            case = replace(case, tariff=_repriced(case.tariff, prices, given.price_per_kwh, diagnostics))
    if not published.all():
        diagnostics.assumptions.append(
            f"Prices from {axis.local(span.start + int(published.argmin())):%a %d %b %H:%M} on are not yet published. "
            "The plan and its cost use a forecast from like days."
        )
    return replace(case, demand_t_per_h=orders)


def _over(old: Floats, new: Floats) -> Floats:
    return np.where(np.isnan(new), old, new)


def _where_given(
    series: Series,
    quantity: Quantity,
    axis: TimeAxis,
    span: slice,
    diagnostics: Diagnostics,
    path: tuple[str, ...],
) -> Floats:
    """By step of the run, and NaN where it says nothing."""
    values: Floats = np.full(axis.steps, np.nan)
    if series.file is None:
        values[span] = on_axis(series, quantity, axis.over(span), diagnostics, *path)
        return values
    from scenarios.build.file_series import joined  # brings in pandas
    from scenarios.readers.series_file import read_series

    paths = [Path(name) for name in series.file]
    readings = [read_series(file, series, quantity, axis) for file in paths]
    for file, reading in zip(paths, readings, strict=True):
        diagnostics.check_currency(reading.currency, file)
    values = joined(paths, readings, ".".join(path), axis, diagnostics).means(axis.edges_s)
    values *= np.array(series.monthly_factors or [1.0] * 12)[axis.month - 1]
    values += series.adder_per_kwh
    missing = np.isnan(values[span])
    if missing.all():
        raise InputError(
            f"{paths[0]}: has no value in the plan's hours, from {axis.iso(span.start)}. Give a newer file."
        )
    if quantity is not Quantity.PRICE and np.nanmin(values) < 0:
        raise InputError(f"{paths[0]}: holds {np.nanmin(values):g}. It cannot be negative.")
    if missing.any():
        diagnostics.assumptions.append(
            f"{paths[0].name} lacks {missing.sum() * axis.step_h:g} of the plan's hours, the first at "
            f"{axis.local(span.start + int(missing.argmax())):%a %d %b %H:%M}. The scenario's values stand in."
        )
    return values


def _repriced(tariff: Tariff, prices: Floats, series: Series, diagnostics: Diagnostics) -> Tariff:
    grid = diagnostics.scenario.grid
    if (own := grid.supply_price_per_kwh if grid.urdb else grid.price_per_kwh) is None:
        raise InputError(
            "the scenario has no such price to replace. Remove it, or add one to the grid block."
        )
    if own.adder_per_kwh and "adder_per_kwh" not in series.model_fields_set:
        prices = prices + own.adder_per_kwh
        diagnostics.assumptions.append(
            f"The scenario's adder of {own.adder_per_kwh:g} is added to the newer prices."
        )
    name = SUPPLY if grid.urdb else ENERGY
    old = tariff.registers[name].per_import_kwh
    if np.nanmax(np.abs(prices), initial=0) > _UNLIKE_PRICES * np.abs(old).max() > 0:
        diagnostics.warnings.append(
            f"forecasts.price_per_kwh reaches {np.nanmax(prices):g}, far over the scenario's prices. Check its unit."
        )
    charges = (
        replace(charge, price_per_kwh=_over(old, prices))
        if isinstance(charge, EnergyCharge) and charge.name in (name, netted(name))
        else charge
        for charge in tariff.charges
    )
    tariff = replace(tariff, charges=tuple(charges))
    if farms := tariff.off_site:
        return tariff.with_charge(
            farms, replace(farms, price_per_kwh=farms.price_per_kwh + _over(old, prices) - old)
        )
    return tariff
