"""What all results share."""

import itertools
import json
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from scenarios.loading.files import files_of
from scenarios.loading.flat_keys import flat_keys
from scenarios.model.case import Case
from scenarios.schema.scenario import FORMAT, Scenario
from sim.batch.runner import Runner
from sim.engine import Progress
from sunkiln.output.folder import write_files
from sunkiln.output.tables import Sheet, to_csv, to_xlsx
from sunkiln.render.page import Chart, Page, Table
from sunkiln.version import __version__

SCENARIO_KEYS = "scenario_keys.json"
_PACKAGES = ("highspy", "numpy", "pandas", "pvlib", "pyomo", "simpy")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """What every command returns: a summary, tables, and the way to save them.

    A subclass gives the figures, and hands plain data to its page and charts. Names that begin with an
    underscore are not public.
    """

    warnings: tuple[str, ...]
    """What the user should act on."""
    assumptions: tuple[str, ...]
    """What was taken for granted, filled in or rounded."""
    _failures: str = ""
    """Such as "2 of 20 runs failed", if the result rests only on the others."""
    _inputs: tuple[Path, ...] = ()
    """Files that were read, which saving must not move or replace."""
    _scenario: Scenario | None = None
    _command: ClassVar[str]

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        versions = {"sunkiln": __version__} | {name: version(name) for name in _PACKAGES}
        summary = {
            "format": FORMAT,
            "command": self._command,
            **self._figures(),
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "versions": versions,
        }
        return dict(json.loads(json.dumps(summary, default=lambda value: value.tolist(), allow_nan=False)))

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""

    def save(self, folder: str | os.PathLike[str], report: bool = True, xlsx: bool = False) -> list[Path]:
        """Write the summary, the tables and on request the report and a workbook. Returns the files.

        A file that was read for this result stays as it is. If it has the name of one of ours, ours is written
        as NAME.out.EXT, with a `UserWarning`.
        """
        saved = write_files(Path(folder), self._files(report, xlsx), self._command, self._inputs)
        for text in saved.rename_warnings:
            warnings.warn(text, stacklevel=2)
        return saved.paths

    def _as_called(
        self, scenario: Scenario | None, remarks: Iterable[str] = (), inputs: Iterable[Path] = ()
    ) -> Self:
        """With what only the caller knows: the scenario, warnings about its options, and other files that it read."""
        # Absolute, as a script may change its folder before it saves.
        read = tuple(
            path.absolute() for path in (*self._inputs, *inputs, *(files_of(scenario) if scenario else ()))
        )
        return replace(self, _scenario=scenario, _inputs=read, warnings=(*self.warnings, *remarks))

    def _files(self, report: bool, xlsx: bool) -> dict[str, bytes]:
        tables = self.tables
        files = {"summary.json": json.dumps(self.summary, indent=2).encode()}
        files |= {f"{name}.csv": to_csv(table) for name, table in tables.items()} | self._other_files()
        if self._scenario:
            files[SCENARIO_KEYS] = json.dumps(flat_keys(self._scenario), indent=1).encode()
        if xlsx:
            files["results.xlsx"] = to_xlsx(self._page(), tables, self._other_sheets())
        if report:
            from sunkiln.render.html import render  # brings in seaborn

            files["report.html"] = render(self._page(), self._evidence()).encode()
        return files

    def _with_failures(self, page: Page) -> Page:
        """The runs that fail may be the hardest ones, so an answer without them must not read as a whole one."""
        if not self._failures:
            return page
        return replace(
            page, answer=f"Incomplete: {self._failures}, and this covers only the others. {page.answer}"
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._page().answer}>"

    def _other_files(self) -> dict[str, bytes]:
        return {}

    def _other_sheets(self) -> Iterable[Sheet]:
        return ()

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """The summary's own keys."""

    @abstractmethod
    def _page(self) -> Page: ...

    @abstractmethod
    def _evidence(self) -> Sequence[Table | Chart]:
        """What the report shows beyond the page."""


def about(case: Case) -> dict[str, Any]:
    """The keys of a summary that say what was simulated."""
    axis = case.axis
    return {
        "name": case.name,
        "currency": case.currency,
        "seed": case.seed,
        "time": {
            "start": axis.iso(0),
            "end": axis.iso(axis.steps),
            "days": axis.days,
            "step_minutes": axis.step_s // 60,
            "timezone": axis.timezone,
        },
    }


def count_records(runner: Runner, expected: int, progress: Progress | None) -> None:
    """Report each finished run of a batch as progress."""
    if progress:
        done = itertools.count(1)
        runner.on_record = lambda: progress(min(next(done) / expected, 1.0))
