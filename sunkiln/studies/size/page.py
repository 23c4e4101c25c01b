"""The page of `size`."""

from collections.abc import Mapping, Sequence
from typing import Any

from optimizer.sizing.years import NOTHING, Design
from sunkiln.render.page import Page, Table, counted, listed, number, percent, period, rough
from sunkiln.studies.size.findings import SizeFindings
from sunkiln.studies.size.money_tables import finance_table, steps_table


def size_page(findings: SizeFindings, warnings: Sequence[str], assumptions: Sequence[str]) -> Page:
    """What to build and what it gains, with the candidates that were simulated."""
    case, study = findings.case, findings.search.study
    subtitle = period(case) + (f", {study.range_futures} futures" if study.range_futures > 1 else "")
    tables = [steps_table(findings), finance_table(findings)] if findings.expectation else []
    tables += [_candidates_table(findings), *_outlooks_table(findings), *_comparison_table(findings)]
    return Page(
        case.name,
        subtitle,
        _answer(findings)
        + _on_ppa(findings)
        + _on_regret(findings)
        + _on_scheduling(findings)
        + _on_storage(findings),
        tables,
        warnings,
        assumptions,
    )


def design_words(design: Design) -> str:
    """A design as part of a sentence, such as "8,000 kW of PV"."""
    parts = [f"{number(design.pv_kw)} kW of PV" if design.pv_kw else "no PV"]
    parts += [f"{number(each.kw)} kW of {each.name}" for each in design.renewables]
    if design.battery_kwh:
        parts.append(f"a battery of {number(design.battery_kwh)} kWh ({number(design.battery_kw)} kW)")
    return listed(parts) + f", with a contract demand of {number(design.contract_kw)} kW" * bool(
        design.contract_kw
    )


def _amount(findings: SizeFindings, present_value: float) -> str:
    return rough(findings.known(present_value), 3)


def _on_range(findings: SizeFindings) -> str:
    assert findings.expectation
    sure, left_out = findings.certainty, listed(findings.left_out)
    words = ""
    if (error := findings.expectation.sampling_error) is not None:
        words = f" The sample of weeks may put that off by {rough(error)} either way."
    if sure.npv_p90 is None or sure.npv_p10 is None:
        return f"{words} It rests on one future, and leaves out other {left_out}."
    low, high = (_amount(findings, npv) for npv in (sure.npv_p90, sure.npv_p10))
    spread = f"Eight futures in ten lie between {low} and {high}" if low != high else "All futures give that"
    return f"{words} {spread}. This covers {listed(findings.covered)}, and leaves out {left_out}."


def _on_ppa(findings: SizeFindings) -> str:
    if (best := findings.best_under_ppa) is None:
        return ""
    if best["npv"] <= findings.ranked_npv:
        return " Your PPA does not beat that at any simulated size."
    return (
        f" Your PPA does better than owning: {number(best['pv_kw'])} kW under it gain {_amount(findings, best['npv'])} "
        f"{findings.case.currency}, against {_amount(findings, findings.ranked_npv)} in the same futures."
    )


def _on_regret(findings: SizeFindings) -> str:
    if (regrets := findings.regrets) is None:
        return ""
    if regrets.least == findings.best:
        return " It also has the least regret over your outlooks."
    return f" Over your outlooks, {design_words(regrets.least)} has the least regret."


def _on_scheduling(findings: SizeFindings) -> str:
    """What the best way of scheduling adds to the tougher baseline."""
    if not (scheduled := [row for row in findings.alternatives if row.baseline]):
        return ""
    best = max(scheduled, key=lambda row: row.saving_on_baseline or 0)
    against = f'"{best.baseline}", the best that an operator\'s rules reach'
    if (saved := best.saving_on_baseline or 0) <= 0:
        return f" Scheduling claims no saving against {against}."
    return f" Scheduling saves {_amount(findings, saved)} {findings.case.currency} in present value against {against}."


def _on_storage(findings: SizeFindings) -> str:
    if (storage := findings.storage) is None:
        return ""
    money = findings.case.currency
    if storage.battery_npv > 0:
        low, high = rough(findings.certainty.low_battery_kwh), rough(findings.certainty.high_battery_kwh)
        ties = f", and {low} to {high} kWh do as well" if low != high else ""
        return f" The battery's share of the gain is {rough(storage.battery_npv)} {money}{ties}."
    words = (
        f" No battery pays: the best tried, of {number(storage.battery_kwh)} kWh, "
        f"saves {rough(storage.battery_saving_per_year)} "
        f"{money} a year and loses {rough(-storage.battery_npv)} in present value."
    )
    if (storage.silo_saving_per_year or 0) > storage.battery_saving_per_year:
        words += (
            f" The silos do that job more cheaply: they hold {rough(storage.silo_kwh)} kWh of milling, and scheduling "
            f"around them saves {rough(storage.silo_saving_per_year or 0)} a year against the better operator's rules, "
            "with nothing built."
        )
    return words


def _answer(findings: SizeFindings) -> str:
    money, sure, finance = findings.case.currency, findings.certainty, findings.expected_finance
    years = counted(findings.search.study.economics.lifetime_years, "year")
    opening = "Quick estimate: build" if findings.quick else "Build"
    if findings.best == NOTHING:
        if others := [
            *findings.renewables_kw(NOTHING),
            *["another contract"] * bool(findings.contract_demand_kw(NOTHING)),
        ]:
            return f"{opening} nothing: of {listed(['PV', *others])}, none pays within {years}."
        if findings.limit_binds:
            return f"{opening} no PV: sizing.max_pv_kw allows none."
        alike = (
            f", though up to {rough(sure.high_kw)} kW cannot be told apart from none" if sure.high_kw else ""
        )
        return f"{opening} no PV: no capacity pays within {years}{alike}."
    limit = (
        f", all {'the PV ' if findings.best.rest != NOTHING else ''}that sizing.max_pv_kw allows"
        if findings.limit_binds and findings.best.pv_kw
        else ""
    )
    beside = (
        " beside the existing battery"
        if findings.case.battery and not findings.search.study.options.battery
        else ""
    )
    tax = "after" if findings.economics.tax_rate else "before"
    errors = (
        " and with forecast errors" if findings.best.pv_kw and "forecast errors" in findings.covered else ""
    )
    answer = (
        f"{opening} {design_words(findings.best)}{limit}: over {years}, expect it to "
        f"{'gain' if finance.npv >= 0 else 'lose'} {_amount(findings, abs(finance.npv))} {money} in present value "
        f"against building nothing{beside}, {tax} tax{errors}."
    )
    answer += _on_range(findings)
    low, high = rough(sure.low_kw), rough(sure.high_kw)
    answer += f" PV from {low} to {high} kW cannot be told apart from it." if low != high else ""
    if (smaller := findings.smaller) and smaller.pv_kw and findings.ranked_npv > 0:
        answer += (
            f" {number(smaller.pv_kw)} kW earns {percent(smaller.npv / findings.ranked_npv, 0)} as much, "
            f"on {rough(smaller.capital_freed)} {money} less capital."
        )
    if sure.rival_kw is not None:
        answer += f" About {rough(sure.rival_kw)} kW gains as much, though the sizes between gain less."
    return answer


def _size_header(findings: SizeFindings, pv_title: str = "PV (kW)") -> tuple[str, ...]:
    options = findings.search.study.options
    renewables = (f"{each.name} (kW)" for each in options.renewables)
    return (
        pv_title,
        *["Battery (kWh)"] * bool(options.battery),
        *renewables,
        *["Contract (kW)"] * bool(options.contract_kw),
    )


def _size(findings: SizeFindings, row: Mapping[Any, Any]) -> tuple[str, ...]:
    keys = (
        "pv_kw",
        *["battery_kwh"] * bool(findings.search.study.options.battery),
        *findings.further_sizes(findings.best),
    )
    return tuple(number(row[key]) for key in keys)


def _size_of(findings: SizeFindings, design: Design) -> tuple[str, ...]:
    return _size(findings, findings.sizes(design) | findings.further_sizes(design))


def _candidates_table(findings: SizeFindings) -> Table:
    money, table = findings.case.currency, findings.candidates
    troubled = table["violations_per_year"].any()
    header = (*_size_header(findings), f"Life-cycle cost ({money})", f"NPV ({money})", "Curtailed")
    header += (f"NPV under the PPA ({money})",) if findings.economics.ppa else ()
    header += ("Violations a year", "Unmet (t/year)") if troubled else ()
    priced = troubled and "lost_margin_per_year" in table
    header += (f"Lost margin ({money}/year)",) if priced else ()
    marks = {findings.best: "best"}
    marks |= (
        {findings.best._replace(pv_kw=findings.smaller.pv_kw): "smallest tie"} if findings.smaller else {}
    )
    rows = [
        (
            *_size(findings, row),
            findings.figure(row["life_cycle_cost"]),
            findings.figure(row["npv"]),
            percent(row["pv_curtailment"]) if row["pv_kw"] else "",
            *((findings.figure(row["npv_under_ppa"]),) if findings.economics.ppa else ()),
            *((number(row["violations_per_year"], 1), number(row["unmet_t_per_year"])) if troubled else ()),
            *((number(row["lost_margin_per_year"]),) if priced else ()),
            marks.get(design, ""),
        )
        for design, row in zip(sorted(findings.search.runs), table.to_dict("records"), strict=True)
    ]
    bought = " and bought material" if findings.case.purchases else ""
    caption = f"Life-cycle cost is the present value of the investment, its upkeep and the plant's electricity{bought}"
    caption += ", after tax." if findings.economics.tax_rate else "."
    if (study := findings.search.study).range_futures > 1:
        fewer = f", of the headline's {study.range_futures}" * (study.futures < study.range_futures)
        caption += (
            f" All meet the same {'future' if study.futures == 1 else f'{study.futures} futures'}{fewer}."
        )
    caption += " It counts the margin that a candidate loses or wins back against no PV." if priced else ""
    caption += "" if troubled else " No candidate has a violation."
    return Table("Simulated candidates", rows, "r" * len(header) + "l", (*header, ""), caption)


def _comparison_table(findings: SizeFindings) -> list[Table]:
    money = findings.case.currency
    header = (
        "Operation",
        *_size_header(findings),
        f"Life-cycle cost ({money})",
        "Saving on the best rules",
        "Saving on the first row",
        "Unmet (t/year)",
        "Violations",
    )
    rows = [
        (
            a.name,
            *_size_of(findings, a.design),
            findings.figure(a.life_cycle_cost),
            findings.figure(a.saving_on_baseline) if a.baseline else "",
            findings.figure(a.saving),
            *map(number, (a.unmet_t_per_year, a.violations_per_year)),
        )
        for a in findings.alternatives
    ]
    caption = "Each at its own best capacity. Savings are at equal tonnes and closing stock."
    return (
        [Table("The worth of flexibility", rows, "l" + "r" * (len(header) - 1), header, caption)]
        if rows
        else []
    )


def sensitivity_table(findings: SizeFindings) -> Table:
    """How the best size and its worth move when one figure of the economics changes."""
    money = findings.case.currency
    labels = {
        "pv_cost_per_kw": lambda value: f"PV at {number(value)} {money}/kW",
        "battery_cost_per_kwh": lambda value: f"Battery at {number(value)} {money}/kWh",
        "discount_rate": lambda value: f"Discount rate of {percent(value)}",
        "price_escalation_per_year": lambda value: f"Electricity prices {100 * value:+g}% a year",
        "lifetime_years": lambda value: f"A life of {value:g} years",
    }
    header = (
        "If",
        *_size_header(findings, "Best PV (kW)"),
        f"Its annualised cost ({money})",
        f"Its NPV ({money})",
        f"NPV as recommended ({money})",
    )
    rows = [
        (
            labels[row["key"]](row["value"]),
            *_size(findings, row),
            number(float(f"{row['annualised_cost']:.4g}")),
            *(findings.figure(row[key]) for key in ("npv", "npv_of_recommended")),
        )
        for row in findings.sensitivity.to_dict("records")
    ]
    return Table(
        "Sensitivity",
        rows,
        "l" + "r" * (len(header) - 1),
        header,
        "One change at a time, among the simulated candidates. Where none of them pays, a smaller size may.",
    )


def _outlooks_table(findings: SizeFindings) -> list[Table]:
    if (regrets := findings.regrets) is None:
        return []
    header = (*_size_header(findings), *regrets.npvs, "Worst regret")
    rows = [
        (
            *_size_of(findings, design),
            *(findings.figure(npvs[design]) for npvs in regrets.npvs.values()),
            findings.figure(regrets.worst(design)),
            "least" if design == regrets.least else "",
        )
        for design in findings.search.appraisal().years
    ]
    caption = "Regret is what a size earns less than the best candidate for that outlook."
    title = f"NPV under each outlook ({findings.case.currency})"
    return [Table(title, rows, "r" * len(header) + "l", (*header, ""), caption)]
