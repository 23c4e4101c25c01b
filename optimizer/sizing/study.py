"""What all candidates of a sizing study share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from optimizer.sizing.capacities import CapacityModel
from optimizer.sizing.conditions import as_if_repeated, at_useful_effort, to_expect, what_matters
from optimizer.sizing.finance import levelised
from optimizer.sizing.options import Options
from optimizer.sizing.owner_prices import OwnerPrices
from optimizer.sizing.sample_weeks import sample_weeks
from optimizer.sizing.screen import Screens, screens_of
from optimizer.sizing.years import NOTHING, Design, simulate_candidate, years_in
from scenarios.arrays import Floats
from scenarios.build.case import build_case
from scenarios.build.demand_charges import with_steady_ratchet
from scenarios.build.pv import shuffled_outputs
from scenarios.errors import InputError
from scenarios.model.case import Case
from scenarios.schema.investment import Economics
from scenarios.schema.scenario import Scenario
from scenarios.schema.uncertainty import Uncertainty
from sim.batch.jobs import Job
from sim.batch.runner import Runner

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
    options: Options
    screens: Screens
    model: CapacityModel

    @property
    def case(self) -> Case:
        """The first part, for all that the parts share."""
        return self.parts[0][0]

    def with_cases(self, **changes: object) -> "Study":
        """With those fields of each part changed."""
        return replace(self, parts=[(replace(case, **changes), weight) for case, weight in self.parts])  # type: ignore[arg-type]

    def jobs(self, design: Design, future: int) -> list[Job]:
        """One for each part. Runs that cannot differ get equal jobs."""
        prices = self.prices if design.pv_kw else self.prices._replace(pv_used_per_kwh=0.0)
        sky: Mapping[str, Floats] = (
            {"pv_output_per_kw": self.skies[future - 2]} if self.skies and future > 1 else {}
        )
        cases = (what_matters(self.options.built(case, design)) for case, _ in self.with_cases(**sky).parts)
        return [
            Job(
                simulate_candidate,
                at_useful_effort(as_if_repeated(case)),
                (1 if case.uncertainty.is_none else future, prices),
            )
            for case in cases
        ]


def prepare_study(scenario: Scenario, case: Case, quick: bool, runner: Runner) -> Study:
    """Check that there is something to size, and make the screen and the capacity model."""
    economics, given = _checked_economics(scenario, case), case.uncertainty
    options = Options.of(scenario, case, economics)
    case = to_expect(scenario, _with_largest_renewables(scenario, case))
    # A lifetime's bills are those of a plant that ran the year before too.
    tariff = with_steady_ratchet(case.tariff, case.axis)
    case = replace(case, pv_kw=0.0, battery=None if options.battery else case.battery, tariff=tariff)
    weeks = [(week, count / years_in(case.axis.days)) for week, count in sample_weeks(case)]
    parts = weeks if quick else [(case, 1 / years_in(case.axis.days))]
    prices = OwnerPrices(economics.carbon_price_per_t * levelised(0.0, economics))
    largest = options.exactly(options.most)
    ranking, for_range = _futures(scenario, case, sum(part.axis.days for part, _ in parts))
    keeps_weather = len(parts) == 1 and (
        case.uncertainty.pv is None or case.uncertainty.pv.model == "as_given"
    )
    skies = shuffled_outputs(scenario, case.axis, for_range - 1) if keeps_weather else []
    if not skies and what_matters(options.built(case, largest)).uncertainty.is_none:
        ranking = for_range = 1
    unbuilt = [(options.built(part, NOTHING), weight) for part, weight in parts]
    return Study(
        parts,
        economics,
        prices,
        given,
        ranking,
        for_range,
        skies,
        options,
        screens_of(options.built(case, NOTHING), unbuilt, options.max_pv_kw, runner),
        CapacityModel(
            [(prices.planned(options.built(week, largest)), weight) for week, weight in weeks], options
        ),
    )


def _with_largest_renewables(scenario: Scenario, case: Case) -> Case:
    """Each design then takes a share of those that are sized."""
    sized = {
        n: spec.model_copy(update={"capacity_kw": spec.size.max_kw})
        for n, spec in scenario.renewables.items()
        if spec.size
    }
    if not sized:
        return case
    largest = build_case(scenario.model_copy(update={"renewables": {**scenario.renewables, **sized}}))
    return replace(case, other_sources=largest.other_sources, tariff=largest.tariff)


def _futures(scenario: Scenario, case: Case, days: int) -> tuple[int, int]:
    """For the ranking and for the range."""
    if stated := scenario.sizing.futures:
        return stated, stated
    by_years = case.climate and case.uncertainty.pv and case.uncertainty.pv.model == "years"
    years = len(case.climate.years()) if case.climate and by_years else 1
    for_range = min(max(_RANGE_DAYS // days, _LEAST_FUTURES), _MOST_FUTURES)
    return max(min(_RANKING_DAYS // days, for_range), years), max(for_range, years)


def _checked_economics(scenario: Scenario, case: Case) -> Economics:
    if scenario.economics is None:
        raise InputError(
            f"{scenario.locate('economics')}: is missing, and sizing needs it. "
            "Add economics: {pv_cost_per_kw: …, lifetime_years: …, discount_rate: …}."
        )
    contract = scenario.grid.contract
    if scenario.sizing.contract and not (
        contract and contract.min_billed_share and contract.excess_per_kw_month
    ):
        raise InputError(
            f"{scenario.locate('sizing', 'contract')}: only a floor and an excess charge together make one contract "
            "demand the best. Give grid.contract a demand_kw, a min_billed_share and an excess_per_kw_month."
        )
    if not (
        case.pv_output_per_kw.any()
        or scenario.sizing.contract
        or any(s.size for s in scenario.renewables.values())
    ):
        raise InputError(
            f"{scenario.locate('pv')}: gives no output, so there is nothing to size. Add weather or days."
        )
    if scenario.economics.battery_cost_per_kwh is not None and case.battery is None:
        raise InputError(
            f"{scenario.locate('economics', 'battery_cost_per_kwh')}: sizing a battery starts from one. "
            "Add battery: {energy_kwh: …, power_kw: …, round_trip_efficiency: …}."
        )
    return scenario.economics
