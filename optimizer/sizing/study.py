"""What all candidates of a sizing study share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.sizing.sample_weeks import sample_weeks
from optimizer.sizing.screen import SCREENED, Screen, grid_kw, screen_bills
from optimizer.sizing.years import Design, years_in
from scenarios.build.demand_charges import with_steady_ratchet
from scenarios.errors import InputError
from scenarios.model.assets import Store
from scenarios.model.case import Case
from scenarios.schema.investment import Economics
from scenarios.schema.scenario import Scenario
from sim.batch.jobs import Job
from sim.batch.runner import Runner

_MAX_PV_PER_KW_OF_LOAD = 10


@dataclass(frozen=True, eq=False)
class Study:
    """The plant with nothing built, its economics, and the limits of the search."""

    parts: Sequence[tuple[Case, float]]
    """The runs that make up a year, each with its weight."""
    economics: Economics
    futures: int
    max_pv_kw: float
    max_battery_kwh: float
    battery: Store | None
    """The pattern of a battery that is to be sized. One that already stands is part of each case instead."""
    fixed_load: Screen
    moved_load: Screen
    highest_load_kw: float

    def screen(self, fixed_load: bool = False) -> Screen:
        """Under the rules the load stays fixed, as they take no notice of PV."""
        moves = self.parts[0][0].control.policy != "rules" and not fixed_load
        return self.moved_load if moves else self.fixed_load

    def built(self, case: Case, design: Design) -> Case:
        """`case` with `design` in it."""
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
        return replace(case, pv_kw=design.pv_kw)


def prepare_study(scenario: Scenario, case: Case, quick: bool, runner: Runner) -> Study:
    """Check that there is something to size, and make the screen."""
    economics, sizing = _checked_economics(scenario, case), scenario.sizing
    full_load_kw = case.base_load_kw.max() + sum(machine.power_kw for machine in case.units.values())
    max_pv_kw = float(_MAX_PV_PER_KW_OF_LOAD * full_load_kw if sizing.max_pv_kw is None else sizing.max_pv_kw)
    max_battery_kwh = math.inf if sizing.max_battery_kwh is None else sizing.max_battery_kwh
    battery = None if economics.battery_cost_per_kwh is None else case.battery
    # A lifetime's bills are those of a plant that ran the year before too.
    tariff = with_steady_ratchet(case.tariff, case.axis)
    case = replace(case, pv_kw=0.0, battery=None if battery else case.battery, tariff=tariff)
    by_years = case.climate and case.uncertainty.pv and case.uncertainty.pv.model == "years"
    futures = sizing.futures or (len(case.climate.years()) if case.climate and by_years else 1)
    parts = [
        (part, count / years_in(case.axis.days))
        for part, count in (sample_weeks(case) if quick else [(case, 1.0)])
    ]
    records = list(runner.run(Job(screen_bills, part, (max_pv_kw,)) for part, _ in parts))
    if error := next((record.error for record in records if record.error), None):
        raise RuntimeError(f"the plant could not be simulated without PV: {error}")
    weights = np.array([weight for _, weight in parts])

    def screen(load: str) -> Screen:
        yearly = np.tensordot(weights, [record.arrays[load] for record in records], axes=1)
        return Screen(grid_kw(case, max_pv_kw), dict(zip(SCREENED, yearly, strict=True)))

    highest_load_kw = max(float(record.row["highest_load_kw"]) for record in records)
    futures = 1 if case.uncertainty.is_none else futures
    return Study(
        parts,
        economics,
        futures,
        max_pv_kw,
        max_battery_kwh,
        battery,
        screen("fixed"),
        screen("moved"),
        highest_load_kw,
    )


def _checked_economics(scenario: Scenario, case: Case) -> Economics:
    if scenario.economics is None:
        raise InputError(
            f"{scenario.locate('economics')}: is missing, and sizing needs it. "
            "Add economics: {pv_cost_per_kw: …, lifetime_years: …, discount_rate: …}."
        )
    if not case.pv_output_per_kw.any():
        raise InputError(
            f"{scenario.locate('pv')}: gives no output, so there is nothing to size. Add weather or days."
        )
    if scenario.economics.battery_cost_per_kwh is not None and case.battery is None:
        raise InputError(
            f"{scenario.locate('economics', 'battery_cost_per_kwh')}: sizing a battery starts from one. "
            "Add battery: {energy_kwh: …, power_kw: …, round_trip_efficiency: …}."
        )
    return scenario.economics
