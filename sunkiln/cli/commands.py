"""The commands and their options. Heavy libraries are imported only once the scenario has been checked."""

import functools
import inspect
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios.errors import InputError
from sunkiln.cli.invocation import Invocation
from sunkiln.examples import FOLDER, about, example_names, write_example
from sunkiln.output.console import printing
from sunkiln.output.idle_options import idle_compare_runs, idle_future, idle_quick
from sunkiln.version import __version__

_EXIT_VIOLATIONS = 1
_MAX_WORKERS = 61
"""The most that Python's process pool accepts on Windows."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario's YAML file.")]
PlanOption = Annotated[
    Path | None, typer.Option("--plan", metavar="PLAN", help="Play this fixed schedule, as CSV or xlsx.")
]
PlanSettings = Annotated[
    list[str] | None,
    typer.Option(
        "--plan-set", metavar="KEY=VALUE", help="How to read the plan, such as timezone=UTC. Repeatable."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=_MAX_WORKERS, help="Local processes. [default: one per core]"),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster instead.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        with printing():
            typer.echo(f"sunkiln {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Schedule a cement plant's mills and size its PV, judged by simulation.

    Start with `sunkiln example sunny`, then `sunkiln sunny.yaml`. The word `run` may be left out.
    """


def computing_command(function: Callable[..., None]) -> None:
    """Register `function` with the options of `Invocation` too. It gets those as its first argument."""
    _, *own = inspect.signature(function).parameters.values()
    shared = inspect.signature(Invocation).parameters

    @functools.wraps(function, assigned=("__name__", "__doc__"))
    def command(**given: Any) -> None:
        function(Invocation(**{name: given.pop(name) for name in shared}), **given)

    by_name = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shared.values()]
    command.__signature__ = inspect.Signature([*own, *by_name])  # type: ignore[attr-defined]
    app.command()(command)


@computing_command
def run(
    call: Invocation,
    scenario: ScenarioFile,
    future: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="With uncertainty: replay run N of `stress`. [default: 1]"),
    ] = None,
    plan: PlanOption = None,
    plan_settings: PlanSettings = None,
    lp: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Write the MILP of planning window N as window.lp.")
    ] = None,
) -> None:
    """What does this plant do and cost under this control?"""
    _, case = call.open(scenario)
    given = call.read_any_plan(plan, plan_settings, case)
    call.warn_of_options(idle_future(case, future))
    from sunkiln.studies.run.result import run_case

    with call.progress("Simulating") as progress:
        result = run_case(case, future or 1, given, progress, lp)
    call.deliver(result)


@computing_command
def plan(
    call: Invocation,
    scenario: ScenarioFile,
    state: Annotated[Path, typer.Argument(metavar="STATE", help="The plant as it stands, as YAML.")],
    hours: Annotated[float, typer.Option(metavar="H", help="How far the plan reaches.")] = 48,
    previous: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="The last plan's schedule.csv, to keep where it can.")
    ] = None,
    plan_settings: PlanSettings = None,
    template: Annotated[
        bool, typer.Option("--template", help="Write STATE as a form to fill in, and stop.")
    ] = False,
) -> None:
    """What should run from now on?"""
    loaded, case = call.open(scenario)
    if template:
        return call.write_template(state, case)
    today = call.read_state(state, loaded, case, hours)
    given = call.read_any_plan(previous, plan_settings, today.ahead, may_end_early=True)
    from sunkiln.studies.plan.result import plan_today

    return call.deliver(plan_today(today, given))


@computing_command
def size(
    call: Invocation,
    scenario: ScenarioFile,
    quick: Annotated[bool, typer.Option("--quick", help="Estimate from six representative weeks.")] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Also size under rules, hourly and weekly planning.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """How much PV should it build?"""
    loaded, case = call.open(scenario)
    call.warn_of_options(idle_quick(case, quick))
    from sunkiln.studies.size.result import size_case

    with call.runner(workers, scheduler) as runner, call.progress("Simulating candidates") as progress:
        result = size_case(loaded, case, runner, quick, compare, progress, call.news())
    call.deliver(result)


@computing_command
def backtest(
    call: Invocation,
    scenario: ScenarioFile,
    meter: Annotated[
        Path, typer.Argument(metavar="METER", help="The site's metered import, as CSV or xlsx.")
    ],
    invoice: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MONTH=AMOUNT", help="An invoice to compare, such as 2026-06=584000. Repeatable."
        ),
    ] = None,
    meter_set: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="How to read the meter, such as unit=kWh. Repeatable."),
    ] = None,
) -> None:
    """Does the model fit my meter, and what would scheduling have saved?"""
    loaded, case = call.open(scenario)
    from scenarios.build.metered import read_metered
    from scenarios.loading.load import load_file_form
    from sunkiln.studies.backtest.result import backtest_meter

    metered = read_metered(meter, loaded, case, load_file_form(meter_set or [], "--meter-set"))
    with call.progress("Scheduling the period anew") as progress:
        result = backtest_meter(metered, dict(each.partition("=")[::2] for each in invoice or ()), progress)
    call.deliver(result)


@computing_command
def validate(
    call: Invocation,
    scenario: ScenarioFile,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A schedule, as CSV or xlsx.")],
    repair: Annotated[bool, typer.Option("--repair", help="Write the nearest feasible schedule.")] = False,
    plan_settings: PlanSettings = None,
) -> None:
    """Can the plant carry out this schedule?"""
    _, case = call.open(scenario)
    given = call.read_plan(plan, plan_settings, case)
    from sunkiln.studies.validate.result import validate_case

    with call.progress("Checking") as progress:
        result = validate_case(case, given, repair, progress)
    call.deliver(result)
    raise typer.Exit(_EXIT_VIOLATIONS if result.violations else 0)


@computing_command
def stress(
    call: Invocation,
    scenario: ScenarioFile,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="How many futures.")] = 50,
    plan: PlanOption = None,
    plan_settings: PlanSettings = None,
    compare_runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Futures for the other controls. [default: all; 50 beside a plan]"
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """How do cost and service hold up when weather, demand and machines misbehave?"""
    _, case = call.open(scenario)
    given = call.read_any_plan(plan, plan_settings, case)
    call.warn_of_options(idle_compare_runs(runs, compare_runs))
    from sunkiln.studies.stress.result import stress_case

    with call.runner(workers, scheduler) as runner, call.progress("Playing futures") as progress:
        result = stress_case(case, given, runs, compare_runs, runner, progress)
    call.deliver(result)


@computing_command
def flex(
    call: Invocation,
    scenario: ScenarioFile,
    notice_h: Annotated[
        float, typer.Option(metavar="H", min=0, max=24, help="Hours in which the plant may prepare.")
    ] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """How much load can it shed or absorb, when, and at what cost?"""
    _, case = call.open(scenario)
    from sunkiln.studies.flex.result import flex_case

    with call.runner(workers, scheduler) as runner, call.progress("Finding offers") as progress:
        result = flex_case(case, notice_h, runner, progress)
    call.deliver(result)


@computing_command
def paper(
    call: Invocation,
    file: Annotated[
        Path | None, typer.Argument(help="Your own parameters; `example paper` writes them.")
    ] = None,
) -> None:
    """What does the published method give, and would its schedule work?"""
    parameters = call.open_paper(file or FOLDER / "paper.yaml")
    from sunkiln.studies.paper.result import paper_result

    with call.progress("Solving") as progress:
        result = paper_result(parameters, progress)
    call.deliver(result)


@computing_command
def inputs(
    call: Invocation,
    scenario: ScenarioFile,
) -> None:
    """How were my files understood?"""
    _, case = call.open(scenario)
    from sunkiln.studies.inputs.result import InputsResult

    call.deliver(InputsResult(warnings=case.warnings, assumptions=case.assumptions, _case=case))


@computing_command
def compare(
    call: Invocation,
    first: Annotated[
        Path, typer.Argument(metavar="A", help="A scenario's YAML file, or a folder of results.")
    ],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another.")],
) -> None:
    """What differs between two scenarios or results, in the inputs and in the cost?"""
    sides = call.open_sides([first, second])
    from sunkiln.studies.compare.result import compare_sides

    call.deliver(compare_sides(*sides))


@app.command(name="app")
def workbench(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="[FOLDER]", help="Where the scenarios lie. [default: here]", show_default=False
        ),
    ] = Path(),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="[default: a free one]", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Do the same work in a browser."""
    if find_spec("nicegui") is None:
        raise InputError('The workbench needs the extra "app". In the clone, run: pip install ".[app]"')
    from sunkiln.app.server import serve

    serve(folder, port, not no_browser)


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None) -> None:
    """Write a commented scenario to start from, overwriting nothing."""
    if name is None:
        text = "\n".join(f"{each:<16} {about(each)}" for each in example_names())
    else:
        written = write_example(name, Path())
        text = f"Wrote {' and '.join(map(str, written))}. Its first lines say how to run it."
    with printing():
        typer.echo(text)
