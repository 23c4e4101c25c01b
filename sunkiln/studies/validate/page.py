"""The page of `validate`, and what its report adds."""

from collections.abc import Sequence
from dataclasses import replace

from scenarios.model.case import Case
from sim.trace import Trace
from sunkiln.render.outcome_tables import events_table, figures_table, violations_table
from sunkiln.render.page import Chart, Page, Table, clock_time, counted, number, period
from sunkiln.render.plant_tables import plant_tables
from sunkiln.studies.validate.findings import ValidateFindings

_TERMINAL_ROWS = 25
_NOT_EXACT = (
    "The optimizer plans a few days at a time and stops near the best plan, so another schedule can cost less. "
    "A longer control.horizon_h narrows that."
)
_NOTICED_COST = 0.5
"""Costs are shown in whole units of money, so a schedule that is cheaper by less needs no explanation."""


def validate_page(findings: ValidateFindings, warnings: Sequence[str], assumptions: Sequence[str]) -> Page:
    """Whether the plan can be carried out, what it costs beside the optimum, and what repairs it."""
    case, repair, played = findings.case, findings.repair, findings.played.outcome
    runs = {"Plan": played}
    if repair and repair.operation and played.violations:
        runs["Repaired"] = repair.operation.outcome
    runs["Optimized"] = findings.optimized.outcome
    figures = figures_table(case, runs)
    if any(
        not o.violations and o.comparable_cost < runs["Optimized"].comparable_cost - _NOTICED_COST
        for o in runs.values()
    ):
        figures = replace(figures, caption=f"{figures.caption} {_NOT_EXACT}")
    tables = [
        *_repair_tables(findings),
        *violations_table(played.violations, _TERMINAL_ROWS),
        figures,
        *(replace(table, caption="Under the given plan.") for table in events_table(case, played)),
    ]
    return Page(
        case.name,
        period(case),
        _verdict(findings) + _on_repair(findings),
        tables,
        warnings,
        assumptions,
    )


def validate_evidence(case: Case, trace: Trace) -> list[Table | Chart]:
    """Charts of the given plan as played, and the plant as it was simulated."""
    from sunkiln.render.trace_charts import trace_charts  # brings in seaborn

    charts = [
        replace(chart, title=f"{chart.title}, under the given plan") for chart in trace_charts(case, trace)
    ]
    return [*charts, *plant_tables(case)]


def _repair_tables(findings: ValidateFindings) -> list[Table]:
    if findings.conflict:
        caption = "With the machines' rates and the opening stock, these cannot all be kept."
        return [
            Table("Limits that conflict", [(limit,) for limit in findings.conflict], "l", caption=caption)
        ]
    rows = [
        (clock_time(time), name, f"{hours:g} h", f"{was} to {now}")
        for time, name, hours, was, now in findings.changes.itertuples(index=False)
    ]
    header = ("From", "Machine", "For", "Change")
    return (
        [Table("Changes to the machines that repair it", rows, "llrl", header, terminal_rows=_TERMINAL_ROWS)]
        if rows
        else []
    )


def _verdict(findings: ValidateFindings) -> str:
    money, gain, played = findings.case.currency, findings.optimum.amount, findings.played.outcome
    if played.violations:
        more = played.comparable_cost - findings.optimized.outcome.comparable_cost
        return (
            f"The plant cannot carry out this plan: it has {counted(len(played.violations), 'violation')}. "
            f"First, {played.violations[0].message}. At equal deliveries and closing stock, it costs "
            f"{number(abs(more))} {money} {'more' if more >= 0 else 'less'} than the optimizer's schedule."
        )
    costs = (
        f"The plant can carry out this plan. It costs {number(played.cost.total)} {money}, "
        f"and the optimizer's schedule {number(findings.optimized.outcome.cost.total)}."
    )
    if findings.optimum.for_violations:
        return f"{costs} That schedule has violations, so no saving is claimed for it."
    if round(gain) == round(findings.optimum.on_the_bill):
        return costs
    return (
        f"{costs} At equal deliveries and closing stock, "
        f"the plan costs {number(abs(gain))} {'more' if gain > 0 else 'less'}."
    )


def _on_repair(findings: ValidateFindings) -> str:
    if (repair := findings.repair) is None or not findings.played.outcome.violations:
        return ""
    if repair.operation:
        fewest = "the fewest possible" if repair.proven else "though fewer may do"
        parts = []
        if machine_h := findings.changes["duration_h"].sum():
            parts.append(f"{machine_h:g} machine-hours ({fewest})")
        if battery_h := findings.battery_changed_h:
            parts.append(f"the battery's set-points in {battery_h:g} h")
        return f" Changing {' and '.join(parts) or 'what is bought'} repairs it: see repaired.csv."
    if repair.proven:
        return f" No schedule can repair it, because these limits conflict: {'; '.join(repair.conflict)}."
    return " No repair was found within the solver's limits, though one may exist."
