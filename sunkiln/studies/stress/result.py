"""The result of `stress`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from optimizer.closed_loop import baselines_of
from optimizer.planning.buffers import Buffer
from optimizer.studies.stress import Arm, arms_of, buffers_of, run_arms
from scenarios.errors import InputError, RunError
from scenarios.limits import MAX_RUNS
from scenarios.model.case import Case
from scenarios.readers.plan_file import PlanFile
from sim.accounting.outcome import ratio
from sim.batch.runner import Runner
from sim.engine import Progress
from sim.statistics import Spread
from sunkiln.render.page import Chart, Page, Table, counted
from sunkiln.studies.base import Result, about, count_records
from sunkiln.studies.buffers import buffer_assumptions, buffer_figures
from sunkiln.studies.diagnostics import forecast_assumptions, part_month_warnings, price_warnings
from sunkiln.studies.stress.findings import MeanSaving, Performance, performance_of
from sunkiln.studies.stress.page import ARM_NAMES, stress_page

COMPARE_RUNS_WITH_PLAN = 50
"""Re-planning takes a hundred times as long as playing a plan, so beside a plan it gets only so many futures."""
_RUNS_FOR_A_TAIL = 100
"""With fewer futures, the worst 5% are under five runs."""
_COMPARED_COLUMNS = ("cost", "comparable_cost", "unmet_t", "kiln_starved_h", "violations", "kiln_starvations")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StressResult(Result):
    """Random futures, the same for every control."""

    controls: Mapping[str, Performance]
    """Of `plan`, `replan`, `no_margin`, `no_buffer` and the baselines, those that ran. The first is under test."""
    _case: Case
    _arms: Mapping[str, Arm]
    _buffers: Sequence[Buffer]
    _command = "stress"

    @property
    def cost(self) -> Spread:
        """Of the control under test."""
        return next(iter(self.controls.values())).cost

    @property
    def savings(self) -> tuple[MeanSaving, ...]:
        """Against each baseline that ran, the smallest first."""
        own, first = next(iter(self._arms.items()))
        savings = []
        for name in baselines_of(own):
            if name in self.controls and (extra := self.controls[name].extra_cost):
                rows = {future: row for future, row in self._arms[name].rows.items() if future in first.rows}
                more = sum(
                    int(first.rows[future]["violations"]) - int(row["violations"])
                    for future, row in rows.items()
                )
                amount = min(extra.mean, 0.0) if more > 0 else extra.mean
                savings.append(
                    MeanSaving(
                        name, amount, ratio(amount, self.controls[name].cost.mean), amount - extra.mean
                    )
                )
        return tuple(sorted(savings, key=lambda each: each.amount))

    @property
    def runs(self) -> pd.DataFrame:
        """One row for each future. Columns of the other controls begin with their name."""
        (_, first), *others = self._arms.items()
        table = _rows(first)
        for name, arm in others:
            columns = [*_COMPARED_COLUMNS, *(["error"] if arm.errors else [])]
            table = table.join(_rows(arm).reindex(columns=columns).add_prefix(f"{name}_"))
        return table.reset_index()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {"runs": self.runs}

    def _figures(self) -> dict[str, Any]:
        controls = {name: asdict(performance) for name, performance in self.controls.items()}
        name, first = next(iter(controls.items()))
        return about(self._case) | {
            "stress": {"control": name, **first, "failed": _failed_runs(self._arms), "controls": controls},
            "savings": [asdict(each) for each in self.savings],
            **buffer_figures(self._buffers),
        }

    def _page(self) -> Page:
        page = stress_page(
            self._case, self.controls, self.savings, self._buffers, self.warnings, self.assumptions
        )
        return self._with_failures(page)

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.studies.stress.charts import stress_evidence

        return stress_evidence(self._case, self.controls, self._arms)


def stress_case(
    case: Case,
    plan: PlanFile | None,
    runs: int,
    compare_runs: int | None,
    runner: Runner,
    progress: Progress | None = None,
) -> StressResult:
    """Play `runs` futures under the plan or the scenario's control, and `compare_runs` under the others."""
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"runs is {runs:,}. Make it 1 to {MAX_RUNS:,}.")
    if compare_runs is None:
        compare_runs = COMPARE_RUNS_WITH_PLAN if plan else runs
    arms = arms_of(case, plan.schedule if plan else None, runs, max(min(compare_runs, runs), 0))
    all_runs = sum(arm.runs for arm in arms.values())
    count_records(runner, all_runs, progress)
    run_arms(arms, runner)
    first = next(iter(arms.values()))
    if not first.rows:
        raise RunError(f"Every run failed, the first with {first.errors[1].rstrip('.')}.")
    buffers = [] if plan else buffers_of(case)
    caveats = list(buffer_assumptions(case, buffers))
    if 0 < compare_runs < runs:
        caveats.append(
            f"The other controls ran in the first {compare_runs:,} futures only; --compare-runs sets that."
        )
    if runs < _RUNS_FOR_A_TAIL:
        caveats.append(
            f"With under {_RUNS_FOR_A_TAIL} futures, P95 and the worst 5% rest on very few runs. Raise --runs."
        )
    return StressResult(
        warnings=(
            *case.warnings,
            *(plan.warnings if plan else ()),
            *price_warnings(case),
            *part_month_warnings(case),
            *_warnings(case, arms),
            *runner.warnings,
        ),
        assumptions=(
            *forecast_assumptions(case),
            *case.assumptions,
            *(plan.assumptions if plan else ()),
            *caveats,
        ),
        controls={name: performance_of(arm, first) for name, arm in arms.items() if arm.rows},
        _failures=f"{failed:,} of {all_runs:,} runs failed" if (failed := _failed_runs(arms)) else "",
        _inputs=(plan.path,) if plan else (),
        _case=case,
        _arms=arms,
        _buffers=buffers,
    )


def _failed_runs(arms: Mapping[str, Arm]) -> int:
    return sum(len(arm.errors) for arm in arms.values())


def _rows(arm: Arm) -> pd.DataFrame:
    rows = {
        future: arm.rows.get(future) or {"error": arm.errors[future]} for future in range(1, arm.runs + 1)
    }
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="run"))


def _warnings(case: Case, arms: Mapping[str, Arm]) -> Iterator[str]:
    if case.uncertainty.is_none:
        yield "The scenario has no uncertainty, so all runs are alike. `sunkiln example stress` shows that block."
    for name, arm in arms.items():
        if arm.errors:
            future, error = next(iter(arm.errors.items()))
            yield (
                f"{ARM_NAMES[name]}: {counted(len(arm.errors), 'run')} failed and left out, "
                f"first run {future}: {error}."
            )
        for key, words in (
            ("fallbacks", "the solver found no plan and a fallback ran"),
            ("time_limits", "the solver reached control.time_limit_s"),
        ):
            if count := int((arm.column(key) > 0).sum()):
                yield f"{ARM_NAMES[name]}: in {counted(count, 'run')}, {words} at least once."
