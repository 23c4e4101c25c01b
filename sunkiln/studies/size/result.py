"""The result of `size`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import pandas as pd

from optimizer.closed_loop import BASELINES
from optimizer.sizing import finance as f
from optimizer.sizing.comparisons import (
    CONTROLS,
    Alternative,
    StorageComparison,
    compare_controls,
    compare_storage,
)
from optimizer.sizing.expectation import as_given, expect
from optimizer.sizing.outlooks import open_outlooks, regrets
from optimizer.sizing.ppa import best_under_ppa
from optimizer.sizing.rounds import JOINT_CANDIDATES, PV_CANDIDATES, find_best
from optimizer.sizing.search import Search
from optimizer.sizing.study import prepare_study
from optimizer.sizing.verdict import Certainty, certainty
from optimizer.sizing.years import NOTHING, is_whole_years
from scenarios.build.pv import yearly_yield_kwh_per_kw
from scenarios.loading.files import files_of
from scenarios.model.case import Case
from scenarios.schema.scenario import Scenario
from sim.batch.runner import Runner
from sim.engine import Progress
from sunkiln.output.tables import Sheet
from sunkiln.render.page import Chart, Page, Table, rough
from sunkiln.studies.base import Result, about, count_records
from sunkiln.studies.size.diagnostics import size_assumptions, size_warnings
from sunkiln.studies.size.findings import SizeFindings
from sunkiln.studies.size.page import design_words, size_page

_STEP_RUNS = 3 + 2 * len(BASELINES)
"""About how many runs `expect` adds, for the progress bar."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SizeResult(Result):
    """The simulated capacity with the least life-cycle cost, and the evidence for it."""

    pv_kw: float
    battery_kwh: float
    battery_kw: float
    """Zero unless a battery was sized and pays."""
    renewables_kw: Mapping[str, float]
    """By each of the `renewables` that has a `size`."""
    contract_demand_kw: float | None
    """None unless `sizing.contract` asks for it."""
    finance: f.Finance
    """Against no PV under the same control, in the scenario as it is given."""
    expected: f.Finance
    """The same with forecast errors and breakdowns, as the mean over futures. The candidates are ranked under these."""
    certainty: Certainty
    limit_binds: bool
    storage: StorageComparison | None
    """None unless a battery was sized."""
    _findings: SizeFindings
    _command = "size"

    @property
    def candidates(self) -> pd.DataFrame:
        """One row for each simulated capacity. Yearly figures are the first year's, under the conditions to expect."""
        return self._findings.candidates

    @property
    def cash_flow(self) -> pd.DataFrame:
        """By year, for the best candidate. `net` is what is left to the owner, against building nothing."""
        return self._findings.cash_flow

    @property
    def steps(self) -> pd.DataFrame:
        """From the ideal NPV of the best candidate to the one to expect."""
        found = self._findings.expectation
        return pd.DataFrame(map(asdict, found.steps if found else ()), columns=["name", "npv"])

    @property
    def tornado(self) -> pd.DataFrame:
        """The NPV to expect with each input lower and higher, the widest swing first."""
        return self._findings.tornado

    @property
    def outlooks(self) -> pd.DataFrame:
        """Each candidate's NPV and regret under each of `sizing.outlooks`. Empty without them."""
        return self._findings.outlooks

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The best simulated candidate when one key of `economics` changes."""
        return self._findings.sensitivity

    @property
    def comparison(self) -> pd.DataFrame:
        """No PV, and six ways to run the plant, each at its own best capacity. Empty unless asked for."""
        columns = [field.name for field in fields(Alternative) if field.name != "design"]
        return pd.DataFrame(
            self._findings.comparison, columns=[*columns, *self._findings.further_sizes(NOTHING)]
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        tables = {"candidates": self.candidates, "cash_flow": self.cash_flow, "sensitivity": self.sensitivity}
        tables |= (
            {"expected_cash_flow": self._findings.expected_cash_flow}
            if self._findings.expects_otherwise
            else {}
        )
        optional = {name: getattr(self, name) for name in ("steps", "tornado", "outlooks", "comparison")}
        return tables | {name: table for name, table in optional.items() if len(table)}

    def _figures(self) -> dict[str, Any]:
        found, study = self._findings, self._findings.search.study
        sizing = {
            "best": found.sizes(found.best) | asdict(self.finance),
            **asdict(self.certainty),
            "max_pv_kw": study.options.max_pv_kw,
            "limit_binds": self.limit_binds,
            "candidates": len(self._findings.search.runs),
            "futures": study.futures,
            "range_futures": study.range_futures,
            "range_covers": found.covered,
            "range_leaves_out": found.left_out,
            "quick": self._findings.quick,
            "quick_error": found.expectation and found.expectation.sampling_error,
            "storage": asdict(self.storage) if self.storage else None,
            "comparison": found.comparison,
            "expected": asdict(self.expected),
            "steps": self.steps.to_dict("records"),
            "npv_under_rules": {step.name: step.npv for step in found.expectation.under_rules}
            if found.expectation
            else {},
            "schedules_worth": dict(found.expectation.schedules_worth) if found.expectation else {},
            "smallest_tie": asdict(found.smallest_tie),
            "last_megawatt_irr": found.last_megawatt_irr,
            "break_even_pv_cost_per_kw": found.break_even_pv_cost_per_kw,
            "ppa": found.ppa and asdict(found.ppa),
            "best_under_ppa": found.best_under_ppa,
            "least_regret": found.regrets
            and found.sizes(found.regrets.least) | {"regret": found.regrets.worst(found.regrets.least)},
        }
        return about(self._findings.case) | {"sizing": sizing, "economics": study.economics.model_dump()}

    def _other_sheets(self) -> Iterable[Sheet]:
        from sunkiln.studies.size.workbook import live_sheets

        return live_sheets(self._findings)

    def _page(self) -> Page:
        return size_page(self._findings, self.warnings, self.assumptions)

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.studies.size.charts import size_evidence

        return size_evidence(self._findings)


def _best_so_far(currency: str, tell: Callable[[str], None]) -> Callable[[Search], None]:
    def on_round(search: Search) -> None:
        best = search.best()
        npv = rough(search.appraisal().npv(best, search.study.economics))
        tell(
            f"Best of {len(search.runs)} candidates so far: {design_words(best)}, with an NPV of {npv} {currency}."
        )

    return on_round


def size_case(
    scenario: Scenario,
    case: Case,
    runner: Runner,
    quick: bool,
    compare: bool,
    progress: Progress | None = None,
    tell: Callable[[str], None] | None = None,
) -> SizeResult:
    """Search for the design with the least life-cycle cost, and appraise it against building nothing.

    After each round, `tell` gets a sentence on the best design so far.
    """
    outlooks = open_outlooks(scenario)
    study = prepare_study(scenario, case, quick, runner)
    candidates = (
        PV_CANDIDATES + JOINT_CANDIDATES * bool(study.options.most[1:].any() or study.options.contract_kw)
    ) * ((len(CONTROLS) if compare else 1) + len(outlooks))
    runs = (candidates + _STEP_RUNS) * study.futures + 2 * (study.range_futures - study.futures)
    count_records(runner, runs * len(study.parts), progress)
    search = Search(study, _best_so_far(case.currency, tell)) if tell else Search(study)
    best = find_best(search, runner)
    expectation = expect(search, best, runner) if best != NOTHING else None
    findings = SizeFindings(
        case=case,
        search=search,
        best=best,
        as_given=as_given(search, best, runner),
        certainty=certainty(search, expectation.npvs if expectation else ()),
        storage=compare_storage(search, runner),
        alternatives=compare_controls(search, runner) if compare else (),
        expectation=expectation,
        under_ppa=best_under_ppa(search, best, runner),
        regrets=regrets(search, outlooks, quick, runner),
        yearly_yield_kwh_per_kw=None
        if is_whole_years(case.axis.days)
        else yearly_yield_kwh_per_kw(scenario, case.axis),
    )
    of_outlooks = [
        f'Outlook "{name}": {text}'
        for name, outlook in outlooks.items()
        for text in outlook.case.warnings
        if text not in case.warnings
    ]
    return SizeResult(
        warnings=(
            *case.warnings,
            *of_outlooks,
            *runner.warnings,
            *size_warnings(findings, scenario.sizing.max_pv_kw is not None),
        ),
        assumptions=(*case.assumptions, *size_assumptions(findings)),
        _inputs=tuple(file for outlook in outlooks.values() for file in files_of(outlook.scenario)),
        pv_kw=best.pv_kw,
        battery_kwh=best.battery_kwh,
        battery_kw=best.battery_kw,
        renewables_kw=findings.renewables_kw(best),
        contract_demand_kw=findings.contract_demand_kw(best),
        finance=findings.finance,
        expected=findings.expected_finance,
        certainty=findings.certainty,
        limit_binds=findings.limit_binds,
        storage=findings.storage,
        _findings=findings,
    )
