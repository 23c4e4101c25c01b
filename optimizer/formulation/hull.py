"""Hull rows: the disaggregated, or convex hull, formulation of the choice among combinations of machines
(Balas, 1985).

In the plain relaxation, a mill that is 40% on fits under the PV and sets no peak. A whole mill does not. So each
step is shared among the combinations of the largest machines, and every rule of power holds for each combination
in proportion to its share. With integer machines one combination has the whole step, and nothing changes.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.statement import Statement
from optimizer.milp.model import Label, Pyomo, t
from scenarios.model.case import Case


@dataclass(frozen=True, eq=False)
class Combination:
    """One way in which the hull's machines can run. Without hull rows there is one, which has every step."""

    index: Label
    """What tells its variables and rows from those of the others."""
    share: Pyomo
    commands: Mapping[str, int]
    """By unit of the hull's machines."""


def largest_machines(case: Case, most_combinations: int) -> tuple[str, ...]:
    """The free machines that move the import most, as far as their combinations are few enough."""

    def swing_kw(name: str) -> float:
        units = case.units_of[name]
        flexible_kw = sum(source.flexible_kw.max() for source in case.driven_by(units[0]))
        return float(max(abs(case.net_power_kw(unit)) for unit in units) + flexible_kw)

    chosen, count = list[str](), 1
    for name in sorted(sorted(case.machines), key=swing_kw, reverse=True):
        ways = len(case.machines[name].points) + 1
        if swing_kw(name) and not case.units_of[name][0].is_fixed and count * ways <= most_combinations:
            chosen, count = [*chosen, name], count * ways
    return tuple(chosen)


def add_combinations(model: Statement) -> list[Combination]:
    """Σ share[q,t] = 1, and Σ share[q,t] over the combinations with unit m at a point = at_point[m,t]"""
    case, hull = model.case, model.structure.hull
    if not hull:
        return [Combination((), 1, {})]
    combinations = []
    for commands in itertools.product(*(range(len(case.machines[name].points) + 1) for name in hull)):
        by_unit = {
            unit.name: int(unit.own(np.array(command)))
            for name, command in zip(hull, commands, strict=True)
            for unit in case.units_of[name]
        }
        combinations.append(Combination(commands, model.variable("share", *commands)[t], by_unit))
    model.require("one_combination", (), pyo.quicksum(q.share for q in combinations) == 1)
    for name in combinations[0].commands:
        for command, at_point in enumerate(model.at_point[name], start=1):
            shares = pyo.quicksum(q.share for q in combinations if q.commands[name] == command)
            model.require("combinations", (name, command), shares == at_point)
    return combinations


def split(
    model: Statement, combinations: Sequence[Combination], label: Label, whole: Pyomo, most: Sequence[float]
) -> list[Pyomo]:
    """Σ part[q,t] = whole[t], with 0 ≤ part[q,t] ≤ most[q] · share[q,t]"""
    if len(combinations) == 1:
        return [whole]
    parts = [
        model.variable(*label, *q.index)[t] if limit else 0
        for q, limit in zip(combinations, most, strict=True)
    ]
    for q, part, limit in zip(combinations, parts, most, strict=True):
        if limit:
            model.require(f"most_{label[0]}", (*label[1:], *q.index), part <= limit * q.share)
    if any(most):
        model.require(f"all_{label[0]}", label[1:], pyo.quicksum(parts) == whole)
    return parts
