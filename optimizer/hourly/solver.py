"""Solve one window from its MIP start: first with every limit kept, and only if that fails with priced shortfalls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from optimizer import tuning
from optimizer.formulation.instance import Instance
from optimizer.formulation.model import Formulation
from optimizer.milp import highs
from optimizer.milp.highs import Options, Solution
from optimizer.planning.window import Window
from scenarios.arrays import Ints


@dataclass(frozen=True, eq=False)
class Solved:
    """One window's result."""

    instance: Instance
    elastic: bool
    solution: Solution
    searched: bool
    improved: bool


def solve_window(
    formulation: Formulation, window: Window, start: Mapping[str, Ints], is_rough: bool = False
) -> Solved:
    """The best plan that the effort allows. A start that `is_rough` is always searched beyond the root node."""
    first = _attempt(formulation, window, start, is_rough, elastic=False)
    if first.solution.values is not None:
        return first
    second = _attempt(formulation, window, start, is_rough, elastic=True)
    timed_out = first.solution.timed_out or second.solution.timed_out
    return replace(second, solution=replace(second.solution, timed_out=timed_out))


def _attempt(
    formulation: Formulation, window: Window, commands: Mapping[str, Ints], is_rough: bool, elastic: bool
) -> Solved:
    instance, control = formulation.of(window, elastic), window.case.control
    start = instance.dispatch(commands)
    # The heuristics weigh stock under a limit, but do not know that tonnes which are short or refused are lost.
    is_sound = start.values is not None and not instance.loses_tonnes(start.values)
    if is_sound and control.effort == "fast" and control.mip_gap:
        return Solved(instance, elastic, start, searched=False, improved=False)
    branches = is_rough or elastic or not is_sound or control.effort == "thorough"
    found = _search(instance, start, branches)
    improved = start.objective - found.objective > tuning.LEAST_GAIN * abs(found.objective)
    # Keeping the start also keeps ties from moving machines about.
    kept = (
        instance.dispatch(instance.commands(found.values)) if improved and found.values is not None else start
    )
    if not improved or kept.objective - found.objective <= tuning.LEAST_GAIN * abs(found.objective):
        found = replace(found, values=kept.values, objective=kept.objective)
    return Solved(instance, elastic, found, searched=True, improved=improved)


def _search(instance: Instance, start: Solution, branches: bool) -> Solution:
    """Unless it `branches` anyway, it goes beyond the root node only if that shows the start to be poor.

    Most starts are as good as their window allows, and branching would only prove that, at five times the cost.
    """
    control = instance.window.case.control
    limits: Options = {"mip_rel_gap": control.mip_gap, "time_limit": control.time_limit_s}
    if not control.mip_gap:
        return highs.solve(instance.problem, limits, start=start.values)
    limits = {**limits, **highs.if_known(tuning.NO_ANALYTIC_CENTRE)}
    if not branches:
        root = highs.solve(instance.problem, {**limits, **tuning.ROOT_NODE}, start=start.values)
        if (
            root.proven
            or root.timed_out
            or start.objective - root.objective <= control.mip_gap * abs(root.objective)
        ):
            return root
        start = root
    return highs.solve(
        instance.problem,
        {**limits, **tuning.BRANCHING, "mip_max_nodes": control.max_nodes},
        start=start.values,
    )
