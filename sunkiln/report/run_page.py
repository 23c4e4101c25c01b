"""The page of `run`."""

from typing import TYPE_CHECKING

from sim.outcome import Outcome
from sunkiln.report.outcome_tables import events_table, figures_table, violations_table
from sunkiln.report.page import Page, Table, counted, number, percent, period
from sunkiln.results.weekly import placed_stops

if TYPE_CHECKING:
    from sunkiln.results.run import RunResult

POLICY_NAMES = {"optimize": "Optimized", "rules": "Rules", "plan": "Plan"}


def run_page(result: "RunResult") -> Page:
    case = result._case
    tables = [
        figures_table(case, compared_runs(result)),
        *events_table(case, result._outcome),
        *violations_table(result.violations, terminal_rows=3),
    ]
    return Page(case.name, period(case), _answer(result), tables, result.warnings, result.assumptions)


def compared_runs(result: "RunResult") -> dict[str, Outcome]:
    runs = {POLICY_NAMES[result.policy]: result._operation.outcome}
    return runs | {"Rules": result._baseline} if result._baseline else runs


def _answer(result: "RunResult") -> str:
    case, tonnes, saving = result._case, result.tonnes, result.saving
    answer = f"The plant costs {number(result.cost.total)} {case.currency}"
    if tonnes.demand:
        share = "all" if round(tonnes.unmet, 3) == 0 else f"{number(tonnes.delivered)} t of the"
        answer += f" and delivers {share} {number(tonnes.demand)} t ordered"
    answer += f", with {counted(len(result.violations), 'violation')}."
    if saving and round(saving.amount):
        share = f" ({percent(abs(saving.share))})" if saving.share is not None else ""
        answer += (
            f" That is {number(abs(saving.amount))} {case.currency}{share} {'less' if saving.amount > 0 else 'more'}"
            " than rule-based operation, at equal deliveries and closing stock."
        )
    elif saving:
        answer += " Rule-based operation costs the same."
    return answer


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
        "demand charge. Tonnes are valued at the electricity in them, at the mean tariff."
    )
    cells = [(label, number(value), result._case.currency) for label, value in rows]
    return [Table("How the saving is counted", cells, "lrl", caption=caption)]


def stops_table(result: "RunResult") -> list[Table]:
    rows = [
        (stop["machine"], stop["name"], stop["start"][:10], stop["end"][:10])
        for stop in placed_stops(result._case, result._operation.weekly)
    ]
    header = ("Machine", "Stop", "First day off", "First day back")
    return [Table("Where movable stops were placed", rows, "llll", header)] if rows else []
