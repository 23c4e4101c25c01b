"""The formulation for one window: from commands to its variables, and from a solution to commands and set-points."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.clock import TOLERANCE_T
from optimizer import tuning
from optimizer.milp import highs
from optimizer.milp.highs import Solution
from optimizer.milp.problem import Problem
from optimizer.milp.program import Program
from optimizer.planning.fixed_load import Run
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.schedule import CURTAIL_COLUMN, source_column
from sim.policy import Plan

_INTEGRAL = 1e-6
"""A value this near an integer is one. It is HiGHS's own tolerance."""


class Instance:
    """Commands are by free unit."""

    def __init__(self, window: Window, program: Program[Window]) -> None:
        self.window, self.program, self.columns = window, program, program.columns
        self.problem = program.problem(window)
        self.problem = self.with_commands(window.pinned)

    def with_commands(self, commands: Mapping[str, Ints]) -> Problem:
        """The problem in which those commands are fixed. They end with the window, and may begin later."""
        columns, values = [self.columns("")], [np.zeros(0, dtype=bool)]
        for name, own in commands.items():
            first = self.window.steps - len(own)
            columns.append(self.columns("on", name)[first:])
            values.append(own > 0)
            for mode in range(2, len(self.window.case.units[name].points) + 1):
                columns.append(self.columns("in_mode", name, mode)[first:])
                values.append(own == mode)
        return self.problem.with_fixed(np.concatenate(columns), np.concatenate(values))

    def dispatch(self, commands: Mapping[str, Ints]) -> Solution:
        """Dispatch with fixed commitment: the cheapest flows under `commands`, or none if they break a rule."""
        fixed = self.with_commands(commands)
        solution = self._with_ties_broken(fixed)
        if solution.values is not None:
            # The relaxation may count on what no switchboard can do, such as importing and exporting at once.
            choices = solution.values[fixed.integer]
            if (np.abs(choices - np.rint(choices)) > _INTEGRAL).any():
                solution = highs.solve(replace(fixed, cost=fixed.cost + self._ties), tuning.DISPATCH)
                if solution.values is not None:
                    polished = self._with_ties_broken(fixed.with_choices(solution.values))
                    solution = solution if polished.values is None else polished
        if solution.values is None:
            return solution
        cost = float(fixed.cost @ solution.values) + fixed.offset
        return replace(solution, objective=cost, bound=cost)

    def _with_ties_broken(self, problem: Problem) -> Solution:
        return highs.solve(replace(problem, cost=problem.cost + self._ties).relaxed(), {})

    @cached_property
    def _ties(self) -> Floats:
        """Where the bill does not tell, own power comes before the grid's, and a store or a silo is filled early.

        So spare PV is stored before it is curtailed. In the search these would only make equal schedules differ.
        """
        case, costs = self.window.case, np.zeros(len(self.problem.cost))
        dearest = dearest_per_kwh(case)
        price, export_price = (each[self.window.span] for each in case.tariff.prices[:2])
        costs[self.columns("import_kw")] = dearest + price.clip(min=0)
        if len(exported := self.columns("export_kw")):
            costs[exported] = -export_price.clip(0, dearest)
        costs[self.program.all_columns("stored_kwh")] = costs[self.program.all_columns("bought_t")] = -dearest
        return tuning.TIE_BREAK * costs

    def with_steps_relaxed(self) -> Solution:
        """Only the bill's own choices, such as its tier, stay whole. It has the reduced costs under those.

        A step that would import and export at once is held to the direction of the larger flow.
        """
        problem = replace(self.problem, integer=self.problem.integer & ~self.program.by_step)
        if problem.integer.any() and (values := highs.solve(problem, tuning.DISPATCH).values) is not None:
            problem = problem.with_choices(values)
        solution, exporting = highs.solve(problem.relaxed(), {}, with_duals=True), self.columns("exporting")
        if len(exporting) and solution.values is not None:
            import_kw, export_kw = self.metered_kw(solution.values)
            if (np.minimum(import_kw, export_kw) > _INTEGRAL).any():
                one_way = problem.with_fixed(exporting, export_kw > import_kw)
                return highs.solve(one_way.relaxed(), {}, with_duals=True)
        return solution

    def commands(self, values: Floats) -> dict[str, Ints]:
        """Those of a solution."""
        commands: dict[str, Ints] = {}
        for unit in self.window.free:
            commands[unit.name] = own = np.rint(values[self.columns("on", unit.name)]).astype(np.int64)
            for mode in range(2, len(unit.points) + 1):
                own[values[self.columns("in_mode", unit.name, mode)] > 0.5] = mode
        return commands

    def loses_tonnes(self, values: Floats) -> bool:
        """Whether in that solution an order goes unmet, a machine starves or a silo has no room."""
        return bool((np.abs(values[self.program.all_columns("made_up_t")]) > TOLERANCE_T).any())

    def stored_kwh(self, values: Floats) -> Floats:
        """By store, its charge after each step."""
        stores = self.window.case.stores
        charges = [
            values[self.columns("stored_kwh", store.name)].clip(0, store.energy_kwh) for store in stores
        ]
        return np.reshape(charges, (len(stores), self.window.steps))

    def metered_kw(self, values: Floats) -> Floats:
        """The import and the export."""
        imported, exported = (values[self.columns(name)] for name in ("import_kw", "export_kw"))
        return np.array([imported, exported if len(exported) else 0 * imported])

    def plan(self, values: Floats) -> Plan:
        """A solution's commands, with the set-points of the sources, the stores and the purchases."""
        window, case, commands = self.window, self.window.case, self.commands(values)
        paid_kw = np.full(window.steps, np.inf)
        for terms, peak_kw in zip(window.peaks, values[self.columns("peak_kw")], strict=True):
            paid_kw[terms.inside] = paid_kw[terms.inside].clip(max=peak_kw)
        if case.steps_per_demand_window > 1:
            paid_kw = values[self.columns("import_kw")]
        set_points = {CURTAIL_COLUMN: paid_kw}
        for source in case.sources:
            if len(used := self.columns("used_kw", source.name)):
                activity: Floats | float = 1.0
                if name := source.machine:
                    run = Run.of(
                        case.units[name],
                        commands.get(name, window.bounds[name].may_run),
                        window.bounds[name].state,
                    )
                    activity = run.throughput(source.warmup_steps)
                set_points[source_column(source.name)] = source.firm_kw * activity + values[used]
        for store, power_kw in zip(case.stores, window.stores_kw(self.stored_kwh(values)), strict=True):
            set_points[store.column] = power_kw
        for silo, purchase in case.purchases.items():
            set_points[purchase.name] = purchase.shares(
                values[self.columns("bought_t", silo)], case.axis.step_h
            )
        return replace(
            window.plan(commands, set_points), net_load_kw=window.committed(commands).fixed_load_kw
        )
