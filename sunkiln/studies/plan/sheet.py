"""The shift sheet's tables as plain data."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from optimizer.studies.stop_reasons import peak_limit_kw, why_it_stands
from scenarios.arrays import Bools, Ints, Span, episodes
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from sim.trace import Trace
from sunkiln.studies.frames import by_step


def shifts_frame(case: Case, trace: Trace) -> pd.DataFrame:
    """A row for each stretch in which a machine keeps one command. A pause has its reason."""
    rows = []
    for name, machine in case.machines.items():
        commands = trace.machines[name].commands
        for begin, end in _stretches(commands):
            on = commands[begin] > 0
            point = machine.points[commands[begin] - 1].name if on else None
            why = "" if on else why_it_stands(case, trace, name, (begin, end))
            rows.append(
                (name, case.axis.iso(begin), case.axis.iso(end), "run" if on else "stand", point or "", why)
            )
    for bought in trace.purchases.values():
        for begin, end in _stretches(bought.ordered > 0):
            times, tonnes = (case.axis.iso(begin), case.axis.iso(end)), bought.delivered_t[begin:end].sum()
            why = _why_not_bought(bought.purchase.silo, bought.purchase.is_open[begin:end])
            action = ("run", f"{tonnes:,.0f} t", "") if bought.ordered[begin] else ("stand", "", why)
            rows.append((bought.purchase.name, *times, *action))
    return pd.DataFrame(rows, columns=["machine", "start", "end", "action", "point", "why"])


def _stretches(values: Ints | Bools) -> Iterator[Span]:
    return pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)])


def _why_not_bought(silo: str, is_open: Bools) -> str:
    if is_open.all():
        return f"{silo} holds enough without it."
    if is_open.any():
        return f"it cannot deliver in some of these hours, and {silo} holds enough in the others."
    return "it cannot deliver in these hours."


def nomination_frame(case: Case, trace: Trace) -> pd.DataFrame:
    """The import and export in each step, and the import to stay under. That is empty where there is none."""
    limit_kw = peak_limit_kw(case, trace)
    columns = {"import_kw": trace.import_kw, "import_kwh": trace.import_kw * case.axis.step_h}
    columns |= {"export_kw": trace.export_kw, "stay_under_kw": np.where(np.isinf(limit_kw), np.nan, limit_kw)}
    return by_step(case.axis, columns)


def changes_frame(case: Case, trace: Trace, previous: Schedule | None) -> pd.DataFrame:
    """A row for each stretch in which a machine's command differs from that of the previous plan."""
    rows = []
    for name, was in previous.commands.items() if previous else ():
        words = ["off", *(point.name or "on" for point in case.machines[name].points)]
        now, was = trace.machines[name].commands[: len(was)], was[: case.axis.steps]
        for old, new in sorted({(a, b) for a, b in zip(was.tolist(), now.tolist(), strict=True) if a != b}):
            rows += [(name, *span, words[old], words[new]) for span in episodes((was == old) & (now == new))]
    return pd.DataFrame(
        [
            (name, case.axis.iso(a), case.axis.iso(b), *rest)
            for name, a, b, *rest in sorted(rows, key=lambda r: r[1])
        ],
        columns=["machine", "start", "end", "was", "now"],
    )
