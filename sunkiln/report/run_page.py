"""The page of `run`."""

from typing import TYPE_CHECKING

from optimizer.operation import Saving
from sim.outcome import Outcome
from sunkiln.report.outcome_tables import events_table, figures_table, violations_table
from sunkiln.report.page import ALL_ROWS, Page, Table, clock_time, counted, number, percent, period

if TYPE_CHECKING:
    from sunkiln.results.run import RunResult

POLICY_NAMES = {"optimize": "Optimized", "rules": "Rules", "plan": "Plan"}


def run_page(result: "RunResult") -> Page:
    case = result._case
    tables = [
        figures_table(case, compared_runs(result)),
        *saving_table(result),
        *stops_table(result),
        *events_table(case, result._outcome),
        *violations_table(result.violations, terminal_rows=3),
    ]
    return Page(case.name, period(case), _answer(result), tables, result.warnings, result.assumptions)


def compared_runs(result: "RunResult") -> dict[str, Outcome]:
    runs = {POLICY_NAMES[result.policy]: result._operation.outcome}
    return runs | {"Rules": result._baseline} if result._baseline else runs


def _answer(result: "RunResult") -> str:
    case, tonnes, saving = result._case, result.tonnes, result.saving
    days, violations = counted(case.axis.days, "day"), counted(len(result.violations), "violation")
    answer = f"Over {days}, electricity and starts cost {number(result.cost.total)} {case.currency}"
    if tonnes.demand:
        share = "all" if round(tonnes.unmet, 3) == 0 else f"{number(tonnes.delivered)} t of the"
        answer += f", and the plant delivers {share} {number(tonnes.demand)} t ordered"
    answer += f", with {violations}."
    if saving and round(saving.amount):
        share = f" ({percent(abs(saving.share))})" if saving.share is not None else ""
        answer += (
            f" That is {number(abs(saving.amount))} {case.currency}{share} {'less' if saving.amount > 0 else 'more'}"
            " than rule-based operation, at equal deliveries and closing stock."
        )
    elif saving:
        answer += " Rule-based operation costs the same."
    if saving and _tonnes_decide(saving):
        answer += " The two make different tonnes, so their bills alone do not compare them."
    return answer


def _tonnes_decide(saving: Saving) -> bool:
    """Whether a reader who compares the two bills would come to another answer."""
    return abs(saving.amount - saving.on_the_bill) > max(
        0.25 * abs(saving.amount), 0.005 * saving.baseline_cost
    )


def saving_table(result: "RunResult") -> list[Table]:
    if (saving := result.saving) is None:
        return []
    rows = [
        ("Difference in cost", saving.on_the_bill),
        ("Difference in closing stock", saving.for_stock),
        ("Difference in deliveries", saving.for_deliveries),
        ("Saving", saving.amount),
    ]
    caption = (
        "The rules keep each silo in its band in the cheapest tariff hours, and take no notice of PV or the "
        "demand charge. Tonnes are valued at the electricity in them, at the mean tariff. "
        "--set control.policy=rules gives their schedule."
    )
    cells = [(label, number(value), result._case.currency) for label, value in rows]
    return [
        Table(
            "How the saving is counted",
            cells,
            "lrl",
            caption=caption,
            terminal_rows=ALL_ROWS if _tonnes_decide(saving) else 0,
        )
    ]


def stops_table(result: "RunResult") -> list[Table]:
    rows = [
        (
            stop.machine,
            stop.name,
            clock_time(stop.start),
            clock_time(stop.end),
            "chosen" if stop.movable else "given",
        )
        for stop in result._stops
    ]
    header = ("Machine", "Stop", "From", "Until", "Dates")
    return [Table("Planned stops", rows, "lllll", header, terminal_rows=5)] if rows else []
