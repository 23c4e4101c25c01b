"""The grid block as prices by step and demand periods by month."""

import calendar
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.arrays import Ints
from scenarios.errors import InputError
from scenarios.inputs.axis import TimeAxis
from scenarios.inputs.case import Source
from scenarios.inputs.grid_terms import DemandPeriod, Tariff
from scenarios.inputs.remarks import Remarks
from scenarios.inputs.series import matches, on_axis
from scenarios.readers.units import Quantity
from scenarios.readers.urdb import read_urdb
from scenarios.schema.power import GridSpec, Ratchet
from scenarios.schema.series import ZERO


def build_tariff(grid: GridSpec, axis: TimeAxis, remarks: Remarks) -> Tariff:
    rates = grid
    if grid.urdb:
        with remarks.about("grid", "urdb"):
            rates = _from_urdb(Path(grid.urdb), axis, remarks)
            if grid.ratchet and not any(rates.demand_charge_per_kw_month):
                raise InputError("has no flat demand charge for grid.ratchet to act on. Remove that.")
            rates = rates.model_copy(update={"ratchet": grid.ratchet or rates.ratchet})
    if (
        grid.export_limit_kw == 0
        and "export_price_per_kwh" in grid.model_fields_set
        and grid.export_price_per_kwh.value != (0,)
    ):
        remarks.warnings.append(
            "grid.export_price_per_kwh has no effect while export_limit_kw is 0. Set that limit."
        )
    return Tariff(
        price_per_kwh=on_axis(
            rates.price_per_kwh or ZERO, Quantity.PRICE, axis, remarks, "grid", "price_per_kwh"
        ),
        export_price_per_kwh=on_axis(
            grid.export_price_per_kwh, Quantity.PRICE, axis, remarks, "grid", "export_price_per_kwh"
        ),
        demand_periods=(*_monthly_periods(rates, axis, remarks), *_time_of_use_periods(rates, axis)),
        import_limit_kw=math.inf if grid.import_limit_kw is None else grid.import_limit_kw,
        export_limit_kw=grid.export_limit_kw,
        curtailment_penalty_per_kwh=grid.curtailment_penalty_per_kwh,
        co2_kg_per_kwh=grid.co2_kg_per_kwh,
        fixed_charge=rates.fixed_charge_per_month * sum(share for _, _, share in _months(axis)),
    )


def _from_urdb(path: Path, axis: TimeAxis, remarks: Remarks) -> GridSpec:
    rate = read_urdb(path)
    zone = f"{axis.timezone}, the scenario's"
    remarks.read(
        Source(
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
    remarks.assumptions += rate.assumptions
    remarks.check_currency("USD", path)
    if rate.left_out:
        remarks.warnings.append(
            f"{path.name} has priced terms that are not modelled: {'; '.join(rate.left_out)}."
        )
    return rate.tariff


def _months(axis: TimeAxis) -> Iterator[tuple[str, Ints, float]]:
    """Each calendar month of the run: its name, its steps, and the share of its days that the run holds."""
    for steps in np.split(np.arange(axis.steps), np.flatnonzero(np.diff(axis.month_number)) + 1):
        first = axis.local(steps[0])
        yield (
            f"{first:%Y-%m}",
            steps,
            len(np.unique(axis.day[steps])) / calendar.monthrange(first.year, first.month)[1],
        )


def _monthly_periods(rates: GridSpec, axis: TimeAxis, remarks: Remarks) -> list[DemandPeriod]:
    charges = rates.demand_charge_per_kw_month
    periods = [
        DemandPeriod(label, steps, charges[(axis.month[steps[0]] - 1) % len(charges)], share)
        for label, steps, share in _months(axis)
        if any(charges)
    ]
    if rates.ratchet and not rates.ratchet.prior_peak_kw:
        remarks.assumptions.append("The demand ratchet counts no peak from before the run.")
    return _ratcheted(periods, rates.ratchet, axis) if rates.ratchet else periods


def _ratcheted(periods: list[DemandPeriod], ratchet: Ratchet, axis: TimeAxis) -> list[DemandPeriod]:
    counts = [not ratchet.months or axis.month[period.steps[0]] in ratchet.months for period in periods]
    return [
        replace(
            period,
            ratchet=tuple(
                (n, ratchet.share)
                for n in range(max(number - ratchet.lookback_months, 0), number)
                if counts[n]
            ),
            least_kw=ratchet.share * ratchet.prior_peak_kw * (number < ratchet.lookback_months),
        )
        for number, period in enumerate(periods)
    ]


def _time_of_use_periods(rates: GridSpec, axis: TimeAxis) -> Iterator[DemandPeriod]:
    """A step counts if its middle is inside the charge's hours."""
    months = list(_months(axis)) if rates.demand_charges else []
    for number, charge in enumerate(rates.demand_charges, start=1):
        inside = np.any([matches(when, axis, axis.step_s // 120) for when in (charge, *charge.also)], axis=0)
        for label, steps, share in months:
            if charge.per_kw_month and inside[steps].any():
                yield DemandPeriod(
                    f"{label}, charge {number}", steps[inside[steps]], charge.per_kw_month, share
                )
