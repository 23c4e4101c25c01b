"""Many futures under one or more controls, reduced to a row for each run and bands for the charts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from agents.machine import Status
from optimizer.closed_loop import BASELINES, by_rules, follow, operate, with_control, with_expectations
from optimizer.planning.buffers import Buffer, kiln_buffers
from scenarios.arrays import Floats, Ints, episodes
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner
from sim.uncertainty.draw import draw_future
from sim.uncertainty.known import known_case
from sim.violations import RULES

_LEVEL_BINS = 250
_MAX_POINTS = 400

Row = Mapping[str, float | int | str]


@dataclass(eq=False)
class Arm:
    """One way to run the plant, and how it fared."""

    case: Case
    runs: int
    schedule: Schedule | None = None
    rows: dict[int, Row] = field(default_factory=dict)
    """By future."""
    errors: dict[int, str] = field(default_factory=dict)
    _counts: Ints | None = None

    def add(self, future: int, record: Record) -> None:
        """Take in one future's run."""
        if record.error:
            self.errors[future] = record.error
            return
        self.rows[future] = record.row
        bins = record.arrays["level_bins"]
        if self._counts is None:
            self._counts = np.zeros((*bins.shape, _LEVEL_BINS + 1), dtype=np.int32)
        self._counts[(*np.indices(bins.shape), bins)] += 1

    def column(self, key: str) -> Floats:
        """One figure of each future."""
        return np.array([row[key] for row in self.rows.values()], dtype=float)

    def level_t(self, quantile: float) -> dict[str, Floats]:
        """By silo, at each of `sampled_steps`, to 0.4% of its capacity."""
        assert self._counts is not None
        bins = (self._counts.cumsum(axis=2) >= max(quantile * len(self.rows), 1)).argmax(axis=2)
        return {
            name: bins[n] / _LEVEL_BINS * silo.capacity_t
            for n, (name, silo) in enumerate(self.case.silos.items())
        }


def sampled_steps(case: Case) -> Ints:
    """The steps at which levels are kept, so that memory does not grow with the run."""
    return np.unique(np.linspace(0, case.axis.steps - 1, _MAX_POINTS).round().astype(int))


def buffers_of(case: Case) -> list[Buffer]:
    """Those that the scenario's own control keeps, in every future alike."""
    return (
        kiln_buffers(known_case(with_expectations(case).known_at(0))) if case.uncertainty.breakdowns else []
    )


def arms_of(case: Case, schedule: Schedule | None, runs: int, compare_runs: int) -> dict[str, Arm]:
    """The first is the plan, or else the scenario's own control. The others play its first `compare_runs` futures."""
    own: str = "plan" if schedule else "replan" if case.control.policy == "optimize" else case.control.policy
    arms = {own: Arm(case, runs, schedule)}
    arms.setdefault("replan", Arm(with_control(case, policy="optimize"), compare_runs))
    if case.control.margin_h and not schedule:
        arms["no_margin"] = Arm(with_control(case, margin_h=0), compare_runs)
    if not schedule and any(each.buffer_t for each in buffers_of(case)):
        arms["no_buffer"] = Arm(with_control(case, kiln_buffer=False), compare_runs)
    for name in BASELINES:
        arms.setdefault(name, Arm(by_rules(case, name), compare_runs))
    return {name: arm for name, arm in arms.items() if arm.runs}


def run_arms(arms: Mapping[str, Arm], runner: Runner) -> None:
    """Play every arm's futures, future by future, so that an interrupted batch is still paired."""
    most = max(arm.runs for arm in arms.values())
    turns = [(arm, future) for future in range(1, most + 1) for arm in arms.values() if future <= arm.runs]
    records = runner.run(Job(play, arm.case, (future, arm.schedule)) for arm, future in turns)
    for (arm, future), record in zip(turns, records, strict=True):
        arm.add(future, record)


def play(case: Case, future: int, schedule: Schedule | None) -> Record:
    """One future under `schedule`, or else under the case's control."""
    drawn = draw_future(case, future)
    operation = follow(case, schedule, drawn) if schedule else operate(case, drawn)
    trace, outcome, step_h = operation.trace, operation.outcome, case.axis.step_h
    starved = [trace.machines[kiln.name].status == int(Status.STARVED) for kiln in case.kilns]
    first = outcome.violations[0] if outcome.violations else None
    row: Row = {
        "cost": outcome.cost.total,
        "unmet_t": round(outcome.tonnes.unmet, 6),
        "comparable_cost": outcome.comparable_cost,
        "kiln_starved_h": sum(int(steps.sum()) for steps in starved) * step_h,
        "peak_import_kw": outcome.energy.peak_import_kw,
        "violations": len(outcome.violations),
        "first_rule": first.rule if first else "",
        "first_where": first.where if first else "",
        "first_time": first.time if first else "",
        **{rule: sum(violation.rule == rule for violation in outcome.violations) for rule in RULES},
        "fallbacks": operation.solver.fallbacks + operation.solver.weekly_fallbacks,
        "time_limits": operation.solver.time_limits,
        "demand_t": outcome.tonnes.demand,
        "pv_yield_kwh_per_kw": float(drawn.pv_output_per_kw.sum()) * step_h,
        "unserved_kwh": outcome.energy.unserved_kwh,
        "lost_margin": outcome.stock.lost_margin,
        "broken_h": sum(end - begin for spans in drawn.outages.values() for begin, end in spans) * step_h,
        **({"controller_actions": len(trace.sheds)} if case.control.demand_controller else {}),
        "kiln_starvations": sum(len(episodes(steps)) for steps in starved),
    }
    shares = [
        trace.silos[name].level_t[sampled_steps(case)] / silo.capacity_t for name, silo in case.silos.items()
    ]
    return Record(row, {"level_bins": np.rint(np.clip(shares, 0, 1) * _LEVEL_BINS).astype(np.uint8)})
