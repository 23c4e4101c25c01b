"""The result of `plan`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from optimizer.studies.shift_plan import Revision, ShiftPlan, plan_ahead, revise
from scenarios.arrays import Span
from scenarios.build.state import Today
from scenarios.loading.files import files_of
from scenarios.model.equipment import Stop
from scenarios.model.schedule import Schedule
from scenarios.readers.plan_file import PlanFile
from scenarios.schema.state import MachineNow
from sunkiln.render.page import Chart, Page, Table
from sunkiln.studies.diagnostics import search_assumptions, solver_warnings
from sunkiln.studies.plan.page import nomination_table, plan_page
from sunkiln.studies.plan.sheet import changes_frame, nomination_frame, shifts_frame
from sunkiln.studies.plan.state_file import as_yaml, closing_state
from sunkiln.studies.quotas import quota_frames
from sunkiln.studies.simulated import SimulatedResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanResult(SimulatedResult):
    """What should run from now on. Its cost is what those hours add to the bill."""

    revision: Revision | None
    """Whether the previous plan was kept, and what a change saves. None without one."""
    _today: Today
    _plan: ShiftPlan
    _previous: Schedule | None
    _command = "plan"

    @cached_property
    def shifts(self) -> pd.DataFrame:
        """Each run and each pause of each machine, with the reason for the pause."""
        return shifts_frame(self._case, self._trace)

    @property
    def nomination(self) -> pd.DataFrame:
        """The import in each step, and the peak to stay under."""
        return nomination_frame(self._case, self._trace)

    @property
    def changes(self) -> pd.DataFrame:
        """Where it differs from the previous plan. Empty without one."""
        return changes_frame(self._case, self._trace, self._previous)

    @property
    def next_state(self) -> dict[str, Any]:
        """The state that it expects at its end, which `plan` takes as it is."""
        return closing_state(self._today, self._plan)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        own = {"schedule": self.schedule, "shifts": self.shifts, "nomination": self.nomination}
        own |= quota_frames(self._plan.placed.axis, self._stops_ahead())
        return own | super().tables | ({"changes": self.changes} if self._previous else {})

    def _stops_ahead(self) -> Iterator[tuple[str, Stop, Span]]:
        """By machine, as placed. A quota's block under way reaches back to the day on which it began."""
        ahead = self._plan.placed
        for name, machine in ahead.machines.items():
            since = self._today.state.machines.get(name, MachineNow()).quota_block_since
            for stop in machine.stops:
                begin, end = stop.usual
                if since and stop.quota and stop.quota.held and not begin:
                    begin = round(ahead.axis.position(max(since, stop.quota.between[0])))
                yield name, stop, (begin, end)

    def _other_files(self) -> dict[str, bytes]:
        states = {"next_state.yaml": ("at its end", self.next_state)}
        if (day := self._case.axis.steps_in(24)) < self._case.axis.steps:
            today = replace(self._today, span=slice(self._today.span.start, self._today.span.start + day))
            states["state_in_24h.yaml"] = "after 24 h", closing_state(today, self._plan.first(day))
        return {
            name: as_yaml(
                state, f"The state that the plan expects {when}. Correct it by what really happens."
            ).encode()
            for name, (when, state) in states.items()
        }

    def _figures(self) -> dict[str, Any]:
        limits_kw = self.nomination["stay_under_kw"].dropna()
        plan = {
            "hours": self._case.axis.steps * self._case.axis.step_h,
            "stay_under_kw": None if limits_kw.empty else float(limits_kw.min()),
            "previous": self.revision and asdict(self.revision) | {"changes": len(self.changes)},
            "next_state": self.next_state,
        }
        return super()._figures() | {"plan": plan, "solver": asdict(self._plan.operation.solver)}

    def _page(self) -> Page:
        return plan_page(self._plan, self.tables, self.revision, self.warnings, self.assumptions)

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.render.trace_charts import trace_charts

        # The sheet has the silo levels and the peak, and each further chart would take half a second.
        power, machines, *_ = trace_charts(self._case, self._trace)
        return [machines, power, nomination_table(self._case, self.timeseries, self.nomination)]


def plan_today(today: Today, previous: PlanFile | None = None) -> PlanResult:
    """Plan from the state, keeping what is left of the `previous` plan if a change saves next to nothing."""
    ahead, revision = today.ahead, None
    if previous and previous.schedule.steps:
        plan, revision = revise(ahead, today.steps, previous.schedule)
    else:
        plan = plan_ahead(ahead, today.steps)
    looks = f"The plan looks ahead to the scenario's end, on {ahead.axis.local(ahead.axis.steps):%d %b %Y}"
    return PlanResult(
        warnings=(
            *ahead.warnings,
            *(previous.warnings if previous else ()),
            *solver_warnings(plan.operation.solver, ahead),
        ),
        assumptions=(
            *ahead.assumptions,
            f"{looks}. Its levels and cost hold if the PV, the orders and the prices come as forecast.",
            *search_assumptions(plan.operation.solver, ahead),
        ),
        revision=revision,
        _inputs=(*files_of(today.state), *([previous.path] if previous else [])),
        _case=plan.case,
        _trace=plan.operation.trace,
        _outcome=plan.operation.outcome,
        _today=today,
        _plan=plan,
        _previous=previous.schedule if previous and revision else None,
    )
