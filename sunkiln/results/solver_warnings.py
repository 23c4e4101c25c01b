"""What a user should know of the windows in which planning fell short."""

from collections.abc import Iterator

from optimizer.rolling import SolverLog
from sunkiln.report.page import counted


def solver_warnings(log: SolverLog) -> Iterator[str]:
    of_all = f"of {counted(log.windows, 'planning window')}"
    if log.shortfalls:
        yield (
            f"In {log.shortfalls:,} {of_all}, no plan kept every limit and stock target, "
            "so the least harmful one found was taken. A longer control.horizon_h may avoid that."
        )
    if log.fallbacks:
        yield f"In {log.fallbacks:,} {of_all}, the solver found no plan, so the rules ran the plant."
    if log.weekly_fallbacks:
        yield (
            f"The weekly model found no plan {counted(log.weekly_fallbacks, 'time')}, so the last plan stood, "
            "or else the stops' usual dates and steady stock. Check the import limit."
        )
    if log.time_limits:
        yield (
            f"In {log.time_limits:,} {of_all}, the solver reached control.time_limit_s, "
            "so another machine may give another result. Raise that limit."
        )
