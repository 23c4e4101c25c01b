"""The blocks in which quotas of stop days are served, as a table and as part of a page."""

from collections.abc import Iterable, Mapping

import pandas as pd

from scenarios.arrays import Span
from scenarios.model.axis import TimeAxis
from scenarios.model.equipment import Stop
from sunkiln.render.page import Table, clock_time

_NAME = "quota_blocks"


def quota_frames(axis: TimeAxis, placed: Iterable[tuple[str, Stop, Span]]) -> dict[str, pd.DataFrame]:
    """Under its name, a row for each block among the stops that are `placed`, by machine. Empty if there is none."""
    rows = [
        (
            machine,
            stop.name,
            axis.iso(begin),
            axis.iso(end),
            (axis.local(end).date() - axis.local(begin).date()).days,
        )
        for machine, stop, (begin, end) in sorted(placed, key=lambda each: (each[2], each[0]))
        if stop.quota
    ]
    return {_NAME: pd.DataFrame(rows, columns=["machine", "quota", "start", "end", "days"])} if rows else {}


def quota_tables(frames: Mapping[str, pd.DataFrame]) -> list[Table]:
    """The same for the reader."""
    if _NAME not in frames:
        return []
    rows = [
        (machine, quota, clock_time(start), clock_time(end), str(days))
        for machine, quota, start, end, days in frames[_NAME].itertuples(index=False)
    ]
    header = ("Machine", "Quota", "From", "Until", "Days")
    return [Table("Quotas of stop days, as placed", rows, "llllr", header, terminal_rows=6)]
