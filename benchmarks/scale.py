"""How time and memory grow, and how long the commands take: python -m benchmarks.scale [PART ...]"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.measure import EXAMPLES, PLANTS, measure

_FAST = "control.effort=fast"


def _compare(runs: dict[str, tuple[Any, ...]]) -> None:
    first = None
    for name, arguments in runs.items():
        run = measure(*arguments)
        first = first or run
        print(
            f"  {name:<28} {run.seconds:7.1f} s {run.seconds / first.seconds:5.2f}x "
            f"{run.peak_mb:5.0f} MB {run.cost:14,.0f} {run.violations} violations",
            flush=True,
        )


def _command(name: str, *words: object, keep: Path | None = None) -> tuple[float, dict[str, Any]]:
    """The whole command's time, in a new folder so that no run is reused, and its summary."""
    with tempfile.TemporaryDirectory() as scratch:
        began = time.perf_counter()
        line = [sys.executable, "-m", "sunkiln", *map(str, words), "--json", "--out", str(keep or scratch)]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
    print(f"  {name:<28} {seconds:7.2f} s, exit {done.returncode}", flush=True)
    return seconds, json.loads(done.stdout) if done.stdout.startswith("{") else {}


def year() -> None:
    _compare({"default": (EXAMPLES / "year.yaml",), "fast": (EXAMPLES / "year.yaml", _FAST)})


def years() -> None:
    def length(count: int) -> tuple[object, ...]:
        stops = [{"days": 20, "between": [f"{2026 + n}-01-15", f"{2026 + n}-03-31"]} for n in range(count)]
        changes = f"time.days={365 * count + count // 4}", f"plant.machines.kiln.stops={json.dumps(stops)}"
        return EXAMPLES / "year.yaml", _FAST, "demand.cement.t_per_h.value=261.8", *changes

    _compare({"1 year, fast": length(1), "10 years, fast": length(10)})


def growth() -> None:
    month, twelve = PLANTS / "month_demand_charge.yaml", PLANTS / "two_lines.yaml"
    for effort in ("control.effort=default", _FAST):
        print(f"  {effort}")
        _compare(
            {
                "6 machines": (month, effort),
                "12 machines": (twelve, effort),
                "15-minute steps": (month, effort, "time.step_minutes=15"),
            }
        )


def unused() -> None:
    """A plant without a battery, products or events has none of their variables. This is what each adds."""
    _compare(
        {name: (EXAMPLES / f"{name}.yaml",) for name in ("plant", "battery", "cements", "demand_response")}
    )


def batches() -> None:
    stress = "stress", EXAMPLES / "stress.yaml", "--no-report"
    with tempfile.TemporaryDirectory() as scratch:
        _command("a week, with its report", EXAMPLES / "sunny.yaml")
        _command(
            "a plan for the stress week",
            EXAMPLES / "stress.yaml",
            "--set",
            "uncertainty=null",
            keep=Path(scratch),
        )
        plan = "--plan", Path(scratch) / "schedule.csv", "--runs", 1000, "--workers", 2
        _command("1,000 futures of that plan", *stress, *plan, "--compare-runs", 0)
        _command("and 50 of the other controls", *stress, *plan)
    one, two = (
        _command(f"40 futures, {n} worker(s)", *stress, "--runs", 40, "--set", _FAST, "--workers", n)[0]
        for n in (1, 2)
    )
    print(f"  two workers give {one / two:.2f} times one")


def sizing() -> None:
    for name, words in (("default", ()), ("fast", ("--set", _FAST)), ("quick", ("--quick",))):
        found = _command(f"size, {name}", "size", EXAMPLES / "year.yaml", "--workers", 2, *words)[1]["sizing"]
        best = found["best"]
        print(
            f"    {best['pv_kw']:,.0f} kW ({found['low_kw']:,.0f} to {found['high_kw']:,.0f}), "
            f"NPV {best['npv']:,.0f}, life-cycle cost {best['life_cycle_cost']:,.0f}"
        )


def answers() -> None:
    _command("--help", "run", "--help")
    _command("a scenario error", EXAMPLES / "sunny.yaml", "--set", "pv.capacity=1")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (answers, year, years, growth, unused, batches, sizing)}
    for name in sys.argv[1:] or parts:
        print(name, flush=True)
        parts[name]()
