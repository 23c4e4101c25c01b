"""The page of `validate`."""

from typing import TYPE_CHECKING

from sunkiln.report.outcome_tables import events_table, figures_table, violations_table
from sunkiln.report.page import Page, Table, counted, number, period

if TYPE_CHECKING:
    from sunkiln.results.validate import ValidateResult

_TERMINAL_ROWS = 25


def validate_page(result: "ValidateResult") -> Page:
    case, repair = result._case, result._repair
    runs = {"Plan": result._outcome}
    if repair and repair.operation and result.violations:
        runs["Repaired"] = repair.operation.outcome
    runs["Optimized"] = result._optimized.outcome
    tables = violations_table(result.violations, _TERMINAL_ROWS)
    if changes := [
        (time[:16].replace("T", " "), name, f"{hours:g} h", f"{was} to {now}")
        for time, name, hours, was, now in result.changes.itertuples(index=False)
    ]:
        tables.append(
            Table(
                "Changes that repair it",
                changes,
                "llrl",
                ("From", "Machine", "For", "Change"),
                terminal_rows=_TERMINAL_ROWS,
            )
        )
    if result.conflict:
        caption = "With the machines' rates and the opening stock, these cannot all be kept."
        tables.append(
            Table("Limits that conflict", [(limit,) for limit in result.conflict], "l", caption=caption)
        )
    tables += [figures_table(case, runs), *events_table(case, result._outcome)]
    return Page(
        case.name,
        period(case),
        _verdict(result) + _on_repair(result),
        tables,
        result.warnings,
        result.assumptions,
    )


def _verdict(result: "ValidateResult") -> str:
    money, gain = result._case.currency, result.optimum.amount
    if result.violations:
        return (
            f"The plant cannot carry out this plan: it has {counted(len(result.violations), 'violation')}. "
            f"First, {result.violations[0].message}."
        )
    costs = (
        f"The plant can carry out this plan. It costs {number(result.cost.total)} {money}, "
        f"and the optimizer's schedule {number(result._optimized.outcome.cost.total)}."
    )
    if round(gain) == round(result.optimum.on_the_bill):
        return costs
    return (
        f"{costs} At equal deliveries and closing stock, "
        f"the plan costs {number(abs(gain))} {'more' if gain > 0 else 'less'}."
    )


def _on_repair(result: "ValidateResult") -> str:
    if (repair := result._repair) is None or not result.violations:
        return ""
    if repair.operation:
        if result.changes.empty:
            return " Other set-points for the battery repair it: see repaired.csv."
        fewest = "the fewest possible" if repair.proven else "though fewer may do"
        return f" Changing {result.changes['duration_h'].sum():g} machine-hours repairs it, {fewest}: see repaired.csv."
    if repair.proven:
        return f" No schedule can repair it, because these limits conflict: {'; '.join(repair.conflict)}."
    return " No repair was found within the solver's limits, though one may exist."
