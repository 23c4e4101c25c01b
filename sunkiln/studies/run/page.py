"""The page of `run`."""

from collections.abc import Mapping, Sequence

from agents.demand_controller import Shed
from optimizer.closed_loop import Saving
from optimizer.planning.buffers import Buffer
from optimizer.studies.alerts import PeakAvoidance
from optimizer.studies.bound import Bound
from scenarios.arrays import Span
from scenarios.model.case import Case
from scenarios.model.equipment import Stop
from sim.accounting.outcome import Outcome
from sunkiln.render.outcome_tables import events_table, figures_table, violations_table
from sunkiln.render.page import (
    ALL_ROWS,
    BASELINE_WORDS,
    Page,
    Table,
    clock_time,
    counted,
    difference_words,
    number,
    percent,
    period,
)
from sunkiln.studies.buffers import buffer_tables, held_words
from sunkiln.studies.quotas import quota_frames, quota_tables
from sunkiln.studies.run.weekly import PlannedStop, planned_stops

POLICY_NAMES = {
    "optimize": "Optimized",
    "rules": "Rules",
    "solar_rules": "Solar rules",
    "peak_rules": "Peak rules",
    "plan": "Plan",
}
_NOTICED_SHARE_OF_SAVING = 0.25
"""Where stock and deliveries move the saving by more than this, the two bills alone would mislead."""
_NOTICED_SHARE_OF_COST = 0.005
"""A smaller move is not worth a remark, however large it is beside a saving near zero."""
_TONNE_DECIMALS = 3
"""Orders count as delivered in full if they are so to the kilogram."""


def run_page(
    case: Case,
    runs: Mapping[str, Outcome],
    savings: Sequence[Saving],
    stops: Sequence[tuple[str, Stop, Span]],
    bound: Bound | None,
    sheds: Sequence[Shed],
    buffers: Sequence[Buffer],
    avoidance: PeakAvoidance | None,
    warnings: Sequence[str],
    assumptions: Sequence[str],
) -> Page:
    """The cost and the saving. `runs` holds the run itself and then its baselines, under their column titles."""
    own = next(iter(runs.values()))
    tables = [
        figures_table(case, dict(runs)),
        *_saving_table(savings, case.currency),
        *_stops_table(planned_stops(case.axis, (each for each in stops if not each[1].quota))),
        *quota_tables(quota_frames(case.axis, stops)),
        *buffer_tables(case, buffers),
        *_sheds_table(case, sheds),
        *events_table(case, own),
        *violations_table(own.violations, terminal_rows=3),
    ]
    answer = _answer(case, own, savings) + _bound_words(case, own, bound) + _controller_words(case, sheds)
    if held := held_words(buffers):
        answer += f" Plans keep a buffer of {held}, so that fewer breakdowns stop the kiln."
    if avoidance:
        cost = f"{number(avoidance.cost)} {case.currency}" if round(avoidance.cost) > 0 else "nothing"
        answer += (
            f" Against the same control without the alerts, it saves {number(avoidance.saved)} {case.currency} on the "
            f"grid's peaks, and avoiding them costs {cost}."
        )
    return Page(case.name, period(case), answer, tables, warnings, assumptions)


def _bound_words(case: Case, outcome: Outcome, bound: Bound | None) -> str:
    if bound is None:
        return ""
    hidden = case.tariff.publication_steps(case.axis).any() or any(
        event.notice_step > 0 for event in case.events
    )
    known = ", even with every price and event known from the start" if hidden else ""
    room = outcome.cost.total - bound.cost
    if not round(room):
        return f" No schedule that keeps every limit costs less{known}."
    share = "" if bound.gap is None else f" ({percent(bound.gap)})"
    return (
        f" No schedule that keeps every limit costs less than {number(bound.cost)} {case.currency}{known}, "
        f"so a better one could save at most {number(room)} {case.currency}{share}."
    )


def _controller_words(case: Case, sheds: Sequence[Shed]) -> str:
    if not case.control.demand_controller:
        return ""
    return f" The demand controller took {counted(len(sheds), 'action')}."


def _sheds_table(case: Case, sheds: Sequence[Shed]) -> list[Table]:
    words = {"held": "start held back", "tripped": "tripped"}
    rows = [(clock_time(case.axis.iso(shed.step)), shed.machine, words[shed.action]) for shed in sheds]
    caption = "Import would otherwise have passed the peak that was planned."
    header = ("Time", "Machine", "Action")
    return [Table("Demand controller", rows, "lll", header, caption, terminal_rows=5)] if rows else []


def _answer(case: Case, outcome: Outcome, savings: Sequence[Saving]) -> str:
    tonnes = outcome.tonnes
    days, violations = counted(case.axis.days, "day"), counted(len(outcome.violations), "violation")
    paid_for = "electricity, starts and bought material" if case.purchases else "electricity and starts"
    answer = f"Over {days}, {paid_for} cost {number(outcome.cost.total)} {case.currency}"
    if tonnes.demand:
        share = "all" if round(tonnes.unmet, _TONNE_DECIMALS) == 0 else f"{number(tonnes.delivered)} t of the"
        answer += f", and the plant delivers {share} {number(tonnes.demand)} t ordered"
    answer += f", with {violations}."
    if not savings:
        return answer
    toughest = savings[0]
    if toughest.for_violations:
        return f"{answer} It has more violations than {BASELINE_WORDS[toughest.baseline]}, so no saving is claimed."
    answer += " At equal deliveries and closing stock, that is " + ", and ".join(
        difference_words(each.amount, each.share, case.currency, each.baseline)
        for each in savings
        if each is toughest
        or (each is savings[-1] and round(each.amount) > round(toughest.amount) and not each.for_violations)
    )
    if _tonnes_decide(toughest):
        return f"{answer}. The runs make different tonnes, so their bills alone do not compare them."
    return f"{answer}."


def _tonnes_decide(saving: Saving) -> bool:
    """Whether a reader who compares the two bills would come to another answer."""
    return abs(saving.amount - saving.on_the_bill) > max(
        _NOTICED_SHARE_OF_SAVING * abs(saving.amount), _NOTICED_SHARE_OF_COST * saving.baseline_cost
    )


def _saving_table(savings: Sequence[Saving], currency: str) -> list[Table]:
    if not savings:
        return []
    parts = {
        "Difference in cost": [each.on_the_bill for each in savings],
        "Difference in closing stock": [each.for_stock for each in savings],
        "Difference in deliveries": [each.for_deliveries for each in savings],
    }
    if any(each.for_violations for each in savings):
        parts["Not claimed, for more violations"] = [each.for_violations for each in savings]
    parts["Saving"] = [each.amount for each in savings]
    caption = (
        "The rules keep each silo in its band in the cheapest tariff hours. The solar rules also use spare PV, and "
        "set a new peak only where that pays. The peak rules also plan a week ahead, to stop the mills at peak hours. "
        "Tonnes are valued at the electricity in them, at the mean tariff. "
        "--set control.policy=rules, solar_rules or peak_rules gives their schedules."
    )
    return [
        Table(
            "How the saving is counted",
            [(label, *map(number, values), currency) for label, values in parts.items()],
            f"l{'r' * len(savings)}l",
            ("Against", *(POLICY_NAMES[each.baseline] for each in savings), ""),
            caption,
            terminal_rows=ALL_ROWS if _tonnes_decide(savings[0]) else 0,
        )
    ]


def _stops_table(stops: Sequence[PlannedStop]) -> list[Table]:
    rows = [
        (
            stop.machine,
            stop.name,
            clock_time(stop.start),
            clock_time(stop.end),
            "chosen" if stop.movable else "given",
        )
        for stop in stops
    ]
    header = ("Machine", "Stop", "From", "Until", "Dates")
    return [Table("Planned stops", rows, "lllll", header, terminal_rows=5)] if rows else []
