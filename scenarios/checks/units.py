"""Figures that are allowed but look like a slip of the unit: MW for kW, t/d for t/h, or a price per MWh."""

from collections.abc import Iterator

import numpy as np

from scenarios.model.case import Case
from scenarios.readers.currencies import find_currency
from scenarios.schema.scenario import Scenario

# Crushers take about 1 kWh/t, and mills and kilns 10 to 60.
_MIN_CRUSHER_KWH_PER_T, _MIN_KWH_PER_T = 0.05, 2.6
_MAX_INPUT_T_PER_T = 4
_MIN_SHARE_OF_POWER = 0.005
_MAX_PRICE_PER_KWH = 5
_LARGE_CURRENCIES = ("EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD", "CNY", "$")
"""Those in which no kWh costs that much."""
_MAX_SPREAD_OF_RATES = 50
_MIN_PV_COST_PER_KW = 10
_MAX_CO2_KG_PER_KWH = 2


def unit_slips(scenario: Scenario, case: Case) -> Iterator[str]:
    """A warning for each such figure."""
    yield from _in_machines(scenario, case)
    yield from _in_power(scenario, case)
    yield from _in_money(scenario, case)
    if (co2 := case.tariff.co2_kg_per_kwh or 0) > _MAX_CO2_KG_PER_KWH:
        yield f"{scenario.locate('grid', 'co2_kg_per_kwh')}: is {co2:g} kg. If that is grams, divide it by 1,000."


def _in_machines(scenario: Scenario, case: Case) -> Iterator[str]:
    for machine in case.mills:
        kwh_per_t, kind = (
            machine.power_kw / machine.rate_t_per_h,
            scenario.plant.machines[machine.machine].kind,
        )
        path = ("plant", "machines", machine.machine)
        if 0 < kwh_per_t < (_MIN_CRUSHER_KWH_PER_T if kind == "crusher" else _MIN_KWH_PER_T):
            yield (
                f"{scenario.locate(*path)}: takes {kwh_per_t:.2g} kWh/t, far less than any "
                f"{kind.replace('_', ' ')}. Check that power_kw is in kW, not MW, and rate_t_per_h in t/h, not t/d."
            )
        for silo, ratio in machine.inputs:
            if ratio > _MAX_INPUT_T_PER_T:
                yield (
                    f"{scenario.locate(*path, 'inputs')}: draws {ratio:g} t of {silo} for "
                    "one tonne. If that is a percentage, divide it by 100; if it is kg, by 1,000."
                )


def _in_power(scenario: Scenario, case: Case) -> Iterator[str]:
    machines_kw = sum(machine.power_kw for machine in case.units.values())
    for path, power_kw in (
        (("plant", "base_load_kw"), float(case.base_load_kw.max())),
        (("pv", "capacity_kw"), case.pv_kw),
        (("grid", "import_limit_kw"), float(case.tariff.import_limit_kw.max())),
        *((("generators", name, "max_kw"), spec.max_kw) for name, spec in scenario.generators.items()),
        *(
            (("renewables", name, "capacity_kw"), spec.capacity_kw)
            for name, spec in scenario.renewables.items()
        ),
        (("sizing", "max_pv_kw"), scenario.sizing.max_pv_kw or 0),
    ):
        if 0 < power_kw < _MIN_SHARE_OF_POWER * machines_kw:
            yield (
                f"{scenario.locate(*path)}: is {power_kw:g} kW, beside machines of {machines_kw:,.0f} kW. "
                "If that is MW, multiply it by 1,000."
            )


def _in_money(scenario: Scenario, case: Case) -> Iterator[str]:
    series = scenario.grid.price_per_kwh
    rates = [period.value for period in series.periods or ()] + [series.default or 0] if series else []
    rates = sorted(rate for rate in rates if rate > 0)
    if rates and rates[-1] > _MAX_SPREAD_OF_RATES * rates[0]:
        yield (
            f"{scenario.locate('grid', 'price_per_kwh')}: has rates from {rates[0]:g} to {rates[-1]:g}. "
            "Check that all are for one kWh, and none in cents or per MWh."
        )
    price = float(np.abs(case.tariff.listed_price_per_kwh).mean())
    if price > _MAX_PRICE_PER_KWH and find_currency(case.currency) in _LARGE_CURRENCIES:
        yield (
            f"{scenario.locate('grid', 'price_per_kwh')}: averages {price:.4g} {case.currency} for one kWh. "
            "If that is per MWh, divide it by 1,000; if it is in cents, by 100."
        )
    if scenario.economics and 0 < (cost := scenario.economics.pv_cost_per_kw) < _MIN_PV_COST_PER_KW:
        yield (
            f"{scenario.locate('economics', 'pv_cost_per_kw')}: is {cost:g} {case.currency} for one kW. "
            "If that is per watt, multiply it by 1,000."
        )
