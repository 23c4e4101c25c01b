"""The result of `run`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from optimizer.closed_loop import Operation, Saving, baselines_of, by_rules, follow, operate, saving
from optimizer.planning.log import SolverLog
from optimizer.studies.alerts import PeakAvoidance, peak_avoidance
from optimizer.studies.bound import Bound, bound_of
from scenarios.arrays import Span
from scenarios.errors import InputError
from scenarios.model.case import Case
from scenarios.model.equipment import Stop
from scenarios.readers.plan_file import PlanFile
from sim.accounting.outcome import Outcome
from sim.engine import Progress
from sim.uncertainty.draw import draw_future
from sunkiln.render.page import BASELINE_WORDS, Chart, Page, Table, counted, number
from sunkiln.studies.buffers import buffer_assumptions, buffer_figures
from sunkiln.studies.diagnostics import (
    forecast_assumptions,
    part_month_warnings,
    price_warnings,
    search_assumptions,
    solver_warnings,
)
from sunkiln.studies.quotas import quota_frames
from sunkiln.studies.run.page import POLICY_NAMES, run_page
from sunkiln.studies.run.weekly import placed_stops, planned_stops, weekly_frame
from sunkiln.studies.simulated import SimulatedResult

_WHERE_EQUAL = ("solar_rules", "peak_rules", "rules")
"""Of baselines that cost the same, the first is named."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(SimulatedResult):
    """One simulated run of the plant, and what it saves against rule-based operation."""

    savings: tuple[Saving, ...]
    """Against each baseline, the smallest first. That is the one to quote."""
    policy: str
    """`optimize`, `rules`, `solar_rules`, `peak_rules` or `plan`."""
    bound: Bound | None
    """A cost that no schedule can beat, and the distance to it. Only for optimized runs of up to about a month."""
    _avoidance: PeakAvoidance | None
    _operation: Operation
    _baselines: Mapping[str, Outcome]
    _command = "run"

    @property
    def saving(self) -> Saving | None:
        """Against `rules`; None when the run itself follows them."""
        return next((each for each in self.savings if each.baseline == "rules"), None)

    @property
    def solver(self) -> SolverLog:
        """How many windows were planned, and in how many planning fell short."""
        return self._operation.solver

    @property
    def _compared_runs(self) -> dict[str, Outcome]:
        """This run and then its baselines, under the titles that the page and the charts give them."""
        runs = {POLICY_NAMES[self.policy]: self._outcome}
        return runs | {POLICY_NAMES[each.baseline]: self._baselines[each.baseline] for each in self.savings}

    @property
    def _placed(self) -> list[tuple[str, Stop, Span]]:
        return list(placed_stops(self._case, self._operation.weekly, self._trace))

    @property
    def weekly_plan(self) -> pd.DataFrame | None:
        """Week by week, what was planned beside what happened. None without a weekly plan."""
        weekly = self._operation.weekly
        return weekly_frame(self._case, weekly, self._trace) if weekly else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        weekly = self.weekly_plan
        return (
            {"schedule": self.schedule}
            | super().tables
            | ({} if weekly is None else {"weekly_plan": weekly})
            | quota_frames(self._case.axis, self._placed)
        )

    def _other_files(self) -> dict[str, bytes]:
        return {"window.lp": self._operation.lp_text.encode()} if self._operation.lp_text else {}

    def _figures(self) -> dict[str, Any]:
        return (
            super()._figures()
            | {
                "policy": self.policy,
                "solver": asdict(self.solver),
                "stops": [asdict(stop) for stop in planned_stops(self._case.axis, self._placed)],
                "saving": self.saving and asdict(self.saving),
                "savings": [asdict(each) for each in self.savings],
                "bound": self.bound and asdict(self.bound),
            }
            | ({"peak_avoidance": asdict(self._avoidance)} if self._avoidance else {})
            | self._controller_figures()
            | buffer_figures(self._operation.buffers)
        )

    def _controller_figures(self) -> dict[str, Any]:
        if not self._case.control.demand_controller:
            return {}
        counts = {
            action: sum(shed.action == action for shed in self._trace.sheds) for action in ("held", "tripped")
        }
        return {"demand_controller": {"actions": len(self._trace.sheds), **counts}}

    def _page(self) -> Page:
        return run_page(
            self._case,
            self._compared_runs,
            self.savings,
            self._placed,
            self.bound,
            self._trace.sheds,
            self._operation.buffers,
            self._avoidance,
            self.warnings,
            self.assumptions,
        )

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.studies.run.charts import run_evidence

        return run_evidence(self._case, self._operation, self._compared_runs)


def run_case(
    case: Case,
    future: int = 1,
    plan: PlanFile | None = None,
    progress: Progress | None = None,
    lp_window: int | None = None,
) -> RunResult:
    """Simulate the plant and its baselines.

    With uncertainty, the future of that number is played. With `plan`, that schedule gives the commands.
    The model of the planning window `lp_window` is kept, to be saved as window.lp.
    """
    if future < 1:
        raise InputError(f"future is {future}. Futures count from 1.")
    drawn = draw_future(case, future)
    operation = follow(case, plan.schedule, drawn) if plan else operate(case, drawn, progress, lp_window)
    policy = "plan" if plan else case.control.policy
    baselines = {name: operate(by_rules(case, name), drawn).outcome for name in baselines_of(policy)}
    savings = [saving(operation.outcome, outcome, name) for name, outcome in baselines.items()]
    random = (
        [f"This is random future {future} of seed {case.seed}. `stress` plays many."]
        if not case.uncertainty.is_none
        else []
    )
    bound, no_bound = bound_of(case, operation.outcome) if policy == "optimize" else (None, "")
    return RunResult(
        warnings=(
            *case.warnings,
            *(plan.warnings if plan else ()),
            *price_warnings(case),
            *part_month_warnings(case),
            *solver_warnings(operation.solver, case),
            *_baseline_warnings(baselines),
            *_lp_warnings(lp_window, operation),
        ),
        assumptions=(
            *forecast_assumptions(case),
            *case.assumptions,
            *(plan.assumptions if plan else ()),
            *random,
            *buffer_assumptions(case, operation.buffers),
            *search_assumptions(operation.solver, case),
            *filter(None, [no_bound]),
        ),
        policy=policy,
        bound=bound,
        _inputs=(plan.path,) if plan else (),
        savings=tuple(sorted(savings, key=lambda each: (each.amount, _WHERE_EQUAL.index(each.baseline)))),
        _case=case,
        _trace=operation.trace,
        _outcome=operation.outcome,
        _avoidance=None if plan else peak_avoidance(case, drawn, operation.outcome),
        _operation=operation,
        _baselines=baselines,
    )


def _lp_warnings(lp_window: int | None, operation: Operation) -> Iterator[str]:
    if lp_window and not operation.lp_text:
        solved = counted(operation.solver.windows, "planning window")
        yield f"--lp {lp_window} wrote no file, as the run has {solved}, or no machine to decide on."


def _baseline_warnings(baselines: Mapping[str, Outcome]) -> Iterator[str]:
    for name, baseline in baselines.items():
        if baseline.violations:
            yield (
                f"The baseline of {BASELINE_WORDS[name]} has {counted(len(baseline.violations), 'violation')} and "
                f"leaves {number(baseline.tonnes.unmet)} t unmet, so cost alone does not compare the two runs."
            )
