"""The power assets of a scenario, other than the PV that is sized."""

from collections.abc import Callable, Iterator

import numpy as np

from scenarios.build.machines import whole_steps
from scenarios.build.series import on_axis
from scenarios.diagnostics import Diagnostics
from scenarios.model.assets import WASTE_HEAT, PowerSource, Store
from scenarios.model.axis import TimeAxis
from scenarios.readers.units import Quantity
from scenarios.schema.flexibility import BatterySpec
from scenarios.schema.scenario import Scenario

SourceBuilder = Callable[[Scenario, TimeAxis, Diagnostics], Iterator[PowerSource]]
StoreBuilder = Callable[[Scenario], Iterator[Store]]
_BUILDERS: list[SourceBuilder] = []
_STORE_BUILDERS: list[StoreBuilder] = []


def builds_sources(builder: SourceBuilder) -> SourceBuilder:
    """Register a function that finds sources of one kind in a scenario."""
    _BUILDERS.append(builder)
    return builder


def build_sources(scenario: Scenario, axis: TimeAxis, diagnostics: Diagnostics) -> tuple[PowerSource, ...]:
    """Those of every kind. Their order settles ties in cost, so within a kind it is that of their names."""
    kinds = (
        sorted(builder(scenario, axis, diagnostics), key=lambda each: each.name) for builder in _BUILDERS
    )
    return tuple(source for sources in kinds for source in sources)


def builds_stores(builder: StoreBuilder) -> StoreBuilder:
    """Register a function that finds stores of one kind in a scenario."""
    _STORE_BUILDERS.append(builder)
    return builder


def build_stores(scenario: Scenario) -> tuple[Store, ...]:
    """Those of every kind but the battery, which sizing varies."""
    return tuple(store for builder in _STORE_BUILDERS for store in builder(scenario))


@builds_sources
def waste_heat(scenario: Scenario, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[PowerSource]:
    """Firm and free, in proportion to its kiln's throughput."""
    nothing = np.zeros(axis.steps)
    for spec in scenario.plant.whr:
        yield PowerSource(
            name=f"{WASTE_HEAT}:{spec.kiln}",
            kind=WASTE_HEAT,
            label="Waste heat",
            about=f"{spec.net_kwh_per_t:g} kWh for each tonne from {spec.kiln}",
            firm_kw=spec.net_kwh_per_t * (scenario.plant.machines[spec.kiln].rate_t_per_h or 0),
            flexible_kw=nothing,
            cost_per_kwh=nothing,
            standing_cost_per_h=nothing,
            machine=spec.kiln,
            warmup_steps=whole_steps(spec.warmup_h, "whr.warmup_h", axis, diagnostics),
        )


@builds_sources
def generators(scenario: Scenario, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[PowerSource]:
    """Its least load is firm while it is on, and the rest is flexible. The machine of the same name switches it."""
    for name, spec in scenario.generators.items():
        cost = on_axis(
            spec.cost_per_kwh, Quantity.PRICE, axis, diagnostics, "generators", name, "cost_per_kwh"
        )
        size = f"{spec.min_kw:,.10g} to {spec.max_kw:,.10g} kW"
        reserve = (
            f", keeping {spec.reserve_share_of_pv:.0%} of the PV in reserve"
            if spec.reserve_share_of_pv
            else ""
        )
        yield PowerSource(
            name=name,
            kind=name,
            label=name,
            about=f"{size} at {cost.mean():.4g} {scenario.currency}/kWh{reserve}",
            firm_kw=spec.min_kw,
            flexible_kw=np.full(axis.steps, float(spec.max_kw - spec.min_kw)),
            cost_per_kwh=cost,
            standing_cost_per_h=spec.min_kw * cost,
            bill_line="generator_fuel",
            machine=name,
            co2_kg_per_kwh=spec.co2_kg_per_kwh,
            reserve_share_of_pv=spec.reserve_share_of_pv,
        )


@builds_sources
def renewables(scenario: Scenario, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[PowerSource]:
    """Under take-or-pay the price is due anyway, so using the power costs nothing more."""
    for name, spec in scenario.renewables.items():
        if spec.off_site:  # that is part of the tariff
            continue
        price = on_axis(
            spec.price_per_kwh, Quantity.PRICE, axis, diagnostics, "renewables", name, "price_per_kwh"
        )
        available_kw, path = np.ones(axis.steps), ("renewables", name, "output_per_kw")
        if spec.output_per_kw:
            available_kw = spec.capacity_kw * on_axis(
                spec.output_per_kw, Quantity.PV_PER_KW, axis, diagnostics, *path
            )
        elif scenario.pv is None:
            diagnostics.problems.append(
                f"{scenario.locate(*path)}: is missing, and there is no pv block. Add one."
            )
        terms = (
            f" at {price.mean():.4g} {scenario.currency}/kWh" * bool(price.any())
            + ", take or pay" * spec.take_or_pay
        )
        if spec.capacity_kw:
            yield PowerSource(
                name=name,
                kind=name,
                label=name,
                about=f"{spec.capacity_kw:,.10g} kW{terms}",
                flexible_kw=available_kw,
                cost_per_kwh=price * (not spec.take_or_pay),
                standing_cost_per_h=price * available_kw * spec.take_or_pay,
                bill_line="renewable_energy",
                pv_kw=0.0 if spec.output_per_kw else spec.capacity_kw,
            )


def build_battery(spec: BatterySpec | None) -> Store | None:
    """None for one of no size. It must end the run no emptier than it begins."""
    if spec is None or not (spec.energy_kwh and spec.power_kw):
        return None
    efficiency = spec.round_trip_efficiency**0.5
    return Store(spec.energy_kwh, spec.power_kw, efficiency, spec.initial_kwh, spec.wear_cost_per_kwh)
