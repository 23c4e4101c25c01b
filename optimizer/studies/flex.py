"""What the plant can offer the grid without losing a tonne, hour by hour over the run's first day.

The baseline is the best schedule for the first two days. An offer leaves it `notice_h` before its hour, holds
the import a steady amount under or over it, sets no new peak, and gives every machine its hours back by the end.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from optimizer import tuning
from optimizer.closed_loop import Operation, follow
from optimizer.milp import highs
from optimizer.milp.problem import Problem
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.targets import SteadyPlan
from optimizer.studies.whole_run import WholeRun
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.model.assets import PV
from scenarios.model.case import Case
from scenarios.model.charges.events import Event
from scenarios.model.excerpt import excerpt
from scenarios.model.schedule import Schedule
from scenarios.schema.uncertainty import Uncertainty
from sim.accounting.bill import demand_kw
from sim.accounting.outcome import assess
from sim.batch.jobs import Record
from sim.violations.plant_rules import POWER_TOLERANCE_KW

DURATIONS_H = (1, 2, 4)
DIRECTIONS = {"shed": -1, "absorb": 1}
_DAYS = 2
_BASE_OPTIONS: highs.Options = {**tuning.BRANCHING, "mip_rel_gap": 2e-4, "mip_max_nodes": 1000}
_OFFER_OPTIONS: highs.Options = {**tuning.BRANCHING, "mip_rel_gap": 1e-3, "mip_max_nodes": 60}
_MIN_KW = 1.0


@dataclass(frozen=True)
class Offer:
    """A steady change of import, from one hour on."""

    time: str
    hour: int
    duration_h: int
    direction: str
    power_kw: float
    """By the simulated meter: the least change in any step of the offer."""
    cost: float
    """Over the baseline, with the rebound."""
    cost_per_kwh: float | None
    limit: str


def first_days(case: Case) -> Case:
    """With the scenario's own opening state, its steady stock path, the prices known then, and no events."""
    part = excerpt(case.known_at(0), 0, min(_DAYS, case.axis.days))
    done = part.axis.steps / case.axis.steps
    silos = {}
    for name, silo in case.silos.items():
        steered = all(not maker.is_fixed for maker in case.makers(name)) and case.suppliers(name)
        final_t = silo.usual_t + done * (silo.final_t - silo.usual_t) if steered or done == 1 else silo.min_t
        silos[name] = replace(silo, final_t=final_t)
    tariff = replace(part.tariff, published_minute=None)
    return replace(
        part,
        silos=silos,
        opening=replace(case.opening, peaks_kw=part.opening.peaks_kw),
        tariff=tariff,
        events=(),
        uncertainty=Uncertainty(),
        climate=None,
    )


def best_baseline(case: Case) -> tuple[Schedule, bool]:
    """The schedule that offers depart from, and whether it is proven to be the cheapest."""
    run = WholeRun(case, SteadyPlan(case).stopped)
    solution = highs.solve(run.problem, _BASE_OPTIONS)
    if solution.values is None:
        raise InputError(
            "no schedule keeps every limit in the run's first days, so there is nothing to offer. `run` shows why."
        )
    return run.schedule(solution), solution.proven


def offers_at(case: Case, baseline: Schedule, step: int, notice_steps: int) -> Record:
    """Every offer that begins in `step`."""
    offers = _Offers(case, baseline, max(step - notice_steps, 0))
    found = [
        offers.best(step, hours, direction)
        for hours in DURATIONS_H
        for direction in DIRECTIONS
        if step + case.axis.steps_in(hours) <= case.axis.steps
    ]
    return Record({"offers": [asdict(offer) for offer in found], "node_limits": offers.node_limits})


def read_offers(record: Record) -> list[Offer]:
    """Those that `offers_at` recorded."""
    return [Offer(**fields) for fields in record.row.get("offers", ())]


class _Offers:
    def __init__(self, case: Case, baseline: Schedule, free_from: int) -> None:
        self.case, self.base = case, follow(case, baseline)
        self.run = WholeRun(case, SteadyPlan(case).stopped)
        self.node_limits = 0
        """The offers whose search stopped at its limit of nodes."""
        columns, trace = self.run.columns, self.base.trace
        problem = self.run.problem
        lower, upper = problem.lower.copy(), problem.upper.copy()

        def fix(at: Any, values: Any) -> None:
            lower[at] = upper[at] = values

        for machine in self.run.window.free:
            record = trace.of(machine)
            fix(columns("on", machine.name)[:free_from], record.on[:free_from])
            for mode in range(2, len(machine.points) + 1):
                fix(columns("in_mode", machine.name, mode)[:free_from], record.commands[:free_from] == mode)
            runs = round(record.output_t.sum() / (machine.rate_t_per_h * case.axis.step_h), 6)
            if machine.counts_whole_steps and not machine.is_generator:
                fix(columns("runs", machine.name)[-1], runs)
            elif not machine.is_generator:
                lower[columns("runs", machine.name)[-1]] = runs - 1e-6
        for name, each in trace.stores.items():
            fix(columns("stored_kwh", name)[:free_from], each.level_kwh[:free_from])
        self._peak_kw = case.tariff.import_limit_kw.copy()
        metered_kw, hidden_kw = (
            demand_kw(case, trace),
            case.hidden_peak_kw(slice(None), trace.solar_kw),
        )
        for steps in (period.steps for period in case.tariff.demand_periods):
            room_kw = np.maximum(metered_kw[steps].max() - hidden_kw[steps], trace.import_kw[steps])
            self._peak_kw[steps] = np.minimum(self._peak_kw[steps], room_kw)
        upper[columns("import_kw")] = np.minimum(upper[columns("import_kw")], self._peak_kw + 1e-6)
        self.problem = replace(problem, lower=lower, upper=upper).with_columns(1)

    def best(self, step: int, hours: int, direction: str) -> Offer:
        case, sign, steps = (
            self.case,
            DIRECTIONS[direction],
            slice(step, step + self.case.axis.steps_in(hours)),
        )
        base_kw, played, power_kw = self.base.trace.import_kw[steps], self.base, 0.0
        if schedule := self._largest_then_cheapest(self._problem(steps, sign)):
            trial = follow(self._shedding(steps) if sign < 0 else case, schedule)
            trial = replace(trial, outcome=assess(case, trial.trace))
            metered_kw = float((sign * (trial.trace.import_kw[steps] - base_kw)).min())
            if metered_kw >= _MIN_KW and not trial.outcome.violations:
                played, power_kw = trial, round(metered_kw, 3)
        cost = played.outcome.comparable_cost - self.base.outcome.comparable_cost
        per_kwh = cost / (power_kw * hours) if power_kw else None
        hour = int(case.axis.minute_of_day[step]) // 60
        return Offer(
            case.axis.iso(step),
            hour,
            hours,
            direction,
            power_kw,
            cost,
            per_kwh,
            self._limit(played, steps, sign),
        )

    def _shedding(self, steps: slice) -> Case:
        """With a call to shed that outbids every source, so that a negative price curtails no PV then."""
        most_kw, payment = float(self.base.trace.import_kw.max()), 3 * dearest_per_kwh(self.case)
        call = Event("offer", 0, steps.start, steps.stop, most_kw, 0.0, most_kw, payment, 0.0)
        return replace(self.case, events=(call,))

    def _problem(self, steps: slice, sign: int) -> Problem:
        """sign · (load − PV available − baseline import) ≥ offer, in each step. Curtailing PV absorbs nothing."""
        columns, base_kw = self.run.columns, self.base.trace.import_kw[steps]
        factors = np.zeros((len(base_kw), len(self.problem.cost)))
        for key, factor in (
            (["import_kw"], 1),
            (["export_kw"], -1),
            (["used_kw", PV], 1),
            (["dumped_kw"], -1),
        ):
            at = columns(*key)[steps]  # a plant that cannot export or dump has no such variable
            factors[np.arange(len(at)), at] = sign * factor
        factors[:, -1] = -1
        tariff, trace = self.case.tariff, self.base.trace
        # Where a negative price has the PV curtailed anyway, all added load is imported.
        unwanted = (tariff.price_per_kwh + tariff.curtailment_penalty_per_kwh < 0) & (sign > 0)
        pv_kw = np.where(unwanted, trace.pv_used_kw, trace.pv_available_kw)[steps]
        problem = self.problem.with_rows(factors, sign * (base_kw + pv_kw), np.inf)
        most_kw = base_kw.min() if sign < 0 else np.inf
        return replace(
            problem,
            lower=np.append(problem.lower[:-1], _MIN_KW),
            upper=np.append(problem.upper[:-1], most_kw),
        )

    def _largest_then_cheapest(self, problem: Problem) -> Schedule | None:
        if problem.upper[-1] < _MIN_KW:
            return None
        only_power: Floats = np.append(0 * problem.cost[:-1], -1.0)
        largest = highs.solve(replace(problem, cost=only_power, offset=0.0), _OFFER_OPTIONS)
        if largest.values is None:
            self.node_limits += not largest.proven
            return None
        as_large = replace(
            problem, lower=np.append(problem.lower[:-1], min(largest.values[-1] - 1e-4, problem.upper[-1]))
        )
        cheapest = highs.solve(as_large, _OFFER_OPTIONS, start=largest.values)
        self.node_limits += not (largest.proven and cheapest.proven)
        return self.run.schedule(largest if cheapest.values is None else cheapest)

    def _limit(self, played: Operation, steps: slice, sign: int) -> str:
        """What breaks first when the largest machine that did not take part is made to."""
        case, trace, wanted = self.case, played.trace, sign > 0
        if not wanted and trace.import_kw[steps].min() < _MIN_KW:
            return "grid: no import"
        on = {name: trace.of(unit).commands for name, unit in case.units.items()}
        left = [
            m
            for m in self.run.window.free
            if m.power_kw
            and ((on[m.name][steps] > 0) != wanted).any()
            and not (wanted and any(on[s.name][steps].any() for s in case.siblings(m)))
        ]
        if not left:
            return f"machines: all {'on' if wanted else 'off'}"
        machine = max(left, key=lambda m: m.power_kw)
        if wanted and case.off_hours[machine.machine][steps].any():
            return f"{machine.name}: off_hours"
        forced = on[machine.name].copy()
        forced[steps] = wanted
        trial = follow(case, replace(trace.schedule, commands=case.commands({**on, machine.name: forced})))
        if (trial.trace.import_kw > self._peak_kw + POWER_TOLERANCE_KW).any():
            return "grid: peak import"
        first = next((v for v in trial.outcome.violations if v.rule != "final_stock"), None)
        return f"{first.where}: {first.rule}" if first else f"{machine.name}: no spare hours"
