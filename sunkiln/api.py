"""The public functions. Each takes a `Scenario` or the path of one, and writes no file."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.build.case import build_case
from scenarios.build.metered import read_metered
from scenarios.build.state import build_today
from scenarios.errors import InputError
from scenarios.loading.load import load_file_form, load_scenario, load_state, validate_state
from scenarios.loading.yaml_tree import Tree
from scenarios.model.case import Case
from scenarios.readers.plan_file import PlanFile, read_plan
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import FileForm
from sim.batch.runner import Runner
from sunkiln.output.folder import is_results
from sunkiln.output.idle_options import idle_compare_runs, idle_future, idle_quick, idle_workers
from sunkiln.output.tables import to_csv
from sunkiln.studies.backtest.result import BacktestResult, backtest_meter
from sunkiln.studies.compare.result import CompareResult, compare_sides
from sunkiln.studies.flex.result import FlexResult, flex_case
from sunkiln.studies.plan.result import PlanResult, plan_today
from sunkiln.studies.run.result import RunResult, run_case
from sunkiln.studies.size.result import SizeResult, size_case
from sunkiln.studies.stress.result import StressResult, stress_case
from sunkiln.studies.validate.result import ValidateResult, validate_case

PathLike = str | os.PathLike[str]
Plan = PathLike | pd.DataFrame


def load(path: PathLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        path: The scenario's YAML file.
        overrides: Values that replace the file's, under dotted keys.

    Returns:
        The frozen scenario, which the other functions take.

    Raises:
        InputError: The file cannot be read, or a key is wrong. `problems` has a message for each fault.

    Example:
        scenario = sunkiln.load("sunny.yaml", {"pv.capacity_kw": 8000})
    """
    settings = [
        f"{key}={json.dumps(value, default=_plain, ensure_ascii=False)}"
        for key, value in (overrides or {}).items()
    ]
    return load_scenario(Path(path), settings)


def run(scenario: Scenario | PathLike, *, future: int = 1, plan: Plan | None = None) -> RunResult:
    """Schedule and simulate the plant, and compare it with rule-based operation.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        future: With uncertainty, which run of `stress` to replay. They count from 1.
        plan: A fixed schedule to play in place of the scenario's control, as for `validate`.

    Returns:
        The cost, the savings, any violations, and the schedule and time series as tables.

    Raises:
        InputError: The scenario, a file that it names or the plan cannot be used, or `future` is below 1.

    Example:
        result = sunkiln.run("sunny.yaml")
        print(result.cost.total, result.savings[0].amount)
        result.save("my_results")
    """
    loaded, case = _open(scenario)
    result = run_case(case, future, None if plan is None else _plan(plan, case))
    return result._as_called(loaded, idle_future(case, _unless_default(future)))


def plan(
    scenario: Scenario | PathLike,
    state: PathLike | Mapping[str, Any],
    *,
    hours: float = 48,
    previous: Plan | None = None,
) -> PlanResult:
    """Plan the next hours, from the plant as it stands.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        state: The path of a state file, or a mapping with the same keys, such as `PlanResult.next_state`.
        hours: How far the plan reaches.
        previous: The last plan, as for `validate`. What is left of it is kept if a change saves next to nothing.

    Returns:
        The schedule, the reason for each stop, the import to nominate, and the state to expect at the end.

    Raises:
        InputError: The scenario, the state or the previous plan cannot be used.

    Example:
        result = sunkiln.plan("station.yaml", {"time": "2026-06-02 06:00", "silos_t": {"cement": "60%"}})
        print(result.shifts)
    """
    loaded, case = _open(scenario)
    if isinstance(state, Mapping):
        now = validate_state(Tree(json.loads(json.dumps(dict(state), default=_plain)), {(): "state"}))
    else:
        now = load_state(Path(state))
    today = build_today(loaded, case, now, hours)
    given = None if previous is None else _plan(previous, today.ahead, may_end_early=True)
    return plan_today(today, given)._as_called(loaded)


def backtest(
    scenario: Scenario | PathLike,
    meter: PathLike,
    *,
    invoices: Mapping[str, float] | None = None,
    file_keys: Mapping[str, str] | None = None,
) -> BacktestResult:
    """Check the model against a plant's own meter, and find what scheduling would have saved.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        meter: The path of a CSV or xlsx file with the site's import, and any machines and sources as further columns.
        invoices: By month, such as "2026-06", the amount that the grid invoiced.
        file_keys: How to read the file, where it does not tell, such as `{"unit": "kWh"}`.

    Returns:
        The metered bill, the fitted powers and hours, and the saving. A poor fit is a result without a saving.

    Raises:
        InputError: The scenario, the meter file or an invoice cannot be used.

    Example:
        result = sunkiln.backtest("station.yaml", "meter.csv")
        print(result.metered_cost, result.power_kw, result.saving)
    """
    loaded, case = _open(scenario)
    form = load_file_form((f"{key}={value}" for key, value in (file_keys or {}).items()), "file_keys")
    metered = read_metered(Path(meter), loaded, case, form)
    return backtest_meter(metered, invoices or {})._as_called(loaded)


def validate(scenario: Scenario | PathLike, plan: Plan, *, repair: bool = False) -> ValidateResult:
    """Play a given schedule, and list every violation.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        plan: The path of a CSV or xlsx file, or a table like `RunResult.schedule`.
        repair: Whether to look for the nearest schedule that the plant can carry out.

    Returns:
        The plan's violations and cost, what the optimizer saves against it, and any repair.
        A plan that the plant cannot carry out is a result, not an error.

    Raises:
        InputError: The scenario, a file that it names or the plan cannot be used.

    Example:
        result = sunkiln.validate("sunny.yaml", "plan.csv", repair=True)
        for violation in result.violations:
            print(violation.message)
    """
    loaded, case = _open(scenario)
    return validate_case(case, _plan(plan, case), repair)._as_called(loaded)


def stress(
    scenario: Scenario | PathLike,
    *,
    runs: int = 50,
    plan: Plan | None = None,
    compare_runs: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    cache: PathLike | None = None,
) -> StressResult:
    """Play random futures, and compare how several controls fare in them.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        runs: How many futures the control under test plays.
        plan: A fixed schedule to test in place of the scenario's control, as for `validate`.
        compare_runs: How many of those futures the other controls play: by default all, or 50 beside a plan.
        workers: How many local processes do the runs. With several, a script must make this call
            under `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster, which then does the runs.
        cache: A folder that keeps finished runs, so that the same call resumes.

    Returns:
        For each control, the spread of cost and the chance of each harm. A run in which the model fails is
        left out, with a warning, and the answer then begins with "Incomplete".

    Raises:
        InputError: The scenario or the plan cannot be used, or `runs` or `workers` is out of range.
        RuntimeError: Every run failed, or the workers could not do the runs.

    Example:
        result = sunkiln.stress("stress.yaml", runs=100)
        print(result.cost.mean, result.cost.p95)
    """
    loaded, case = _open(scenario)
    with _runner(workers, scheduler, cache) as runner:
        result = stress_case(case, None if plan is None else _plan(plan, case), runs, compare_runs, runner)
    idle = (*idle_compare_runs(runs, compare_runs), *idle_workers(_unless_default(workers), scheduler))
    return result._as_called(loaded, idle)


def size(
    scenario: Scenario | PathLike,
    *,
    quick: bool = False,
    compare: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    cache: PathLike | None = None,
) -> SizeResult:
    """Find the PV capacity with the least simulated life-cycle cost.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file. It needs `economics`.
        quick: Whether to simulate only six representative weeks.
        compare: Whether to size under the other controls too, which fills `SizeResult.comparison`.
        workers: How many local processes do the runs. With several, a script must make this call
            under `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster, which then does the runs.
        cache: A folder that keeps finished runs, so that the same call resumes.

    Returns:
        The best capacity, its finance, the range that cannot be told apart from it, and all candidates.

    Raises:
        InputError: The scenario cannot be used, has no `economics` or no PV output, or `workers` is below 1.
        RuntimeError: The workers could not do the runs.

    Example:
        result = sunkiln.size("year.yaml", quick=True)
        print(result.pv_kw, result.finance.npv)
    """
    loaded, case = _open(scenario)
    with _runner(workers, scheduler, cache) as runner:
        result = size_case(loaded, case, runner, quick, compare)
    idle = (*idle_quick(case, quick), *idle_workers(_unless_default(workers), scheduler))
    return result._as_called(loaded, idle)


def flex(
    scenario: Scenario | PathLike,
    *,
    notice_h: float = 0,
    workers: int = 1,
    scheduler: str | None = None,
    cache: PathLike | None = None,
) -> FlexResult:
    """Find what the plant can shed or absorb in each hour of the run's first day.

    Args:
        scenario: A `Scenario` from `load`, or the path of its YAML file.
        notice_h: The hours before an offer in which the plant may prepare for it.
        workers: How many local processes do the runs. With several, a script must make this call
            under `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster, which then does the runs.
        cache: A folder that keeps finished runs, so that the same call resumes.

    Returns:
        An offer for each hour, duration and direction, with its power and cost.

    Raises:
        InputError: The scenario cannot be used, no schedule keeps its limits, or `workers` is below 1.
        RuntimeError: The offers of every hour failed, or the workers could not do the runs.

    Example:
        offers = sunkiln.flex("sunny.yaml", notice_h=2).offers
        print(offers[offers["direction"] == "shed"])
    """
    loaded, case = _open(scenario)
    with _runner(workers, scheduler, cache) as runner:
        result = flex_case(case, notice_h, runner)
    return result._as_called(loaded, idle_workers(_unless_default(workers), scheduler))


def compare(first: Scenario | PathLike, second: Scenario | PathLike) -> CompareResult:
    """Say what differs between two scenarios or saved results, in the inputs and in the cost.

    Args:
        first: A `Scenario` or the path of one, which is then run; or a folder of results.
        second: The same. Differences are the second less the first.

    Returns:
        The inputs that differ, the main figures side by side, and the difference in cost.

    Raises:
        InputError: A scenario cannot be used, or a folder holds no results.

    Example:
        print(sunkiln.compare("sunny.yaml", "cloudy.yaml").input_changes)
    """

    def side(given: Scenario | PathLike) -> Scenario | Path:
        if isinstance(given, Scenario):
            return given
        return Path(given) if is_results(Path(given)) else load(given)

    return compare_sides(side(first), side(second))


def _open(scenario: Scenario | PathLike) -> tuple[Scenario, Case]:
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    return loaded, build_case(loaded)


def _unless_default(number: int) -> int | None:
    """`future` and `workers` are 1 unless given, so a 1 asks for nothing."""
    return None if number == 1 else number


def _plan(plan: Plan, case: Case, may_end_early: bool = False) -> PlanFile:
    if not isinstance(plan, pd.DataFrame):
        return read_plan(Path(plan), case, FileForm(), may_end_early)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plan.csv"
        path.write_bytes(
            to_csv(plan.rename_axis("time") if isinstance(plan.index, pd.DatetimeIndex) else plan)
        )
        try:
            return read_plan(path, case, FileForm(), may_end_early)
        except InputError as error:
            raise InputError(*(text.replace(str(path), "plan") for text in error.problems)) from None


def _runner(workers: int, scheduler: str | None, cache: PathLike | None) -> Runner:
    if workers < 1:
        raise InputError(f"workers is {workers}. Make it at least 1.")
    return Runner(workers, scheduler, None if cache is None else Path(cache))


def _plain(value: Any) -> Any:
    """Arrays as lists, and dates and paths as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
