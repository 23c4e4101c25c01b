"""What every computing command does before and after its own work."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sunkiln.output.console import say
from sunkiln.output.folder import check_folder

if TYPE_CHECKING:
    from scenarios.inputs.case import Case
    from scenarios.readers.plan_file import PlanFile
    from scenarios.schema.scenario import Scenario
    from sim.batch.runner import Runner
    from sunkiln.results.base import Result

_MOST_DEFAULT_WORKERS = 16


class Session:
    def __init__(
        self,
        scenario: Path,
        out: Path | None,
        settings: list[str] | None,
        no_report: bool,
        as_json: bool,
        xlsx: bool,
    ) -> None:
        self.scenario = scenario
        self.out = out or Path("results") / scenario.stem
        self.settings = settings or []
        self.report = not no_report
        self.as_json = as_json
        self.xlsx = xlsx
        self._warned: set[str] = set()

    def open(self) -> "tuple[Scenario, Case]":
        """Load the scenario, and give its warnings before any long work begins."""
        from scenarios.loading.load import load_scenario

        scenario = load_scenario(self.scenario, self.settings)
        check_folder(self.out)
        from scenarios.inputs.build import build_case

        case = build_case(scenario)
        self.warn(case.warnings)
        return scenario, case

    def read_plan(self, path: Path, settings: list[str] | None, case: "Case") -> "PlanFile":
        from scenarios.loading.load import load_file_form
        from scenarios.readers.plan_file import read_plan

        plan = read_plan(path, case, load_file_form(settings or []))
        self.warn(plan.warnings)
        return plan

    @contextmanager
    def runner(self, workers: int | None, scheduler: str | None) -> "Iterator[Runner]":
        """Finished runs are kept beside the results, so the same command resumes."""
        from sim.batch.runner import Runner

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with Runner(
            workers or min(cores or 1, _MOST_DEFAULT_WORKERS), scheduler, self.out / ".runs"
        ) as runner:
            yield runner
        if runner.reused:
            say(f"Reused {runner.reused:,} finished runs from {runner.folder}.")

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                say(f"Warning: {warning}")

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[float], None]]:
        """A bar on standard error, if that is a terminal. It is told the share that is done."""
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda share: bar.update(task, completed=share)

    def deliver(self, result: "Result") -> None:
        """Write the files, then print the answer."""
        from sunkiln.output.terminal import show

        written = result.save(self.out, report=self.report, xlsx=self.xlsx)
        self.warn(result.warnings)
        if self.as_json:
            print(json.dumps(result.summary, indent=2))
        else:
            show(result._page(), self.out, written)
