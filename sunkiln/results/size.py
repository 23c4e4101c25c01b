"""The result of `size`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from optimizer.rolling import SolverLog
from optimizer.sizing import finance as f
from optimizer.sizing.comparisons import Alternative, StorageComparison, compare_controls, compare_storage
from optimizer.sizing.search import BATTERY_CANDIDATES, PV_CANDIDATES, Search
from optimizer.sizing.study import prepare_study
from optimizer.sizing.verdict import Certainty, certainty, scheduling_noise, variations
from optimizer.sizing.years import Design, years_in
from scenarios.inputs.case import Case
from scenarios.schema.scenario import Scenario
from sim.batch.runner import Runner
from sim.engine import Progress
from sim.outcome import ratio
from sunkiln.report.page import Chart, Page, Table, counted, number
from sunkiln.report.size_page import design_words, size_page
from sunkiln.results.base import Result, about, count_records
from sunkiln.results.solver_warnings import solver_warnings

_NOTICED_NOISE = 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SizeResult(Result):
    """The simulated capacity with the least life-cycle cost, and the evidence for it."""

    pv_kw: float
    battery_kwh: float
    battery_kw: float
    """Zero unless a battery was sized and pays."""
    finance: f.Finance
    """Against no PV under the same control."""
    certainty: Certainty
    limit_binds: bool
    storage: StorageComparison | None
    """None unless a battery was sized."""
    _case: Case
    _search: Search
    _alternatives: Sequence[Alternative]
    _quick: bool
    _command = "size"

    @property
    def _best(self) -> Design:
        return Design(self.pv_kw, self.battery_kwh, self.battery_kw)

    @property
    def candidates(self) -> pd.DataFrame:
        """One row for each simulated capacity. Yearly figures are the first year's, as means over the futures."""
        appraisal, economics = self._search.appraisal(), self._search.study.economics
        return pd.DataFrame(
            {
                "pv_kw": design.pv_kw,
                "life_cycle_cost": appraisal.life_cycle_cost(design, economics),
                "npv": appraisal.npv(design, economics),
                "battery_kwh": design.battery_kwh,
                "battery_kw": design.battery_kw,
                "investment": appraisal.cash_flow(design, economics).investment[0],
                "operating_cost_per_year": appraisal.operating_cost(design),
                "bill_per_year": year["bill"],
                "import_kwh_per_year": year["import_kwh"],
                "pv_penetration": ratio(year["pv_on_site_kwh"], year["load_kwh"]),
                "pv_self_consumption": ratio(year["pv_on_site_kwh"], year["pv_available_kwh"]),
                "pv_curtailment": ratio(
                    year["pv_available_kwh"] - year["pv_used_kwh"], year["pv_available_kwh"]
                ),
                "delivered_t_per_year": year["delivered_t"],
                "unmet_t_per_year": year["unmet_t"],
                "violations_per_year": year["violations"],
            }
            for design, year in appraisal.years.items()
        )

    @property
    def cash_flow(self) -> pd.DataFrame:
        """By year, for the best candidate. `net` is the saving against no PV, less what PV costs."""
        economics = self._search.study.economics
        cash = self._search.appraisal().cash_flow(self._best, economics)
        discounted = cash.net * f.discount_factors(economics)
        columns = asdict(cash) | {
            "net": cash.net,
            "discounted_net": discounted,
            "discounted_total": np.cumsum(discounted),
        }
        return pd.DataFrame(columns).rename_axis("year")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The best simulated candidate when one key of `economics` changes."""
        appraisal, rows = self._search.appraisal(), []
        for key, value, economics in variations(self._search.study.economics):
            best = appraisal.best(economics)
            cost = appraisal.life_cycle_cost(best, economics)
            rows.append(
                {
                    "key": key,
                    "value": value,
                    "pv_kw": best.pv_kw,
                    "battery_kwh": best.battery_kwh,
                    "life_cycle_cost": cost,
                    "annualised_cost": f.annualised(cost, economics),
                    "npv": appraisal.npv(best, economics),
                    "npv_of_recommended": appraisal.npv(self._best, economics),
                }
            )
        return pd.DataFrame(rows)

    @property
    def comparison(self) -> pd.DataFrame:
        """The five ways to run the plant, each at its own best capacity. Empty unless asked for."""
        return pd.DataFrame(
            map(asdict, self._alternatives), columns=[field.name for field in fields(Alternative)]
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"candidates": self.candidates, "cash_flow": self.cash_flow, "sensitivity": self.sensitivity}
        return tables | ({"comparison": self.comparison} if self._alternatives else {})

    def _figures(self) -> dict[str, Any]:
        study = self._search.study
        sizing = {
            "best": self._best._asdict() | asdict(self.finance),
            **asdict(self.certainty),
            "max_pv_kw": study.max_pv_kw,
            "limit_binds": self.limit_binds,
            "candidates": len(self._search.years),
            "futures": study.futures,
            "quick": self._quick,
            "storage": asdict(self.storage) if self.storage else None,
            "comparison": [asdict(alternative) for alternative in self._alternatives],
        }
        return about(self._case) | {"sizing": sizing, "economics": study.economics.model_dump()}

    def _page(self) -> Page:
        return size_page(self)

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.report.size_charts import size_evidence

        return size_evidence(self)


def size_case(
    scenario: Scenario,
    case: Case,
    runner: Runner,
    quick: bool,
    compare: bool,
    progress: Progress | None = None,
) -> SizeResult:
    study = prepare_study(scenario, case, quick, runner)
    candidates = (PV_CANDIDATES + BATTERY_CANDIDATES * bool(study.battery)) * (4 if compare else 1)
    count_records(runner, candidates * study.futures * len(study.parts), progress)
    search = Search(study)
    search.run(runner)
    appraisal = search.appraisal()
    best = appraisal.best(study.economics)
    return SizeResult(
        warnings=(*case.warnings, *_warnings(case, search, best, scenario.sizing.max_pv_kw is not None)),
        assumptions=(*case.assumptions, *_assumptions(case, search)),
        pv_kw=best.pv_kw,
        battery_kwh=best.battery_kwh,
        battery_kw=best.battery_kw,
        finance=appraisal.finance(best, study.economics, case.tariff.co2_kg_per_kwh),
        certainty=certainty(search),
        limit_binds=best.pv_kw >= study.max_pv_kw,
        storage=compare_storage(search, runner),
        _case=case,
        _search=search,
        _alternatives=compare_controls(search, runner) if compare else (),
        _quick=len(study.parts) > 1,
    )


def _warnings(case: Case, search: Search, best: Design, limit_stated: bool) -> Iterator[str]:
    years, study = search.appraisal().years, search.study
    if not float(years_in(case.axis.days)).is_integer():
        yield (
            f"The run lasts {counted(case.axis.days, 'day')} and is scaled to a year, so its seasons stand for all. "
            "Simulate whole years before you invest."
        )
    if best.pv_kw >= study.max_pv_kw and not limit_stated:
        yield f"The search ends at {number(study.max_pv_kw)} kW, ten times the highest load. Set sizing.max_pv_kw."
    elif best.pv_kw == max(years).pv_kw < study.max_pv_kw:
        yield "The largest simulated PV is the best, so a still larger one may cost less."
    if 0 < best.battery_kwh == max(design.battery_kwh for design in years) < study.max_battery_kwh:
        yield "The largest simulated battery is the best. Start from a larger battery.energy_kwh to look beyond it."
    if (noise := scheduling_noise(search)) > _NOTICED_NOISE * abs(years[best]["bill"]):
        yield (
            f"With more PV, one candidate pays {number(noise)} {case.currency} a year more than a smaller one, so the "
            "schedules miss their best by at least that. The range that cannot be told apart is widened for it."
        )
    for design, error in search.failures.items():
        yield f"The candidate of {design_words(design)} failed and is left out: {error}."
    if (year := years[best])["violations"]:
        yield (
            f"With {design_words(best)} the plant has {number(year['violations'], 1)} violations and leaves "
            f"{number(year['unmet_t'])} t unmet in a year. `run` at that size lists them."
        )
    yield from solver_warnings(
        SolverLog(**{field.name: round(year[field.name]) for field in fields(SolverLog)})
    )


def _assumptions(case: Case, search: Search) -> Iterator[str]:
    study = search.study
    yield "Every year has the simulated year's orders and tariff. Tax, financing and residual value are left out."
    yield "Each candidate is brought to the deliveries and closing stock of no PV, at the electricity in those tonnes."
    if case.pv_kw:
        yield (
            "Each size is the site's whole PV, paid in full. "
            f"The scenario's own {number(case.pv_kw)} kW play no part."
        )
    if study.economics.pv_degradation_per_year:
        yield "An aged array acts as a smaller new one, whose cost is interpolated between the simulated candidates."
    if study.battery:
        yield (
            "A battery keeps its capacity until it is replaced. Its wear cost steers its use, "
            "and its replacements pay for that wear."
        )
    elif case.battery:
        yield "The battery is taken as already built. economics.battery_cost_per_kwh lets it be sized."
    if len(study.parts) > 1:
        starts = ", ".join(str(part.axis.first_day) for part, _ in study.parts)
        yield f"This quick estimate simulates only the weeks from {starts}, and moves no stock between seasons."
    if study.futures == 1 and not case.uncertainty.is_none:
        yield "One random future is simulated. Set sizing.futures to average over more and to get a P90."
