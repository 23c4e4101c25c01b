"""Each candidate under other tariffs or scenarios, and the one with the least regret (Savage's minimax regret)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from optimizer.sizing import finance as f
from optimizer.sizing.cash_flow import cash_flow
from optimizer.sizing.search import Search, simulate_all
from optimizer.sizing.study import prepare_study
from optimizer.sizing.years import Design
from scenarios.build.case import build_case
from scenarios.errors import InputError, RunError
from scenarios.loading.load import load_scenario
from scenarios.model.case import Case
from scenarios.schema.investment import Outlook
from scenarios.schema.scenario import Scenario
from sim.batch.runner import Runner

AS_GIVEN = "as given"


@dataclass(frozen=True, eq=False)
class OpenedOutlook:
    """An outlook with its files read."""

    scenario: Scenario
    case: Case
    from_year: int


@dataclass(frozen=True, eq=False)
class Regrets:
    """By outlook, the scenario as given first, the NPV of each candidate."""

    npvs: Mapping[str, Mapping[Design, float]]

    def worst(self, design: Design) -> float:
        """The most by which it falls short of an outlook's own best candidate."""
        return max(max(npvs.values()) - npvs[design] for npvs in self.npvs.values())

    @property
    def least(self) -> Design:
        """The candidate whose worst regret is least."""
        return min(self.npvs[AS_GIVEN], key=self.worst)


def open_outlooks(scenario: Scenario) -> dict[str, OpenedOutlook]:
    """Read them all before the search begins, so that a fault in one costs no waiting."""
    opened = {}
    for name, outlook in scenario.sizing.outlooks.items():
        try:
            if name == AS_GIVEN:
                raise InputError("that name stands for the scenario itself. Choose another.")
            other = _scenario_of(outlook, scenario)
            opened[name] = OpenedOutlook(other, build_case(other), outlook.from_year)
            if not opened[name].case.pv_output_per_kw.any():
                raise InputError("its scenario has no PV output. Give it a pv block, or extend this file.")
        except InputError as error:
            where = scenario.locate("sizing", "outlooks", name)
            raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None
    return opened


def _scenario_of(outlook: Outlook, own: Scenario) -> Scenario:
    if outlook.file is None:
        return own.model_copy(update={"grid": outlook.grid})
    other = load_scenario(Path(outlook.file))
    if other.currency != own.currency:
        raise InputError(
            f"its money is {other.currency}, not {own.currency}. Nothing is converted, so use one."
        )
    # The PV is bought and financed in year 0, so a later outlook cannot change those terms.
    economics = other.economics if other.economics and outlook.from_year == 1 else own.economics
    other = other.model_copy(update={"economics": economics, "sizing": own.sizing})
    if (
        len({each.economics is None or each.economics.battery_cost_per_kwh is None for each in (own, other)})
        > 1
    ):
        raise InputError("only one of the two sizes a battery. Give both battery_cost_per_kwh, or neither.")
    if (
        len(
            {
                tuple(sorted((n, s.size.max_kw) for n, s in each.renewables.items() if s.size))
                for each in (own, other)
            }
        )
        > 1
    ):
        raise InputError(
            "the two size different renewables. Give each the same name and size.max_kw in both."
        )
    return other


def regrets(
    done: Search, outlooks: Mapping[str, OpenedOutlook], quick: bool, runner: Runner
) -> Regrets | None:
    """Simulate the candidates of `done` under each outlook. None without outlooks."""
    if not outlooks:
        return None
    own = done.appraisal()
    searches = {
        name: Search(prepare_study(o.scenario, o.case, quick, runner)) for name, o in outlooks.items()
    }
    simulate_all([(search, design) for search in searches.values() for design in own.years], runner)
    npvs = {AS_GIVEN: {design: own.npv(design, done.study.economics) for design in own.years}}
    for name, search in searches.items():
        if search.failures:
            raise RunError(f'The outlook "{name}" could not be simulated: {min(search.failures.values())}')
        later, economics, npvs[name] = search.appraisal(), search.study.economics, {}
        for design in own.years:
            operations = own.operations(design, economics).until(
                outlooks[name].from_year, later.operations(design, economics)
            )
            npvs[name][design] = f.present_value(cash_flow(design, operations, economics).net, economics)
    return Regrets(npvs)
