"""The flows, the load and the supply that follow once some units' commands are known."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from optimizer.planning.commitment import ages
from scenarios.arrays import Bools, Floats, Ints
from scenarios.model.assets import PowerSource
from scenarios.model.case import Case
from scenarios.model.equipment import Unit
from scenarios.model.state import MachineState


class Run(NamedTuple):
    """A unit's commands over some steps, with how many steps it has been on before each."""

    unit: Unit
    commands: Ints
    age: Ints
    loss_left: Floats | float = 1.0
    """Of the loss of a start, the share that is still to come in each step's run."""

    @staticmethod
    def of(unit: Unit, commands: Ints | Bools, state: MachineState) -> "Run":
        """From `state`, in which the first step begins."""
        is_inherited = np.logical_and.accumulate(commands > 0) & state.on
        loss_left = np.where(is_inherited, state.loss_left, 1.0) if unit.start_loss else 1.0
        return Run(unit, commands.astype(np.int64), ages(commands > 0, state), loss_left)

    def throughput(self, warmup_steps: int = 0) -> Floats:
        """By step, as a share of that at its own point, once it has produced for `warmup_steps`."""
        unit, produced_steps = self.unit, self.age - self.unit.heat_up_steps
        share = unit.speeds[self.commands] * (produced_steps >= warmup_steps)
        return (
            share * (1 - unit.start_loss * self.loss_left * (produced_steps == 0))
            if unit.start_loss
            else share
        )

    def net_load_kw(self, case: Case) -> Floats:
        """By step, what it adds to the load, less the firm power that it drives."""
        driven_kw = sum(
            source.firm_kw * self.throughput(source.warmup_steps) for source in case.driven_by(self.unit)
        )
        return self.unit.added_kw[self.commands] - driven_kw


def fixed_load(
    case: Case, span: slice, pv_output_per_kw: Floats, runs: Mapping[str, Run]
) -> tuple[Floats, list[PowerSource]]:
    """The base load, idle power and the load of `runs`, less firm power; and the sources, without that power."""
    load_kw, sources = case.base_load_kw[span] + case.idle_kw, []
    for _, run in sorted(runs.items()):
        load_kw += run.net_load_kw(case)
    for source in case.sources_over(span, pv_output_per_kw):
        if source.machine is None:
            load_kw -= source.firm_kw
            source = source.driven(np.ones(len(load_kw)))
        elif source.machine in runs:
            source = source.driven(runs[source.machine].throughput(source.warmup_steps))
        sources.append(source)
    return load_kw, sources
