"""The dates of movable stops, and the blocks of quotas."""

from collections.abc import Sequence

import numpy as np

from optimizer import tuning
from optimizer.milp.highs import solve
from optimizer.weekly.benders import best_by_cuts
from optimizer.weekly.data import Parameters
from optimizer.weekly.solver import WeeklySolution, WeeklySolver
from scenarios.arrays import Span

_OF_DATES = ("begin", "off", "first", "stopped", "restart")
"""The variables that follow from the dates alone."""


def place_stops(solver: WeeklySolver) -> list[Span] | None:
    """The span of each open stop.

    Each in turn is tried on the dates that the relaxed plan favours, which takes a few warm starts.
    Branch and bound follows only if that leaves more shortfall than the relaxed plan has.
    """
    stops = [stop for _, stop in solver.layout.open_stops]

    def weights(solution: WeeklySolution, number: int) -> list[float]:
        return list(solution.values[solver.program.columns("begin", number)])

    chosen: dict[int, int] = {}
    relaxed = solution = solver.solve({})
    for number in range(len(stops)):
        if solution is None:
            break
        shares = weights(solution, number)
        favoured = np.append(np.searchsorted(np.cumsum(shares), tuning.STOP_QUANTILES), np.argmax(shares))
        tried = {
            option: found
            for option in np.unique(favoured).tolist()
            if (found := solver.solve({}, chosen | {number: option}))
        }
        chosen[number] = min(tried, key=lambda option: tried[option].objective, default=0)
        solution = tried.get(chosen[number])
    if relaxed and (solution is None or solution.shortfall_t > relaxed.shortfall_t + 1):
        solutions = [found for found in (solution, solver.solve({}, whole_stops=True)) if found]
        solution = min(solutions, key=lambda found: found.objective, default=None)
    return (
        [stop.options[int(np.argmax(weights(solution, n)))] for n, stop in enumerate(stops)]
        if solution
        else None
    )


def place_with_quotas(
    solver: WeeklySolver, spans: Sequence[Span], blocks: Sequence[Sequence[Span]]
) -> tuple[list[Span], list[list[Span]]] | None:
    """The span of each open stop and the blocks of each open quota, which lie at `spans` and `blocks` so far.

    A relaxed plan spreads a quota thinly over its whole window, so it favours no blocks. The search begins from the
    dates so far instead, and they stay unless others are better.
    """
    stops = [stop for _, stop in solver.layout.open_stops]
    quotas = [quota for _, quota in solver.layout.open_quotas]
    program = solver.program
    problem = so_far = program.problem(Parameters(solver.initial, {}, {}, is_cautious=True))
    for n, (stop, span) in enumerate(zip(stops, spans, strict=True)):
        so_far = so_far.with_fixed(program.columns("begin", n), [option == span for option in stop.options])
    for n, (quota, placed) in enumerate(zip(quotas, blocks, strict=True)):
        so_far = so_far.with_fixed(program.columns("off", n), quota.days_in(placed))
    if problem.matrix.nnz <= tuning.MAX_BRANCHED_ENTRIES:
        best = solve(problem, tuning.WEEKLY_OPTIONS, start=solve(so_far.relaxed(), {}).values).values
    else:
        best = best_by_cuts(problem, np.concatenate([program.all_columns(v) for v in _OF_DATES]), so_far)
    if best is None:
        return None
    return (
        [stop.options[int(best[program.columns("begin", n)].argmax())] for n, stop in enumerate(stops)],
        [quota.blocks(best[program.columns("off", n)] > 0.5) for n, quota in enumerate(quotas)],
    )
