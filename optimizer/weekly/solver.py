"""Solve the weekly model from a state of the plant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizer import tuning
from optimizer.milp.highs import solve
from optimizer.milp.program import Program, compile_model
from optimizer.weekly.combinations import find_combinations
from optimizer.weekly.data import InitialConditions, Parameters
from optimizer.weekly.layout import Layout
from optimizer.weekly.model import build_model
from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.state import PlantState
from scenarios.model.tariff import Tariff


@dataclass(frozen=True, eq=False)
class WeeklySolution:
    """One solution of the weekly model."""

    values: Floats
    objective: float
    shortfall_t: float
    """Tonnes short, refused or under safety stock."""


class WeeklySolver:
    """Compiled once. Steps that have passed are given no hours, so the same model serves every later week."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.combinations = find_combinations(layout)
        self.program = Program(compile_model(lambda: build_model(layout, self.combinations)))
        self._import_kw = layout.net_kw[:, None] + self.combinations.load_kw
        self._priced: Tariff | None = None
        self._basis: Any = None

    def start_from(self, state: PlantState, case: Case) -> None:
        """`case` holds the prices and events that are known now."""
        layout = self.layout
        if case.tariff is not self._priced:
            loads_kw, self._priced = layout.fixed_kw + self.combinations.load_kw[:, None], case.tariff
            self._cost_per_h = (
                case.tariff.merit_order(layout.span, layout.sources, case.tariff.prices)
                .cost_per_h(loads_kw)
                .T
            )
        self.initial = InitialConditions(
            layout, case, state, self._import_kw, self._cost_per_h, self.combinations.turn_down_kw
        )

    def solve(
        self,
        caps_kw: Mapping[int, float],
        chosen: Mapping[int, int] | None = None,
        whole_stops: bool = False,
        is_cautious: bool = True,
    ) -> WeeklySolution | None:
        """The best plan that keeps the periods in `caps_kw` under their cap, with the stops as `chosen`."""
        problem = self.program.problem(Parameters(self.initial, caps_kw, chosen or {}, is_cautious))
        problem = problem if whole_stops else problem.relaxed()
        solution = solve(problem, tuning.WEEKLY_OPTIONS, None if whole_stops else self._basis)
        self._basis = solution.basis
        if solution.values is None:
            return None
        missed = [
            self.program.columns(name, silo)
            for name in ("short_t", "refused_t", "under_t")
            for silo in self.layout.case.silos
        ]
        return WeeklySolution(
            solution.values, solution.objective, float(solution.values[np.concatenate(missed)].sum())
        )

    def peaks_kw(self, solution: WeeklySolution) -> dict[int, float]:
        """By demand period."""
        return dict(zip(self.layout.period_steps, self._read(solution, "peak_kw").tolist(), strict=True))

    @property
    def usual_cost_per_h(self) -> Floats:
        """By step, the size of the energy bill."""
        return np.asarray(np.abs(self._cost_per_h).mean(axis=1))

    def by_step(self, solution: WeeklySolution) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """For the steps ahead, each unit's share of time producing and each silo's level.

        A load block's hours are spread evenly over its steps.
        """
        layout, initial, step_h = self.layout, self.initial, self.layout.case.axis.step_h
        running = {name: able.astype(float) for name, able in layout.able.items()}
        change_t = dict(layout.fixed_t)
        for unit in layout.planned:
            able_h = initial.by_block(layout.able[unit.name]).clip(min=1e-9)
            running[unit.name] *= (self._read(solution, "run_h", unit.name) / able_h)[layout.block]
            faster_h = sum(
                (speed - 1) * solution.values[self.program.columns("mode_h", unit.name, mode)]
                for mode, speed in enumerate(unit.speeds[2:], start=2)
            )
            throughput = running[unit.name] + layout.able[unit.name] * (faster_h / able_h)[layout.block]
            for silo, rate, _ in unit.flows_t_per_h:
                change_t[silo] = change_t[silo] + rate * step_h * throughput
        for silo, purchase in layout.case.purchases.items():
            most_t = purchase.most_t(step_h, layout.span)
            share = self._read(solution, "bought_t", silo) / initial.by_block(most_t / step_h).clip(min=1e-9)
            running[purchase.name] = share[layout.block] * (most_t > 0)
            change_t[silo] = change_t[silo] + running[purchase.name] * most_t
        levels_t, steps_ahead = {}, initial.by_stage(initial.ahead / step_h).clip(min=1)
        for silo in layout.case.silos:
            made_up_t = (
                self._read(solution, "short_t", silo) - self._read(solution, "refused_t", silo)
            ) / steps_ahead
            change_t[silo] = change_t[silo] + made_up_t[layout.stage[layout.block]]
            levels_t[silo] = initial.opening_t(silo) + np.cumsum(change_t[silo][initial.ahead])
        return {name: share[initial.ahead] for name, share in running.items()}, levels_t

    def _read(self, solution: WeeklySolution, variable: str, *key: str) -> Floats:
        return solution.values[self.program.columns(variable, *key)]
