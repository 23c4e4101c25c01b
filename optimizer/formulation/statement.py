"""The formulation while it is being stated."""

from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.structure import Structure
from optimizer.milp.model import Label, Model, Pyomo, t
from optimizer.planning.window import Window


class Statement(Model[Window]):
    """It holds the expressions that one block leaves to the next. Parameters are read from a planning window."""

    def __init__(self, structure: Structure) -> None:
        super().__init__()
        self.structure, self.case, self.step_h = structure, structure.case, structure.case.axis.step_h
        self.free = [self.case.units[name] for name in structure.free]
        self.on: dict[str, Pyomo] = {}
        """By unit, whether it is on in step t. For a unit that must run, that is a parameter."""
        self.at_point: dict[str, list[Pyomo]] = {}
        """By free unit and operating point, whether it runs there."""

    def __getitem__(self, label: Label) -> Pyomo:
        """The variable that was declared under `label`."""
        return self.step_variables[label]

    def billed_kw(self, k: int) -> Pyomo:
        """The demand that the window's k-th period is billed on."""
        return self.value("paid_kw", lambda window: window.peaks[k].paid_kw) + self.var.rise_kw[k]

    def in_first(self, steps: int, name: str, read: Callable[[Window], float]) -> Pyomo:
        """A parameter that is 0 after the window's first `steps`. It brings in what happened before the window."""
        return self.by_step(name, lambda window: read(window) * (np.arange(window.steps) < steps))

    def all_of(self, label: Label, conditions: Sequence[Pyomo]) -> Pyomo:
        """A variable that equals the product of `conditions`, if all but one are binary (McCormick, 1976)."""
        result, (rule, *index) = self.variable(*label), label
        for number, condition in enumerate(conditions):
            self.require(str(rule), (*index, number), result[t] <= condition)
        self.require(str(rule), tuple(index), result[t] >= pyo.quicksum(conditions) - (len(conditions) - 1))
        return result[t]
