"""The weekly planner: a long-term plan that solves the weekly model again from the plant's state as the run passes."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from optimizer import tuning
from optimizer.planning.peak_search import PeakSearch
from optimizer.planning.peaks import same_peak
from optimizer.planning.services import StopKey, movable_stops, with_stops_at
from optimizer.planning.targets import SteadyPlan, Targets
from optimizer.weekly.layout import lay_out
from optimizer.weekly.solver import WeeklySolution, WeeklySolver
from optimizer.weekly.stock import comfortable_t, is_small, steady_t, useful_targets_t
from optimizer.weekly.stops import place_stops, place_with_quotas
from scenarios.arrays import Bools, Floats, Span, overlap, within
from scenarios.model.case import Case
from scenarios.model.equipment import Stop
from scenarios.model.quota import Quota
from scenarios.model.state import PlantState
from sim.policy import Forecast


@dataclass(eq=False)
class WeeklyRecord:
    """What was planned, by step. NaN where no plan was found."""

    first_level_t: dict[str, Floats]
    """As the first plan to reach each step had it."""
    level_t: dict[str, Floats]
    """As the plan in force had it."""
    running: dict[str, Floats]
    """Each machine's share of time producing."""
    stops: dict[tuple[str, int], Span] = field(default_factory=dict)
    """By machine and position in its stops, where each movable stop was placed."""
    blocks: dict[tuple[str, Quota], list[Span]] = field(default_factory=dict)
    """By machine and quota, its blocks as placed."""
    peak_cap_kw: dict[int, float] = field(default_factory=dict)
    solves: int = 0
    failures: int = 0

    def stopped(self, case: Case, leave_out: Collection[tuple[str, int]] = ()) -> dict[str, Bools]:
        """By machine, the steps in its fixed stops and in those that have been placed."""
        masks = {name: machine.stopped(case.axis.steps) for name, machine in case.machines.items()}
        for key, span in self.stops.items():
            if key not in leave_out:
                masks[key[0]][slice(*span)] = True
        for (name, _), blocks in self.blocks.items():
            masks[name] |= within(blocks, case.axis.steps)
        return masks

    def placed(self, case: Case) -> Case:
        """With the stops and the quotas' blocks where they were placed."""
        machines = dict(with_stops_at(case, self.stops).machines)
        for (name, quota), blocks in self.blocks.items():
            machines[name] = machines[name].with_blocks(quota, blocks)
        return replace(case, machines=machines)


class WeeklyPlanner:
    """`case` holds the weather and the orders that are expected, never those of the future being played."""

    def __init__(self, case: Case) -> None:
        self.case = case

        def unplanned(names: Iterable[str]) -> dict[str, Floats]:
            return {name: np.full(case.axis.steps, np.nan) for name in names}

        suppliers = *case.units, *(purchase.name for purchase in case.purchases.values())
        self.record = WeeklyRecord(unplanned(case.silos), unplanned(case.silos), unplanned(suppliers))
        self.record.stops = {key: stop.usual for key, stop in _single_stops(case).items()}
        self.record.blocks = {
            (name, quota): blocks
            for name, m in sorted(case.machines.items())
            for quota, blocks in m.quotas.items()
        }
        self._steady = SteadyPlan(case)
        self._stopped = self.record.stopped(case)
        self._solver: WeeklySolver | None = None
        self._due = 0
        self._shortfall_t = 0.0
        self._peaks_kw: dict[int, float] = {}
        """By demand period, as the last solution has them."""

    def advise(self, state: PlantState, forecast: Forecast) -> Targets:
        """For an operator's window. It plans again each week, and when stock lags far behind."""
        end_step = state.step + forecast.steps
        if state.step >= self._due or self._off_track(state):
            axis = self.case.axis
            self._due = int(np.searchsorted(axis.day, (axis.day[state.step] // 7 + 1) * 7))
            self.plan(state, forecast, min(self._due + forecast.steps, axis.steps))
        return self._targets(end_step)

    def _targets(self, end_step: int) -> Targets:
        return Targets(self._stopped, self.target_t(end_step), self._peaks_kw | self.record.peak_cap_kw)

    def shares(self, span: slice) -> dict[str, Floats] | None:
        """By unit, its share of each step in the plan in force, if there is one."""
        shares = {name: running[span] for name, running in self.record.running.items()}
        return None if any(np.isnan(each).any() for each in shares.values()) else shares

    def cost_with_cap(self, periods: Sequence[int], is_cautious: bool, cap_kw: float) -> float:
        """Of the last plan, had it that cap on those demand periods."""
        assert self._solver
        solution = self._solver.solve(
            self.record.peak_cap_kw | dict.fromkeys(periods, cap_kw), is_cautious=is_cautious
        )
        return solution.objective if solution else np.inf

    def target_t(self, end_step: int) -> dict[str, float]:
        """By silo, the stock that the plan in force holds before that step."""
        targets_t = self._steady.target_t(end_step)
        for name, planned_t in self.record.level_t.items():
            if not np.isnan(planned_t[end_step - 1]):
                targets_t[name] = float(planned_t[end_step - 1])
        return useful_targets_t(self.case, targets_t, self.record.level_t, end_step)

    def _off_track(self, state: PlantState) -> bool:
        return any(
            self.record.level_t[name][state.step - 1] - state.level_t[name]
            > max(tuning.OFF_TRACK_H * self.case.draw_t_per_h(name), tuning.OFF_TRACK_SHARE * silo.capacity_t)
            for name, silo in self.case.silos.items()
            if not is_small(self.case, silo)
        )

    def plan(self, state: PlantState, forecast: Forecast, until: int) -> Targets:
        """Plan anew, for a horizon that ends before the step `until`. Each demand period up to there gets a cap."""
        axis, record, end_step = self.case.axis, self.record, state.step + forecast.steps
        self.case = replace(self.case, tariff=forecast.case.tariff, events=forecast.case.events)
        view = max(state.step + axis.steps_in(24 * tuning.MIN_VIEW_DAYS), until)
        fresh = self._solver is None or self._solver.layout.end < min(view, axis.steps)
        if self._solver and self._solver.layout.case.tariff is not self.case.tariff:
            # Hours are grouped by forecast prices, so group them anew each time that the history has doubled.
            fresh |= state.step >= 2 * self._solver.layout.start
        if fresh:
            self._rebuild(state, end_step, locked_until=end_step if self._solver else state.step)
        solution = self._solve(state, until)
        if not fresh and (
            solution is None or solution.shortfall_t > tuning.WORSE_SHORTFALL * self._shortfall_t + 1
        ):
            # Trouble that the last plan did not foresee: peaks, and stops that are not yet near, are open again.
            periods = self.case.tariff.demand_periods
            record.peak_cap_kw = {
                k: kw for k, kw in record.peak_cap_kw.items() if periods[k].steps[-1] < state.step
            }
            if any(begin >= end_step for begin, _ in record.stops.values()) or self._open_quotas(end_step):
                self._rebuild(state, end_step, locked_until=end_step)
            solution = self._solve(state, until)
        record.solves += 1
        record.failures += solution is None
        if solution is not None:
            self._shortfall_t = solution.shortfall_t
            self._keep(state.step, solution)
        return self._targets(until)

    def _rebuild(self, state: PlantState, end_step: int, locked_until: int) -> None:
        """Place the stops and the quotas' days that begin from `locked_until` on, and compile the model around them."""
        case, record = self.case, self.record
        self._solver = None  # a long run's memory peaks while a model is compiled, so no other is held then
        end = min(max(state.step + case.axis.steps_in(24 * tuning.SPAN_DAYS), end_step), case.axis.steps)
        quotas = {key: q for key, q in self._open_quotas(locked_until).items() if q.open_days[-1][1] <= end}
        settled = replace(record, blocks=record.blocks | {key: list(q.held) for key, q in quotas.items()})
        stops = self._open_stops(settled, locked_until, end)
        if stops or quotas:
            for key, quota in quotas.items():
                kept = (span for k, span in record.stops.items() if k[0] == key[0] and k not in stops)
                quotas[key] = quota.without(kept)
            layout = lay_out(
                case,
                state.step,
                end,
                settled.stopped(case, stops),
                [(name, stop) for (name, _), stop in stops.items()],
                [(name, quota) for (name, _), quota in quotas.items()],
            )
            solver = WeeklySolver(layout)
            solver.start_from(state, case)
            self._place(solver, list(stops), list(quotas))
            del solver
        self._stopped = record.stopped(case)
        self._solver = WeeklySolver(lay_out(case, state.step, end, self._stopped, ()))

    def _open_quotas(self, locked_until: int) -> dict[tuple[str, Quota], Quota]:
        """What is left to choose of each, except a generator's: this model does not see what that is needed for."""
        left = {key: key[1].left_at(locked_until, blocks) for key, blocks in self.record.blocks.items()}
        return {key: q for key, q in left.items() if q.days and not self.case.machines[key[0]].is_generator}

    def _open_stops(self, settled: WeeklyRecord, locked_until: int, end: int) -> dict[StopKey, Stop]:
        """The movable stops that can still move, each with the options that its machine's `settled` stops leave."""
        stops, spans = _single_stops(self.case), settled.stops
        keys = [
            key for key, stop in stops.items() if spans[key][0] >= locked_until and stop.options[-1][1] <= end
        ]
        found = {}
        for key in keys:
            kept = [span for other, span in spans.items() if other[0] == key[0] and other not in keys]
            kept += [
                span for other, blocks in settled.blocks.items() if other[0] == key[0] for span in blocks
            ]
            options = [
                span
                for span in stops[key].options
                if span[0] >= locked_until and not any(overlap(span, k) for k in kept)
            ]
            found[key] = replace(stops[key], options=tuple(options))
        return found

    def _place(self, solver: WeeklySolver, stops: list[StopKey], quotas: list[tuple[str, Quota]]) -> None:
        """If the model finds no dates, all stay as they are."""
        record, found = self.record, None
        if quotas:
            found = place_with_quotas(
                solver, [record.stops[k] for k in stops], [record.blocks[k] for k in quotas]
            )
        elif spans := place_stops(solver):
            found = spans, []
        record.failures += found is None
        if found:
            record.stops |= zip(stops, found[0], strict=True)
            record.blocks |= zip(quotas, found[1], strict=True)

    def _solve(self, state: PlantState, until: int) -> WeeklySolution | None:
        """Each demand period that begins before `until` and has no cap yet gets the one that is cheapest here."""
        assert self._solver
        solver, caps_kw = self._solver, self.record.peak_cap_kw
        solver.start_from(state, self.case)
        for group in same_peak(solver.initial.peaks):
            inside = group[0].inside
            if group[0].period not in caps_kw and inside[: until - solver.layout.start].any():
                search = PeakSearch(self.case, group, solver.layout.net_kw[inside])
                bill = solver.usual_cost_per_h[inside].sum() * self.case.axis.step_h
                cost_of = partial(self.cost_with_cap, search.periods, True)
                costs = search.try_caps(cost_of, [np.inf], tuning.WEEKLY_PEAK_TOLERANCE * bill)
                caps_kw |= dict.fromkeys(search.periods, min(costs, key=costs.__getitem__))
        return solver.solve(caps_kw)

    def _keep(self, step: int, solution: WeeklySolution) -> None:
        assert self._solver
        case, record, ahead = self.case, self.record, slice(step, self._solver.layout.end)
        self._peaks_kw = self._solver.peaks_kw(solution)
        running, levels_t = self._solver.by_step(solution)
        for name, share in running.items():
            record.running[name][ahead] = share
        for name, silo in case.silos.items():
            steady = steady_t(case, silo, np.arange(ahead.start, ahead.stop) + 1)
            low_t, _ = comfortable_t(case, silo, steady)
            # Within a stage the even spread may leave the band, which the model holds at its ends only.
            level_t = (
                steady
                if is_small(case, silo)
                else levels_t[name].clip((low_t + silo.min_t) / 2, silo.capacity_t)
            )
            record.level_t[name][ahead] = level_t
            first_t = record.first_level_t[name][ahead]
            first_t[:] = np.where(np.isnan(first_t), level_t, first_t)


def _single_stops(case: Case) -> dict[StopKey, Stop]:
    """The movable stops that are no blocks of a quota."""
    return {key: stop for key, stop in sorted(movable_stops(case).items()) if not stop.quota}
