"""Solve one window: first with every limit kept, and only if that fails with priced shortfalls."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizer.highs import Solution
from optimizer.hourly.fleets import assign, form_fleets
from optimizer.hourly.givens import Window
from optimizer.hourly.model import build_model
from optimizer.hourly.search import WindowSearch
from optimizer.hourly.shape import Shape
from optimizer.program import Program, compile_model
from scenarios.arrays import Bools, Floats
from scenarios.inputs.case import Case
from sim.batch.digests import digest
from sim.outlook import Outlook

_KEPT_PROGRAMS = 16
_compiled: dict[str, Program] = {}
"""Runs of one study differ in givens only, so a process compiles each model once."""


def compiled(shape: Shape) -> Program:
    """A copy of the program for `shape`, with no givens set."""
    case = shape.case
    plant = (
        case.axis,
        case.machines,
        case.silos,
        case.whrs,
        case.tariff,
        case.battery,
        bool(case.events),
    )
    key = digest(shape.fleets, shape.elastic, shape.steps, plant)
    program = _compiled.get(key) or compile_model(lambda: build_model(shape))
    if len(_compiled) >= _KEPT_PROGRAMS:
        _compiled.clear()
    _compiled[key] = program
    return copy.deepcopy(program)


@dataclass(frozen=True, eq=False)
class WindowPlan:
    on: dict[str, Bools] | None
    """For the free machines; None when the solver found nothing."""
    peak_kw: Floats
    solution: Solution
    elastic: bool
    battery_kw: Floats | None = None


class WindowSolver:
    """Compiles each form of the model when it is first needed."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._programs: dict[tuple[bool, bool], tuple[Shape, Program]] = {}
        self._bases: dict[tuple[bool, bool], Any] = {}

    def plan(self, outlook: Outlook, commit_steps: int) -> WindowPlan:
        """Orders for the first `commit_steps` of the window."""
        for elastic in (False, True):
            plan = self._attempt(outlook, commit_steps, elastic, pooled=True)
            if plan.on is None and plan.solution.values is not None:
                plan = self._attempt(outlook, commit_steps, elastic, pooled=False)
            if plan.on is not None:
                break
        return plan

    def _program(self, elastic: bool, pooled: bool) -> tuple[Shape, Program]:
        if (elastic, pooled) not in self._programs:
            shape = Shape(self.case, form_fleets(self.case, pooled), elastic)
            self._programs[elastic, pooled] = shape, compiled(shape)
        return self._programs[elastic, pooled]

    def _attempt(self, outlook: Outlook, commit_steps: int, elastic: bool, pooled: bool) -> WindowPlan:
        shape, program = self._program(elastic, pooled)
        window, whole_steps = Window(program, shape, outlook), self._whole_steps(outlook, commit_steps)
        search = WindowSearch(window, whole_steps, self._bases.get((elastic, pooled)))
        solution, on = search.run()
        self._bases[elastic, pooled] = search.basis
        peak_kw = np.full(outlook.steps, np.inf)
        if solution.values is None:
            return WindowPlan(None, peak_kw, solution, elastic)
        if on is None:
            on = {}
            for fleet in shape.fleets:
                counts = np.rint(solution.values[program.columns("on", fleet.name)[:whole_steps]]).astype(int)
                if (orders := assign(fleet, counts, outlook)) is None:
                    return WindowPlan(None, peak_kw, solution, elastic)
                on |= orders
        for terms, rise_kw in zip(window.peaks, solution.values[program.columns("rise_kw")], strict=False):
            peak_kw[terms.inside] = peak_kw[terms.inside].clip(max=terms.paid_kw + rise_kw)
        return WindowPlan(on, peak_kw, solution, elastic, window.battery_kw(solution.values))

    def _whole_steps(self, outlook: Outlook, commit_steps: int) -> int:
        """Only what will be carried out needs whole machines; the rest of the window just looks ahead."""
        if self.case.control.mip_gap == 0 or (
            outlook.ends_run and outlook.steps <= 2 * self.case.replan_steps
        ):
            return outlook.steps
        return min(commit_steps, outlook.steps)
