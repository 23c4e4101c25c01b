"""What a study may build or change, and the plant with one design in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.sizing.finance import levelised
from optimizer.sizing.years import Design, Renewable
from scenarios.arrays import Floats
from scenarios.build.demand_charges import with_contract_times
from scenarios.model.assets import Store
from scenarios.model.case import Case
from scenarios.schema.investment import Economics
from scenarios.schema.scenario import Scenario

_MAX_PV_PER_KW_OF_LOAD, _MAX_BATTERY_H = 10, 100


@dataclass(frozen=True, eq=False)
class Options:
    """An array of *capacities* holds the PV's kW, the battery's kWh, and then the kW of each renewable."""

    max_pv_kw: float
    max_battery_kwh: float
    battery: Store | None
    """The pattern of a battery that is to be sized. One that already stands is part of each case instead."""
    renewables: Sequence[Renewable]
    """Each at its largest, which is also what the study's cases hold."""
    left_in_mean_year: Mapping[str, float]
    """By renewable, the share of its output that ageing leaves. It is simulated at that."""
    contract_kw: float
    """The scenario's contract demand if another may be chosen, and otherwise 0."""

    @staticmethod
    def of(scenario: Scenario, case: Case, economics: Economics) -> "Options":
        """Where the scenario sets no limit, one far beyond any use stands in."""
        sizing, contract = scenario.sizing, scenario.grid.contract
        full_load_kw = float(case.base_load_kw.max() + sum(unit.power_kw for unit in case.units.values()))
        max_pv_kw = _MAX_PV_PER_KW_OF_LOAD * full_load_kw if sizing.max_pv_kw is None else sizing.max_pv_kw
        battery = None if economics.battery_cost_per_kwh is None else case.battery
        most_kwh = _MAX_BATTERY_H * max(full_load_kw, battery.power_kw) if battery else 0.0
        renewables, left = [], {}
        for name, spec in sorted(scenario.renewables.items()):
            if size := spec.size:
                renewables.append(Renewable(name, size.max_kw, size.cost_per_kw, size.om_per_kw_year))
                usual = 0.0 if spec.output_per_kw else economics.pv_degradation_per_year
                left[name] = mean_left(
                    usual if size.degradation_per_year is None else size.degradation_per_year, economics
                )
        return Options(
            float(max_pv_kw) * bool(case.pv_output_per_kw.any()),
            most_kwh if sizing.max_battery_kwh is None or not battery else sizing.max_battery_kwh,
            battery,
            renewables,
            left,
            contract.demand_kw if contract and sizing.contract else 0.0,
        )

    @property
    def most(self) -> Floats:
        """The largest capacities."""
        return np.array(
            [self.max_pv_kw, self.max_battery_kwh, *(each.kw for each in self.renewables)], dtype=float
        )

    def capacities(self, design: Design) -> Floats:
        """Those of `design`."""
        built = {each.name: each.kw for each in design.renewables}
        return np.array([*design[:2], *(built.get(each.name, 0.0) for each in self.renewables)], dtype=float)

    def design(self, capacities: Sequence[float] | Floats, contract_kw: float = 0.0) -> Design:
        """Within the limits and to three significant digits. Capacities that are left out are 0."""
        return self.exactly([*map(_rounded, capacities, self.most.tolist())], contract_kw)

    def exactly(self, capacities: Sequence[float] | Floats, contract_kw: float = 0.0) -> Design:
        """The same as they are."""
        pv_kw, battery_kwh, *others_kw = np.pad(capacities, (0, len(self.most) - len(capacities))).tolist()
        battery_kw = battery_kwh * self.battery.power_kw / self.battery.energy_kwh if self.battery else 0.0
        renewables = tuple(
            each._replace(kw=kw) for each, kw in zip(self.renewables, others_kw, strict=True) if kw
        )
        return Design(
            pv_kw, battery_kwh, battery_kw, renewables, contract_kw * (contract_kw != self.contract_kw)
        )

    def built(self, case: Case, design: Design) -> Case:
        """One of the study's cases, with `design` in it."""
        if self.battery and design.battery_kwh:
            charge_kwh = self.battery.closing_kwh * design.battery_kwh / self.battery.energy_kwh
            battery = replace(
                self.battery,
                energy_kwh=design.battery_kwh,
                power_kw=design.battery_kw,
                closing_kwh=charge_kwh,
            )
            stored_kwh = {**case.opening.stored_kwh, battery.name: charge_kwh}
            case = replace(case, battery=battery, opening=replace(case.opening, stored_kwh=stored_kwh))
        if design.contract_kw:
            case = replace(
                case, tariff=with_contract_times(case.tariff, design.contract_kw / self.contract_kw)
            )
        shares = {
            each.name: self.left_in_mean_year[each.name] * kw / each.kw
            for each, kw in zip(self.renewables, self.capacities(design)[2:].tolist(), strict=True)
        }
        return replace(_scaled(case, shares) if shares else case, pv_kw=design.pv_kw)


def mean_left(degradation_per_year: float, economics: Economics) -> float:
    """The share of a new source's output that, in every year, would save as much as its ageing output does."""
    return levelised((1 + economics.price_escalation_per_year) * (1 - degradation_per_year) - 1, economics)


def _scaled(case: Case, shares: Mapping[str, float]) -> Case:
    """With those renewables at that share of their capacity."""
    sources = tuple(
        source.scaled(shares[source.name]) if source.name in shares else source
        for source in case.other_sources
        if shares.get(source.name, 1)
    )
    if (charge := case.tariff.off_site) is None:
        return replace(case, other_sources=sources)
    farms = tuple(
        replace(farm, capacity_kw=farm.capacity_kw * shares.get(farm.name, 1)) for farm in charge.farms
    )
    return replace(
        case, other_sources=sources, tariff=case.tariff.with_charge(charge, replace(charge, farms=farms))
    )


def _rounded(value: float, most: float) -> float:
    if value >= 0.998 * most:
        return float(most)
    return min(float(round(value, digits_of(value))), most) if value > 1e-9 * most else 0.0


def digits_of(value: float) -> int:
    """The decimals that leave it three significant digits."""
    return 2 - math.floor(math.log10(value))
