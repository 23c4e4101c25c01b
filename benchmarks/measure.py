"""One simulation in a process of its own, with its time, cost and peak memory."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZipFile

from optimizer.closed_loop import operate
from scenarios.build.case import build_case
from scenarios.loading.load import load_scenario

RELEASE = "6ceaafb"
"""The commit that speed is measured against. Its PyPSA policy is the peer, which so cannot change with the planner."""
PLANTS = Path(__file__).with_name("plants")
EXAMPLES = Path(__file__).parents[1] / "scenarios"


@dataclass(frozen=True)
class Measured:
    seconds: float
    """Of the closed loop: building models, solving and simulating. Imports and reading files are left out."""
    cost: float
    violations: int
    peak_mb: float


def measure(scenario: Path, *settings: str, apart: bool = True) -> Measured:
    """Without `apart` it runs in this process, which starts sooner but spoils the figure for memory."""
    if not apart:
        return _run(scenario, settings)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, scenario, settings).result()


def _run(scenario: Path, settings: tuple[str, ...]) -> Measured:
    case = build_case(load_scenario(scenario, settings))
    began = time.perf_counter()
    outcome = operate(case).outcome
    return Measured(time.perf_counter() - began, outcome.cost.total, len(outcome.violations), _peak_mb())


class Release:
    """A copy of `RELEASE`, from the history of this checkout."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        archive = Path(self._scratch.name) / "release.zip"
        if subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=EXAMPLES.parent).returncode:
            sys.exit(f"This benchmark needs commit {RELEASE}. Run it in a clone with the whole history.")
        with ZipFile(archive) as files:
            files.extractall(self._scratch.name)

    def measure(self, scenario: Path, *settings: str, peer: bool = False) -> Measured:
        """Under its planner, or with `peer` under PyPSA."""
        call = f"measure(Path({str(scenario.resolve())!r}), *{settings!r}, peer={peer}, apart=False)"
        program = f"import json; from benchmarks.measure import *; print(json.dumps(vars({call})))"
        done = subprocess.run(
            [sys.executable, "-c", program], cwd=self._scratch.name, stdout=subprocess.PIPE, check=True
        )
        return Measured(**json.loads(done.stdout.splitlines()[-1]))


def _peak_mb() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
