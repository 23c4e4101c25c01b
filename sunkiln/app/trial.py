"""A schedule that is changed by hand, and played again after each change."""

from dataclasses import replace

import numpy as np

from optimizer.closed_loop import Operation, by_rules, follow, operate
from optimizer.studies.repair import repair_schedule
from scenarios.arrays import Bools
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from sunkiln.output.tables import to_csv
from sunkiln.render.page import counted
from sunkiln.studies.frames import schedule_frame
from sunkiln.studies.validate.findings import as_validated


class Trial:
    """It is judged just as `validate` judges a plan."""

    def __init__(self, case: Case, earlier: "Trial | None" = None) -> None:
        """The hours that were painted in an `earlier` trial are kept, if they still fit the plant."""
        self.case = as_validated(case)
        self.optimized = operate(self.case)
        self.reference = self._played(self.optimized.trace.schedule)
        """The optimizer's hours, played as any others are."""
        self._history = [self.reference]
        if earlier and earlier.now is not earlier.reference and _shape(earlier.case) == _shape(self.case):
            self._history.append(self._played(earlier.now.trace.schedule))

    @property
    def now(self) -> Operation:
        return self._history[-1]

    @property
    def changed(self) -> dict[str, Bools]:
        """By machine, the steps that the last change touched."""
        before, after = (each.trace.schedule.commands for each in (self._history[-2:][0], self.now))
        return {name: before[name] != after[name] for name in after}

    def _played(self, schedule: Schedule) -> Operation:
        # The old set-points of a store or a purchase would not fit new hours, so those follow the operator's rules.
        stale = (
            *(store.column for store in self.case.stores),
            *(each.name for each in self.case.purchases.values()),
        )
        kept = {column: each for column, each in schedule.set_points.items() if column not in stale}
        return follow(self.case, replace(schedule, set_points=kept))

    def switch(self, machine: str, steps: slice, command: int) -> None:
        """Give a machine that command in those steps."""
        schedule = self.now.trace.schedule
        commands = {name: each.copy() for name, each in schedule.commands.items()}
        commands[machine][steps] = command
        self._history.append(self._played(replace(schedule, commands=commands)))

    def restart(self, policy: str) -> None:
        """From the optimizer's schedule, or from that of an operator."""
        run = self.optimized if policy == "optimize" else operate(by_rules(self.case, policy))
        self._history.append(self._played(run.trace.schedule))

    def undo(self) -> None:
        """Take the last change back, if there is one."""
        self._history = self._history[:-1] or self._history

    def repair(self) -> str:
        """Go to the nearest schedule without violations, and say what that took."""
        if not self.now.outcome.violations:
            return "There is nothing to repair."
        repair = repair_schedule(self.case, self.now, self.optimized)
        if repair.operation is None:
            return " ".join(["No schedule was found that keeps every limit.", *repair.conflict])
        replayed = self._played(repair.operation.trace.schedule)
        self._history.append(repair.operation if replayed.outcome.violations else replayed)
        steps = counted(int(np.sum(list(self.changed.values()))), "step")
        return (
            f"Repaired by changing {steps}, which are outlined." + " No repair needs fewer." * repair.proven
        )

    def as_csv(self) -> bytes:
        """In the plan format."""
        return to_csv(schedule_frame(self.case, self.now.trace.schedule))


def _shape(case: Case) -> tuple[int, dict[str, int]]:
    return case.axis.steps, {name: len(machine.points) for name, machine in case.machines.items()}
