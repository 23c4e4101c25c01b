"""A Pyomo model as a table of terms, in which every variable and parameter has a number."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Generic

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from optimizer.milp.model import Data, Label, Model, Pyomo, t
from scenarios.arrays import Floats, Ints

NO_VARIABLE = -1


class Terms(Generic[Data]):
    """Terms that share their row, their variable and its lag add up to one *cell*. The last row is the objective."""

    def __init__(self, model: Model[Data]) -> None:
        stated = model.finished()
        whole = [
            (each, index) for each in stated.component_objects(pyo.Var, descend_into=False) for index in each
        ]
        variables = [each[index] for each, index in whole] + [
            each[t] for each in model.step_variables.values()
        ]
        scalars = {id(each): label for label, each in model.scalars.items()}
        self.names: list[Label] = [
            *(
                scalars.get(id(each), (each.local_name, *(index[:-1] if isinstance(index, tuple) else ())))
                for each, index in whole
            ),
            *model.step_variables,
        ]
        """By variable, its name and all its indices but the last."""
        self.by_step = np.arange(len(variables)) >= len(whole)
        self.lower, self.upper = _bounds(variables)
        self.integer = np.array([each.is_integer() for each in variables], dtype=bool)
        self._variable_of = {id(each): (number, 0) for number, each in enumerate(variables)}
        for number, variable in enumerate(model.step_variables.values(), start=len(whole)):
            self._variable_of |= {id(entry): (number, t - step) for step, entry in variable.items()}
        symbols = [(entry, each.shape is None) for each in model.parameters for entry in each.symbol.values()]
        self._parameter_of = {id(entry): number for number, (entry, _) in enumerate(symbols, start=1)}
        self._parameters = [replace(parameter, symbol=None) for parameter in model.parameters]
        self.upper_bounds, self.unit_costs = map(self._pairs, (model.upper_bounds, model.unit_costs))
        constraints = list(stated.component_data_objects(pyo.Constraint, active=True))
        self.labels, (self.row_lower, self.row_upper) = model.labels, _bounds(constraints)
        self.row_is_sum = np.isin(np.arange(len(constraints)), model.summed)
        self._tabulate([*(each.body for each in constraints), stated.cost.expr], [s for _, s in symbols])
        del self._variable_of, self._parameter_of

    def _tabulate(self, expressions: list[Pyomo], parameter_by_step: list[bool]) -> None:
        terms = ((row, *term) for row, each in enumerate(expressions) for term in self._split(each))
        table = np.fromiter(terms, dtype=(float, 6))  # a list of them all would be as large as the model
        row, variable, lag, self._first, self._second = table[:, :5].astype(np.int64).T
        by_step = np.array([False, *parameter_by_step])
        stepwise = np.append(self.by_step, False)[variable] | by_step[self._first] | by_step[self._second]
        self.row_by_step = (np.bincount(row, stepwise)[:-1] > 0) & ~self.row_is_sum
        self._once = ~(stepwise | np.append(self.row_by_step, False)[row])
        shape = len(expressions), len(self.names) + 1, lag.max() + 1
        cells, cell = np.unique(np.ravel_multi_index((row, variable + 1, lag), shape), return_inverse=True)
        self.row, self.variable, self.lag = np.array(np.unravel_index(cells, shape)) - [[0], [1], [0]]
        self.varies = np.bincount(cell, self._first + self._second) > 0
        """By cell, whether a parameter is part of it."""
        self._sums = sparse.csr_array((table[:, 5], (cell, np.arange(len(cell)))))

    def values(self, data: Data, steps: int) -> tuple[Floats, Floats]:
        """By cell and step, its value; and each parameter's first value. Parameter 0 is the constant 1."""
        blocks = [np.ones((1, steps))]
        for each in self._parameters:
            block = np.empty(each.shape or steps)
            block[...] = each.read(data)
            blocks.append(block[None] if each.shape is None else block.reshape(-1, 1).repeat(steps, axis=1))
        if not np.isfinite(values := np.concatenate(blocks)).all():
            bad = {
                p.name
                for p, block in zip(self._parameters, blocks[1:], strict=True)
                if not np.isfinite(block).all()
            }
            raise ValueError(f"These parameters are not finite: {sorted(bad)}")
        terms = values[self._first] * values[self._second]
        terms[self._once, 1:] = 0
        return self._sums @ terms, values[:, 0]

    def _pairs(self, pairs: Iterable[tuple[Pyomo, Pyomo]]) -> Ints:
        numbers = [
            (self._variable_of[id(variable)][0], self._parameter_of[id(symbol)])
            for one, other in pairs
            for variable, symbol in zip(one.values(), other.values(), strict=True)
        ]
        return np.array(numbers, dtype=np.int64).reshape(-1, 2).T

    def _split(self, expression: Pyomo) -> Iterator[tuple[int, int, int, int, float]]:
        """Each term as its variable, that variable's lag, two parameters and a factor."""
        parts, none = generate_standard_repn(expression, quadratic=True), (NO_VARIABLE, 0)
        if parts.nonlinear_expr is not None:
            raise ValueError(f"Not linear in its decisions: {expression}")
        yield *none, 0, 0, float(parts.constant)
        for key, factor in zip(map(id, parts.linear_vars), parts.linear_coefs, strict=True):
            yield *self._variable_of.get(key, none), self._parameter_of.get(key, 0), 0, factor
        for pair, factor in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
            variables = [self._variable_of[id(each)] for each in pair if id(each) in self._variable_of]
            if len(variables) > 1:
                raise ValueError(f"Not linear in its decisions: {expression}")
            first, second = (self._parameter_of.get(id(each), 0) for each in pair)
            yield *(variables[0] if variables else none), first, second, float(factor)


def _bounds(items: list[Pyomo]) -> tuple[Floats, Floats]:
    return (
        np.array([-np.inf if each.lb is None else each.lb for each in items], dtype=float),
        np.array([np.inf if each.ub is None else each.ub for each in items], dtype=float),
    )
