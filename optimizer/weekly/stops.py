"""The dates of movable stops."""

import numpy as np

from optimizer import tuning
from optimizer.weekly.solver import WeeklySolution, WeeklySolver
from scenarios.arrays import Span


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
