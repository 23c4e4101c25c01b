"""The dates of movable stops."""

import numpy as np

from optimizer.weekly.solver import Draft, WeeklySolver
from scenarios.arrays import Span

_QUANTILES = [0.1, 0.5, 0.9]


def place_stops(solver: WeeklySolver) -> list[Span] | None:
    """The span of each open stop.

    Each in turn is tried on the dates that the relaxed plan favours, which takes a few warm starts.
    Branch and bound follows only if that leaves more shortfall than the relaxed plan has.
    """
    stops = [stop for _, stop in solver.layout.open_stops]

    def weights(draft: Draft, number: int) -> list[float]:
        return list(draft.values[solver.program.columns("begin", number)])

    def allow(number: int, option: int | None) -> None:
        solver.program.give(
            "may_begin", option is None or np.arange(len(stops[number].options)) == option, number
        )

    for number in range(len(stops)):
        allow(number, None)
    relaxed = draft = solver.solve({})
    for number in range(len(stops)):
        if draft is None:
            break
        favoured = np.append(
            np.searchsorted(np.cumsum(weights(draft, number)), _QUANTILES), np.argmax(weights(draft, number))
        )
        tried = {}
        for option in np.unique(favoured).tolist():
            allow(number, option)
            if found := solver.solve({}):
                tried[option] = found
        best = min(tried, key=lambda option: tried[option].objective, default=None)
        allow(number, best)
        draft = tried.get(best)
    if relaxed and (draft is None or draft.shortfall_t > relaxed.shortfall_t + 1):
        for number in range(len(stops)):
            allow(number, None)
        drafts = [found for found in (draft, solver.solve({}, whole_stops=True)) if found]
        draft = min(drafts, key=lambda found: found.objective, default=None)
    return (
        [stop.options[int(np.argmax(weights(draft, n)))] for n, stop in enumerate(stops)] if draft else None
    )
