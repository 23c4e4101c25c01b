"""What all candidates of a sizing study share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from optimizer.sizing.capacities import CapacityModel
from optimizer.sizing.conditions import as_if_repeated, to_expect, what_matters
from optimizer.sizing.finance import levelised
from optimizer.sizing.owner_prices import OwnerPrices
from optimizer.sizing.sample_weeks import sample_weeks
from optimizer.sizing.screen import Screens, screens_of
from optimizer.sizing.years import Design, simulate_candidate, years_in
from scenarios.arrays import Floats
from scenarios.build.demand_charges import with_steady_ratchet
from scenarios.build.pv import shuffled_outputs
from scenarios.errors import InputError
from scenarios.model.assets import Store
from scenarios.model.case import Case
from scenarios.schema.investment import Economics
from scenarios.schema.scenario import Scenario
from scenarios.schema.uncertainty import Uncertainty
from sim.batch.jobs import Job
from sim.batch.runner import Runner

_MAX_PV_PER_KW_OF_LOAD, _MAX_BATTERY_H = 10, 100
_RANKING_DAYS, _RANGE_DAYS = 28, 112
"""Futures are added until they hold so many days: for every candidate, and for the range of the best one's NPV."""
_LEAST_FUTURES, _MOST_FUTURES = 3, 8
"""For a range. From two futures it is three times too wide, and from eight a sixth."""


@dataclass(frozen=True, eq=False)
class Study:
    """The plant with nothing built, under the conditions to expect, its economics, and the limits of the search."""

    parts: Sequence[tuple[Case, float]]
    """The runs that make up a year, each with its weight."""
    economics: Economics
    prices: OwnerPrices
    given: Uncertainty
    """That of the scenario itself."""
    futures: int
    """In which every candidate is simulated."""
    range_futures: int
    """In which the best one is."""
    skies: Sequence[Floats]
    """Where the scenario's days are shuffled by its seed: the PV output in each future after the first."""
    max_pv_kw: float
    max_battery_kwh: float
    battery: Store | None
    """The pattern of a battery that is to be sized. One that already stands is part of each case instead."""
    screens: Screens
    model: CapacityModel

    @property
    def case(self) -> Case:
        """The first part, for all that the parts share."""
        return self.parts[0][0]

    def with_cases(self, **changes: object) -> "Study":
        """With those fields of each part changed."""
        return replace(self, parts=[(replace(case, **changes), weight) for case, weight in self.parts])  # type: ignore[arg-type]

    def design(self, pv_kw: float, battery_kwh: float = 0.0) -> Design:
        """Within the limits, to three significant digits, and with the power of the battery's pattern."""
        return _design(
            self.battery, _rounded(pv_kw, self.max_pv_kw), _rounded(battery_kwh, self.max_battery_kwh)
        )

    def jobs(self, design: Design, future: int) -> list[Job]:
        """One for each part. Runs that cannot differ get equal jobs."""
        prices = self.prices if design.pv_kw else self.prices._replace(pv_used_per_kwh=0.0)
        sky: Mapping[str, Floats] = (
            {"pv_output_per_kw": self.skies[future - 2]} if self.skies and future > 1 else {}
        )
        cases = (what_matters(_built(case, design, self.battery)) for case, _ in self.with_cases(**sky).parts)
        return [
            Job(simulate_candidate, as_if_repeated(case), (1 if case.uncertainty.is_none else future, prices))
            for case in cases
        ]


def prepare_study(scenario: Scenario, case: Case, quick: bool, runner: Runner) -> Study:
    """Check that there is something to size, and make the screen and the capacity model."""
    economics, sizing, given = _checked_economics(scenario, case), scenario.sizing, case.uncertainty
    full_load_kw = float(case.base_load_kw.max() + sum(unit.power_kw for unit in case.units.values()))
    max_pv_kw = float(_MAX_PV_PER_KW_OF_LOAD * full_load_kw if sizing.max_pv_kw is None else sizing.max_pv_kw)
    max_battery_kwh = math.inf if sizing.max_battery_kwh is None else sizing.max_battery_kwh
    battery = None if economics.battery_cost_per_kwh is None else case.battery
    # A lifetime's bills are those of a plant that ran the year before too.
    tariff = with_steady_ratchet(case.tariff, case.axis)
    case = replace(
        to_expect(scenario, case), pv_kw=0.0, battery=None if battery else case.battery, tariff=tariff
    )
    weeks = [(week, count / years_in(case.axis.days)) for week, count in sample_weeks(case)]
    parts = weeks if quick else [(case, 1 / years_in(case.axis.days))]
    prices = OwnerPrices(economics.carbon_price_per_t * levelised(0.0, economics))
    most_kwh = min(max_battery_kwh, _MAX_BATTERY_H * max(full_load_kw, battery.power_kw)) if battery else 0.0
    largest = _design(battery, max_pv_kw, most_kwh)
    ranking, for_range = _futures(scenario, case, sum(part.axis.days for part, _ in parts))
    keeps_weather = len(parts) == 1 and (
        case.uncertainty.pv is None or case.uncertainty.pv.model == "as_given"
    )
    skies = shuffled_outputs(scenario, case.axis, for_range - 1) if keeps_weather else []
    if not skies and what_matters(_built(case, largest, battery)).uncertainty.is_none:
        ranking = for_range = 1
    return Study(
        parts,
        economics,
        prices,
        given,
        ranking,
        for_range,
        skies,
        max_pv_kw,
        max_battery_kwh,
        battery,
        screens_of(case, parts, max_pv_kw, runner),
        CapacityModel(
            [(prices.planned(_built(week, largest, battery)), w) for week, w in weeks], bool(most_kwh)
        ),
    )


def _futures(scenario: Scenario, case: Case, days: int) -> tuple[int, int]:
    """For the ranking and for the range."""
    if stated := scenario.sizing.futures:
        return stated, stated
    by_years = case.climate and case.uncertainty.pv and case.uncertainty.pv.model == "years"
    years = len(case.climate.years()) if case.climate and by_years else 1
    for_range = min(max(_RANGE_DAYS // days, _LEAST_FUTURES), _MOST_FUTURES)
    return max(min(_RANKING_DAYS // days, for_range), years), max(for_range, years)


def _design(battery: Store | None, pv_kw: float, battery_kwh: float) -> Design:
    return (
        Design(pv_kw, battery_kwh, battery_kwh * battery.power_kw / battery.energy_kwh)
        if battery
        else Design(pv_kw)
    )


def _built(case: Case, design: Design, pattern: Store | None) -> Case:
    if pattern and design.battery_kwh:
        charge_kwh = pattern.closing_kwh * design.battery_kwh / pattern.energy_kwh
        battery = replace(
            pattern, energy_kwh=design.battery_kwh, power_kw=design.battery_kw, closing_kwh=charge_kwh
        )
        stored_kwh = {**case.opening.stored_kwh, battery.name: charge_kwh}
        case = replace(case, battery=battery, opening=replace(case.opening, stored_kwh=stored_kwh))
    return replace(case, pv_kw=design.pv_kw)


def _rounded(value: float, most: float) -> float:
    """Three significant digits, or the limit."""
    if value >= 0.998 * most:
        return float(most)
    return min(float(round(value, 2 - math.floor(math.log10(value)))), most) if value > 0 else 0.0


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
