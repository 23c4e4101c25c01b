"""The result of `validate`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from optimizer.closed_loop import Saving
from scenarios.model.case import Case
from scenarios.readers.plan_file import PlanFile
from sim.engine import Progress
from sunkiln.render.page import Chart, Page, Table
from sunkiln.studies.diagnostics import (
    forecast_assumptions,
    part_month_warnings,
    price_warnings,
    solver_warnings,
)
from sunkiln.studies.frames import schedule_frame
from sunkiln.studies.simulated import SimulatedResult, outcome_figures
from sunkiln.studies.validate.findings import ValidateFindings, check_schedule
from sunkiln.studies.validate.page import validate_evidence, validate_page

_REPAIR_TIMED_OUT = (
    "The repair reached control.time_limit_s, so a nearer or cheaper one may exist. Raise that limit."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValidateResult(SimulatedResult):
    """A given schedule, played through the agents on the scenario as given."""

    optimum: Saving
    """What the optimizer's schedule saves against this one."""
    _findings: ValidateFindings
    _command = "validate"

    @property
    def repaired(self) -> pd.DataFrame | None:
        """The nearest feasible schedule. None unless it was asked for and found."""
        found = self._findings.repaired
        return schedule_frame(self._case, found.trace.schedule) if found else None

    @property
    def changes(self) -> pd.DataFrame:
        """One row for each stretch in which the repaired schedule differs."""
        return self._findings.changes

    @property
    def conflict(self) -> tuple[str, ...]:
        """Where no repair exists, limits that cannot all be kept."""
        return self._findings.conflict

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        repaired = self.repaired
        return super().tables | ({} if repaired is None else {"repaired": repaired, "changes": self.changes})

    def _figures(self) -> dict[str, Any]:
        optimized = self._findings.optimized.outcome
        figures = super()._figures() | {
            "optimum": {
                "cost": outcome_figures(optimized)["cost"],
                "violations": len(optimized.violations),
                "saving": asdict(self.optimum),
            }
        }
        if repair := self._findings.repair:
            figures["repair"] = {
                "found": repair.operation is not None,
                "proven": repair.proven,
                "changed_steps": round(self.changes["duration_h"].sum() / self._case.axis.step_h),
                "battery_changed_h": self._findings.battery_changed_h,
                "cost": outcome_figures(repair.operation.outcome)["cost"] if repair.operation else None,
                "conflict": repair.conflict,
            }
        return figures

    def _page(self) -> Page:
        return validate_page(self._findings, self.warnings, self.assumptions)

    def _evidence(self) -> Sequence[Table | Chart]:
        return validate_evidence(self._case, self._trace)


def validate_case(
    case: Case, plan: PlanFile, repair: bool, progress: Progress | None = None
) -> ValidateResult:
    """Check a plan against the plant and the optimum, and gather what the user should know of both."""
    certain = (
        []
        if case.uncertainty.is_none
        else ["The uncertainty block is not used here. `stress --plan` uses it."]
    )
    announced = (
        ["A repair knows every demand-response event from the start, whatever its notice."]
        if repair and any(event.notice_step for event in case.events)
        else []
    )
    findings = check_schedule(case, plan.schedule, repair, progress)
    case = findings.case
    return ValidateResult(
        warnings=(
            *case.warnings,
            *plan.warnings,
            *part_month_warnings(case),
            *([_REPAIR_TIMED_OUT] if findings.repair and findings.repair.timed_out else []),
            *(
                f"For the optimum: {text}"
                for text in (*price_warnings(case), *solver_warnings(findings.optimized.solver, case))
            ),
        ),
        assumptions=(*forecast_assumptions(case), *case.assumptions, *plan.assumptions, *certain, *announced),
        optimum=findings.optimum,
        _inputs=(plan.path,),
        _case=case,
        _trace=findings.played.trace,
        _outcome=findings.played.outcome,
        _findings=findings,
    )
