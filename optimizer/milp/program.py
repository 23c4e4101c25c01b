"""A Pyomo model compiled once into arrays, so that each window's problem costs only a few array operations.

Pyomo takes about a second to hand a model to a solver, and a year has hundreds of windows. A program never changes:
each problem is built from its window's data alone, so nothing carries over from one to the next.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Generic

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from optimizer.milp.model import UNBOUNDED, Data, Label, Model
from optimizer.milp.problem import Problem
from optimizer.milp.terms import NO_VARIABLE, Terms
from scenarios.arrays import Ints

_NO_LIMIT = UNBOUNDED / 1e5
"""HiGHS takes a bound from here on as infinite."""


def compile_model(build: Callable[[], Model[Data]]) -> Terms[Data]:
    """The terms of the model that `build` states."""
    with PauseGC():  # the collector would scan the growing model again and again
        return Terms(build())


class Program(Generic[Data]):
    """A model over so many steps. Variables are addressed by name and by all indices but the last."""

    def __init__(self, terms: Terms[Data], steps: int = 1) -> None:
        self._terms, self._steps, step = terms, steps, np.arange(steps)
        self._widths = np.where(terms.by_step, steps, 1)
        firsts = np.cumsum(self._widths) - self._widths
        self.integer = terms.integer.repeat(self._widths)
        self.by_step = terms.by_step.repeat(self._widths)
        columns: dict[Label, list[int]] = defaultdict(list)
        for name, first, width in zip(terms.names, firsts.tolist(), self._widths.tolist(), strict=True):
            columns[name] += range(first, first + width)
        self._column_at = {name: np.array(each) for name, each in columns.items()}
        # By cell and step:
        row, variable, lag = terms.row[:, None], terms.variable[:, None], terms.lag[:, None]
        is_sum = np.append(terms.row_is_sum, False)[row]
        self._row = (row * steps + step * ~is_sum).ravel()
        self._column = (firsts[variable] + terms.by_step[variable] * (step - lag)).ravel()
        in_objective, is_constant = row == len(terms.row_lower), variable == NO_VARIABLE
        exists = (step >= lag) & (
            np.append(terms.row_by_step, True)[row]
            | (step == 0)
            | (is_sum & terms.by_step[variable] & ~is_constant)
        )
        # A row with one decision becomes a bound, unless a parameter could make its coefficient zero.
        weight = (terms.variable != NO_VARIABLE) * (1 + terms.varies + terms.lag)
        is_bound = np.bincount(terms.row, weight) == 1
        self._costs, self._offsets, self._constants, self._bounds, entries = (
            np.flatnonzero(exists & kind)
            for kind in (
                in_objective & ~is_constant,
                in_objective & is_constant,
                ~in_objective & is_constant,
                ~in_objective & ~is_constant & is_bound[row],
                ~in_objective & ~is_constant & ~is_bound[row],
            )
        )
        self._entries = entries[np.argsort(self._row[entries], kind="stable")]
        self._rows = np.flatnonzero(~is_bound[:-1, None] & (terms.row_by_step[:, None] | (step == 0)))
        self._row_starts = np.append(np.searchsorted(self._row[self._entries], self._rows), len(entries))

    def columns(self, name: str, *key: Hashable) -> Ints:
        """Where a decision stands in a solution. It is empty if the model has no such decision."""
        return self._column_at.get((name, *key), np.zeros(0, dtype=np.int64))

    def all_columns(self, *label: Hashable) -> Ints:
        """The same for all further indices."""
        return np.concatenate(
            [self.columns(""), *(at for key, at in self._column_at.items() if key[: len(label)] == label)]
        )

    def problem(self, data: Data) -> Problem:
        """The arrays for one window's data."""
        return self._problem(data)[0]

    def names(self, data: Data) -> tuple[list[Label], list[Label]]:
        """The name and the indices of each row of that problem, and of each column."""
        terms, rows = (
            self._terms,
            map(divmod, self._problem(data)[1].tolist(), [self._steps] * len(self._rows)),
        )
        columns = {int(n): (*key, place) for key, at in self._column_at.items() for place, n in enumerate(at)}
        return (
            [(*terms.labels[row], *[step] * bool(terms.row_by_step[row])) for row, step in rows],
            [columns[n] for n in range(len(columns))],
        )

    def _problem(self, data: Data) -> tuple[Problem, Ints]:
        terms, steps = self._terms, self._steps
        by_step, parameters = terms.values(data, steps)
        cells = by_step.ravel()
        cost = np.bincount(self._column[self._costs], cells[self._costs], len(self.integer)).astype(float)
        cost[terms.unit_costs[0]] += parameters[terms.unit_costs[1]]
        constant = np.zeros(len(terms.row_lower) * steps)
        constant[self._row[self._constants]] = cells[self._constants]
        row_lower, row_upper = (
            terms.row_lower.repeat(steps) - constant,
            terms.row_upper.repeat(steps) - constant,
        )
        rows, columns, factor = self._row[self._bounds], self._column[self._bounds], cells[self._bounds]
        ends = row_lower[rows] / factor, row_upper[rows] / factor
        lower, upper = terms.lower.repeat(self._widths), terms.upper.repeat(self._widths)
        np.minimum.at(upper, terms.upper_bounds[0], parameters[terms.upper_bounds[1]])
        np.maximum.at(lower, columns, np.where(factor > 0, *ends))
        np.minimum.at(upper, columns, np.where(factor < 0, *ends))
        rows = self._rows
        matrix = sparse.csr_array(
            (cells[self._entries], self._column[self._entries], self._row_starts),
            shape=(len(rows), len(cost)),
        )
        idle = (
            terms.row_by_step[rows // steps] & (row_lower[rows] < -_NO_LIMIT) & (row_upper[rows] > _NO_LIMIT)
        )
        if idle.any():  # a rule that is lifted in some steps has no rows there
            matrix, rows = matrix[~idle], rows[~idle]
        offset = float(cells[self._offsets].sum())
        return Problem(
            cost, offset, matrix, row_lower[rows], row_upper[rows], lower, upper, self.integer
        ), rows
