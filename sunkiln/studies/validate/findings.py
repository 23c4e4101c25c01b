"""What playing a given schedule finds, as plain data for its result and page."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.closed_loop import Operation, Saving, follow, operate, saving, with_control
from optimizer.studies.repair import Repair, repair_schedule
from scenarios.arrays import episodes
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from scenarios.schema.uncertainty import Uncertainty
from sim.engine import Progress
from sim.trace import Trace
from sim.violations.plant_rules import POWER_TOLERANCE_KW
from sunkiln.studies.frames import schedule_frame


@dataclass(frozen=True, eq=False, kw_only=True)
class ValidateFindings:
    """A given schedule as played, beside the optimizer's own and any repair."""

    case: Case
    """As it was played: without uncertainty, and without a planning margin."""
    played: Operation
    optimized: Operation
    optimum: Saving
    """What the optimizer's schedule saves against the given one."""
    repair: Repair | None
    """None unless a repair was asked for."""

    @property
    def repaired(self) -> Operation | None:
        """The repaired schedule as played. None unless it was asked for and found."""
        return self.repair.operation if self.repair else None

    @property
    def changes(self) -> pd.DataFrame:
        """One row for each stretch in which the repaired schedule differs."""
        found = self.repaired
        rows = sorted(_changes(self.case, self.played.trace, found.trace)) if found else []
        return pd.DataFrame(
            [row[1:] for row in rows], columns=["time", "machine", "duration_h", "was", "now"]
        )

    @property
    def battery_changed_h(self) -> float:
        """How long the repaired set-points differ from those that the stores were given."""
        found, given = self.repaired, self.played.trace.stores
        differs = [
            np.abs(each.power_kw - given_kw) > POWER_TOLERANCE_KW
            for name, each in (found.trace.stores.items() if found else ())
            if (given_kw := given[name].fixed_kw) is not None
        ]
        return float(np.any(differs, axis=0).sum()) * self.case.axis.step_h

    @property
    def conflict(self) -> tuple[str, ...]:
        """Where no repair exists, limits that cannot all be kept."""
        return self.repair.conflict if self.repair else ()


def as_validated(case: Case) -> Case:
    """With nothing random, and with the optimizer at its plain best."""
    return with_control(replace(case, uncertainty=Uncertainty()), policy="optimize", margin_h=0)


def check_schedule(
    case: Case, schedule: Schedule, repair: bool, progress: Progress | None = None
) -> ValidateFindings:
    """Play `schedule` and the optimizer's own with nothing random, and on request look for a repair."""
    case = as_validated(case)
    played, optimized = follow(case, schedule), operate(case, progress=progress)
    return ValidateFindings(
        case=case,
        played=played,
        optimized=optimized,
        optimum=saving(optimized.outcome, played.outcome, "plan"),
        repair=repair_schedule(case, played, optimized) if repair else None,
    )


def _changes(case: Case, given: Trace, repaired: Trace) -> Iterator[tuple[int, str, str, float, str, str]]:
    before, after = (schedule_frame(case, trace.schedule) for trace in (given, repaired))
    for name in case.machines:
        was, now = (
            table[name].astype(str).replace({"0": "off", "1": "on"}).to_numpy() for table in (before, after)
        )
        for words in sorted(set(zip(was[was != now], now[was != now], strict=True))):
            for begin, end in episodes((was == words[0]) & (now == words[1])):
                yield begin, case.axis.iso(begin), name, (end - begin) * case.axis.step_h, *words
