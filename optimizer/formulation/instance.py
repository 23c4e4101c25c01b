"""The formulation for one window: from commands to its variables, and from a solution to commands and set-points."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optimizer import tuning
from optimizer.milp import highs
from optimizer.milp.highs import Solution
from optimizer.milp.problem import Problem
from optimizer.milp.program import Program
from optimizer.planning.fixed_load import Run
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.schedule import BATTERY_COLUMN, CURTAIL_COLUMN, source_column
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
        relaxed = highs.solve(fixed.relaxed(), {})
        if relaxed.values is None:
            return relaxed
        # The relaxation may count on what no switchboard can do, such as importing and exporting at once.
        choices = relaxed.values[fixed.integer]
        if (np.abs(choices - np.rint(choices)) <= _INTEGRAL).all():
            return relaxed
        return highs.solve(fixed, tuning.DISPATCH)

    def commands(self, values: Floats) -> dict[str, Ints]:
        """Those of a solution."""
        commands: dict[str, Ints] = {}
        for unit in self.window.free:
            commands[unit.name] = own = np.rint(values[self.columns("on", unit.name)]).astype(np.int64)
            for mode in range(2, len(unit.points) + 1):
                own[values[self.columns("in_mode", unit.name, mode)] > 0.5] = mode
        return commands

    def stored_kwh(self, values: Floats) -> Floats:
        """The battery's charge after each step."""
        battery = self.window.case.battery
        return (
            values[self.columns("stored_kwh")].clip(0, battery.energy_kwh)
            if battery
            else np.zeros(self.window.steps)
        )

    def plan(self, values: Floats) -> Plan:
        """A solution's commands, with the set-points of the sources and the battery."""
        window, case, commands = self.window, self.window.case, self.commands(values)
        paid_kw = np.full(window.steps, np.inf)
        for terms, peak_kw in zip(window.peaks, values[self.columns("peak_kw")], strict=True):
            paid_kw[terms.inside] = paid_kw[terms.inside].clip(max=peak_kw)
        if case.steps_per_demand_window > 1:
            paid_kw = values[self.columns("import_kw")]
        set_points_kw = {CURTAIL_COLUMN: paid_kw}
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
                set_points_kw[source_column(source.name)] = source.firm_kw * activity + values[used]
        if case.battery:
            set_points_kw[BATTERY_COLUMN] = window.battery_kw(self.stored_kwh(values))
        return replace(
            window.plan(commands, set_points_kw), net_load_kw=window.committed(commands).fixed_load_kw
        )
