"""The result of `run`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from optimizer.operation import Operation, Saving, by_rules, follow, operate, saving
from optimizer.rolling import SolverLog
from scenarios.errors import InputError
from scenarios.inputs.case import Case
from scenarios.readers.plan_file import PlanFile
from sim.engine import Progress
from sim.outcome import Outcome
from sim.uncertainty.draw import draw_future
from sunkiln.report.page import Chart, Page, Table, counted, number
from sunkiln.report.run_page import run_page
from sunkiln.results.simulated import SimulatedResult
from sunkiln.results.solver_warnings import solver_warnings
from sunkiln.results.weekly import PlannedStop, planned_stops, weekly_frame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(SimulatedResult):
    """One closed-loop run."""

    saving: Saving | None
    """Against rule-based operation; None when the run itself follows the rules."""
    policy: str
    """`optimize`, `rules` or `plan`."""
    _operation: Operation
    _baseline: Outcome | None
    _command = "run"

    @property
    def solver(self) -> SolverLog:
        return self._operation.solver

    @property
    def _stops(self) -> list[PlannedStop]:
        return planned_stops(self._case, self._operation.weekly, self._trace)

    @property
    def weekly_plan(self) -> pd.DataFrame | None:
        """Week by week, what was planned beside what happened. None without a weekly plan."""
        weekly = self._operation.weekly
        return weekly_frame(self._case, weekly, self._trace) if weekly else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        weekly = self.weekly_plan
        return (
            {"schedule": self.schedule} | super().tables | ({} if weekly is None else {"weekly_plan": weekly})
        )

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | {
            "policy": self.policy,
            "solver": asdict(self.solver),
            "stops": [asdict(stop) for stop in self._stops],
            "saving": self.saving and asdict(self.saving),
        }

    def _page(self) -> Page:
        return run_page(self)

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.report.run_charts import run_evidence

        return run_evidence(self)


def run_case(
    case: Case, future: int = 1, plan: PlanFile | None = None, progress: Progress | None = None
) -> RunResult:
    """With uncertainty, the future of that number is played. With `plan`, it gives the orders."""
    if future < 1:
        raise InputError(f"future is {future}. Futures count from 1.")
    drawn = draw_future(case, future)
    operation = follow(case, plan.schedule, drawn) if plan else operate(case, drawn, progress)
    policy = "plan" if plan else case.control.policy
    baseline = None if policy == "rules" else operate(by_rules(case), drawn).outcome
    random = (
        [f"This is random future {future} of seed {case.seed}. `stress` plays many."]
        if not case.uncertainty.is_none
        else []
    )
    return RunResult(
        warnings=(
            *case.warnings,
            *(plan.warnings if plan else ()),
            *solver_warnings(operation.solver),
            *_baseline_warnings(baseline),
        ),
        assumptions=(*case.assumptions, *(plan.assumptions if plan else ()), *random),
        policy=policy,
        _inputs=(plan.path,) if plan else (),
        saving=saving(operation.outcome, baseline, "rules") if baseline else None,
        _case=case,
        _trace=operation.trace,
        _outcome=operation.outcome,
        _operation=operation,
        _baseline=baseline,
    )


def _baseline_warnings(baseline: Outcome | None) -> Iterator[str]:
    if baseline and baseline.violations:
        yield (
            f"The rule-based baseline has {counted(len(baseline.violations), 'violation')} and leaves "
            f"{number(baseline.tonnes.unmet)} t unmet, so cost alone does not compare the two runs."
        )
