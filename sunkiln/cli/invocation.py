"""What every computing command does before and after its own work."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.confinement import check_inside
from scenarios.errors import InputError, RunError
from sunkiln.output.console import PROGRESS_VARIABLE, printing, say
from sunkiln.output.folder import KEPT_RUNS, check_folder, is_results, write_files
from sunkiln.output.idle_options import idle_workers

if TYPE_CHECKING:
    from scenarios.build.state import Today
    from scenarios.model.case import Case
    from scenarios.readers.plan_file import PlanFile
    from scenarios.schema.paper import Paper
    from scenarios.schema.scenario import Scenario
    from sim.batch.runner import Runner
    from sunkiln.studies.base import Result

_LONG_S = 20
_MAX_DEFAULT_WORKERS = 16
"""Each worker loads the libraries and a case of its own, so a large machine is not filled unless asked."""


@dataclass
class FolderState:
    """What has become of the results folder so far, for the message after a failure."""

    sentence: str = ""


class Invocation:
    """One call of a command: it opens the inputs, gives warnings and delivers the result.

    Its arguments are the options that all computing commands share.
    """

    def __init__(
        self,
        context: typer.Context,
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="The folder for results. [default: results/NAME]")
        ] = None,
        settings: Annotated[
            list[str] | None,
            typer.Option(
                "--set", metavar="KEY.PATH=VALUE", help="Change a key; the value is YAML. Repeatable."
            ),
        ] = None,
        no_report: Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")] = False,
        as_json: Annotated[
            bool, typer.Option("--json", help="Print summary.json in place of the summary.")
        ] = False,
        xlsx: Annotated[bool, typer.Option("--xlsx", help="Also write the tables as results.xlsx.")] = False,
    ) -> None:
        self._out, self._settings = out, settings or []
        self._report, self._as_json, self._xlsx = not no_report, as_json, xlsx
        self._warned: set[str] = set()
        self._inputs: list[Path] = []
        self._idle_options: list[str] = []
        self._scenario: Scenario | None = None
        self._state = context.ensure_object(FolderState)
        self._state.sentence = "Earlier results are untouched."

    def _choose_folder(self, file: Path, inputs: Iterable[Path]) -> None:
        self._folder = self._out or Path("results") / file.stem
        self._inputs += inputs
        check_folder(self._folder, self._inputs)

    def open_paper(self, file: Path) -> "Paper":
        """Load the parameters of the published method."""
        from scenarios.loading.load import validate_paper
        from scenarios.loading.merge import read_layers

        tree = read_layers(file, self._settings)
        paper = validate_paper(tree, file)
        self._choose_folder(file, tree.files)
        return paper

    def open(self, file: Path) -> "tuple[Scenario, Case]":
        """Load the scenario, and give its warnings before any long work begins."""
        from scenarios.loading.files import files_of
        from scenarios.loading.load import load_scenario

        scenario = self._scenario = load_scenario(file, self._settings)
        self._choose_folder(file, files_of(scenario))
        from scenarios.build.case import build_case

        case = build_case(scenario)
        self._warn(case.warnings)
        return scenario, case

    def open_sides(self, paths: Iterable[Path]) -> "list[Scenario | Path]":
        """For `compare`: each is a results folder, or a scenario, which is loaded."""
        from scenarios.loading.load import load_scenario

        self._choose_folder(Path("compare"), ())
        sides = [path if is_results(path) else load_scenario(path, self._settings) for path in paths]
        if self._settings and all(isinstance(side, Path) for side in sides):
            self.warn_of_options(["--set has no effect on results folders."])
        return sides

    def read_state(self, path: Path, scenario: "Scenario", case: "Case", hours: float) -> "Today":
        """Read a state, and give its warnings."""
        from scenarios.build.state import build_today
        from scenarios.loading.load import load_state

        today = build_today(scenario, case, load_state(path), hours)
        self._warn(today.ahead.warnings)
        return today

    def write_template(self, path: Path, case: "Case") -> None:
        """Write a state file to fill in, overwriting nothing."""
        from sunkiln.studies.plan.state_file import template

        check_inside(path, to_read=False)
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(template(case))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another name.") from None
        with printing():
            typer.echo(f"Wrote {path}. Put in today's figures, and run the command again without --template.")

    def read_plan(
        self, path: Path, settings: list[str] | None, case: "Case", may_end_early: bool = False
    ) -> "PlanFile":
        """Read a plan as `--plan-set` says, and give its warnings."""
        from scenarios.loading.load import load_file_form
        from scenarios.readers.plan_file import read_plan

        plan = read_plan(path, case, load_file_form(settings or []), may_end_early)
        check_folder(self._folder, [path])
        self._warn(plan.warnings)
        return plan

    def read_any_plan(
        self, path: Path | None, settings: list[str] | None, case: "Case", may_end_early: bool = False
    ) -> "PlanFile | None":
        """Read the plan of `--plan`, if there is one."""
        if path is None and settings:
            self.warn_of_options(
                ["--plan-set has no effect without --plan. For the scenario's keys, use --set."]
            )
        return self.read_plan(path, settings, case, may_end_early) if path else None

    def warn_of_options(self, warnings: Iterable[str]) -> None:
        """Say at once which options have no effect, and keep that for the results."""
        self._idle_options += warnings
        self._warn(self._idle_options)

    @contextmanager
    def runner(self, workers: int | None, scheduler: str | None) -> "Iterator[Runner]":
        """Finished runs are kept beside the results, so the same command resumes."""
        from sim.batch.runner import Runner

        self.warn_of_options(idle_workers(workers, scheduler))
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with Runner(
            workers or min(cores or 1, _MAX_DEFAULT_WORKERS), scheduler, self._folder / KEPT_RUNS
        ) as runner:
            yield runner
        if runner.reused:
            say(f"Reused {runner.reused:,} finished runs from {runner.folder}.")
        if runner.repeated:
            say(f"Runs lost with their worker and made again: {runner.repeated:,}. The results are the same.")

    def _warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                say(f"Warning: {warning}")

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[float], None]]:
        """A bar on standard error, if that is a terminal. It is told the share that is done."""
        if os.environ.get(PROGRESS_VARIABLE):
            yield lambda share: say(f"{PROGRESS_VARIABLE} {share:.3f}")
            return
        if not (sys.stderr and sys.stderr.isatty()):
            yield lambda share: None
            return
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda share: bar.update(task, completed=share)

    def news(self) -> Callable[[str], None]:
        """What says how a long command stands. A short one stays silent, as its answer is near."""
        if os.environ.get(
            PROGRESS_VARIABLE
        ):  # the workbench takes any other line for the reason of a failure
            return lambda words: None
        begun_s = time.monotonic()
        return lambda words: say(words) if time.monotonic() - begun_s > _LONG_S else None

    def deliver(self, result: "Result") -> None:
        """Write the files, then print the answer. One that lacks some of its runs then ends as a failure."""
        from sunkiln.output.terminal import show

        result = result._as_called(self._scenario, self._idle_options, self._inputs)
        files = result._files(self._report, self._xlsx)
        # Ctrl-C may come just before the last file is moved or just after, and this holds either way.
        self._state.sentence = (
            f"Saving had begun. If {self._folder} has a summary.json, its results are whole."
        )
        saved = write_files(self._folder, files, result._command, result._inputs)
        self._state.sentence = f"The results were written to {self._folder}."
        self._warn([*result.warnings, *saved.rename_warnings])
        for old, new in saved.kept.items():
            say(f"{old} was not as sunkiln wrote it, so it is kept as {new.name}.")
        with printing():
            if self._as_json:
                print(json.dumps(result.summary, indent=2))
            else:
                show(result._page(), self._folder, saved.paths)
        if result._failures:
            raise RunError(f"The study is incomplete: {result._failures}.")
