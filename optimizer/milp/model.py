"""A MILP while it is being stated: Pyomo's variables and expressions, with a name on every constraint.

A model is stated once and solved for many windows, so whatever changes between them is a *parameter*. Each is
declared beside the rule that uses it, with a function that reads its values from a window's data.

A rule that holds in every step is stated once too, for the step `t`, as on paper: `on[t] - on[t - 1] <= start[t]`.
The compiler repeats it over a horizon of any length. Before the horizon's first step, every variable is 0.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pyomo.environ as pyo
from numpy.typing import ArrayLike

Data = TypeVar("Data")
Pyomo = Any
"""A Pyomo model, variable or expression. Pyomo has no type information."""
Label = tuple[Hashable, ...]
"""A name, and its indices."""
UNBOUNDED = 1e25
"""The value of a parameter that stands for no limit."""
t = 0
"""The step for which rules are stated."""


@dataclass(frozen=True, eq=False)
class Parameter(Generic[Data]):
    """To Pyomo it is a variable, so that it stays a symbol in expressions. The solver never sees it."""

    name: str
    symbol: Pyomo
    shape: tuple[int, ...] | None
    """None if it has one value for each step."""
    read: Callable[[Data], ArrayLike]


class Model(Generic[Data]):
    """A term may be a variable, a parameter, or a parameter times either. `stated` is a whole Pyomo model to adopt."""

    def __init__(self, stated: Pyomo = None) -> None:
        self.var: Pyomo = pyo.ConcreteModel() if stated is None else stated
        """The Pyomo model. Variables of the whole horizon are declared on it."""
        if stated is None:
            self.var.constraints = pyo.ConstraintList()
            self.var.parameters, self.var.by_step = pyo.Block(), pyo.Block()
        self.parameters: list[Parameter[Data]] = []
        self.step_variables: dict[Label, Pyomo] = {}
        self.scalars: dict[Label, Pyomo] = {}
        self.summed: list[int] = []
        """The places of the constraints that add up all steps."""
        self.labels: list[Label] = []
        """For each constraint, its rule and its indices."""
        self.upper_bounds: list[tuple[Pyomo, Pyomo]] = []
        self.unit_costs: list[tuple[Pyomo, Pyomo]] = []
        """Variables of the whole horizon, each with a parameter of as many entries. These say what a constraint or
        a cost for each entry would, and compile in no time."""
        self._costs: list[Pyomo] = []

    def variable(
        self, *label: Hashable, within: Pyomo = pyo.NonNegativeReals, most: float | None = None
    ) -> Pyomo:
        """A decision in every step. It is indexed by `t`, `t - 1` and so on."""
        variable = pyo.Var(pyo.NonPositiveIntegers, dense=False, within=within, bounds=(None, most))
        self.var.by_step.add_component(f"{label[0]}_{len(self.step_variables)}", variable)
        self.step_variables[label] = variable
        return variable

    def scalar(self, *label: Hashable, within: Pyomo = pyo.Reals) -> Pyomo:
        """One decision for the whole horizon."""
        self.scalars[label] = pyo.Var(within=within)
        self.var.add_component(f"{label[0]}_{len(self.scalars)}", self.scalars[label])
        return self.scalars[label]

    def sum_over_steps(self, label: Label, term: Pyomo) -> Pyomo:
        """A variable that equals the sum of `term`, which may hold only variables of the step `t`."""
        total = self.scalar(*label)
        self.summed.append(len(self.labels))
        self.require(str(label[0]), label[1:], total == term)
        return total

    def value(self, name: str, read: Callable[[Data], float]) -> Pyomo:
        """A parameter that is one number."""
        return self.parameter(name, 1, read)[0]

    def by_step(self, name: str, read: Callable[[Data], ArrayLike]) -> Pyomo:
        """A parameter's value in the step `t`."""
        return self._declare(Parameter(name, pyo.Var(), None, read))

    def parameter(self, name: str, shape: int | Sequence[int], read: Callable[[Data], ArrayLike]) -> Pyomo:
        """A symbol that is indexed like an array of `shape`. `name` serves only in messages."""
        shape = (shape,) if isinstance(shape, int) else tuple(shape)
        return self._declare(Parameter(name, pyo.Var(*map(range, shape)), shape, read))

    def _declare(self, parameter: Parameter[Data]) -> Pyomo:
        self.var.parameters.add_component(f"{parameter.name}_{len(self.parameters)}", parameter.symbol)
        self.parameters.append(parameter)
        return parameter.symbol

    def require(self, rule: str, index: Label, relation: Pyomo) -> None:
        """Add one constraint of `rule`. If it depends on the step, it holds in every step."""
        self.var.constraints.add(relation)
        self.labels.append((rule, *index))

    def add_cost(self, *terms: Pyomo) -> None:
        """Add to the objective, which is minimised. A term that depends on the step is paid in every step."""
        self._costs += terms

    def finished(self) -> Pyomo:
        """The Pyomo model, with its objective."""
        if self.var.component("cost") is None:
            self.var.cost = pyo.Objective(expr=pyo.quicksum(self._costs))
        return self.var
