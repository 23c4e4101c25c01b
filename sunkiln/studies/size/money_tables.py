"""The investment case in tables: the steps to the NPV to expect, the key figures, the cash flow and its inputs."""

from collections.abc import Callable

from optimizer.sizing.finance import Finance
from optimizer.sizing.verdict import last_kw
from scenarios.schema.investment import StraightLine
from sunkiln.render.page import BASELINE_WORDS, Table, exact, number, percent, rough
from sunkiln.studies.size.findings import SizeFindings

_STEP_WORDS = {
    "ideal": "Ideal: exact forecasts, no tax",
    "forecast_errors": "With errors in the PV forecast",
    "breakdowns_and_orders": "With breakdowns and varying orders",
    "tax": "After tax",
    "debt": "With the loan",
}
_CASH_LINES = {
    "investment": ("Investment", -1),
    "grant": ("Grant", 1),
    "saving": ("Saving", 1),
    "carbon_saving": ("Carbon", 1),
    "om": ("O&M", -1),
    "inverter": ("Inverter", -1),
    "residual_value": ("Residual", 1),
    "tax": ("Tax", -1),
    "tax_credit": ("Credit", 1),
    "loan": ("Loan", 1),
    "interest": ("Interest", -1),
    "principal": ("Principal", -1),
    "net": ("Net", 1),
    "discounted_total": ("Discounted total", 1),
    "depreciation": ("Written off", 1),
}
"""Each with its title and its sign, so that the lines before Net add up to it."""
_THOUSANDS_FROM = 1e7
"""From here on, whole amounts would make the table wider than a page."""


def steps_table(findings: SizeFindings) -> Table:
    """What each flattering assumption is worth."""
    assert findings.expectation
    money, steps = findings.case.currency, findings.expectation.steps
    npvs = [findings.known(step.npv) for step in steps]
    rows = [
        (_STEP_WORDS[step.name], number(npvs[n]), _signed(npvs[n] - npvs[n - 1]) if n else "")
        for n, step in enumerate(steps)
    ]
    rows[-1] = (f"{rows[-1][0]} (the NPV to expect)", *rows[-1][1:])
    for step in sorted(findings.expectation.under_rules, key=lambda step: -step.npv):
        worth = findings.expectation.schedules_worth[step.name]
        rows.append((f"The PV alone, under {BASELINE_WORDS[step.name]}", findings.figure(step.npv), ""))
        rows.append(("· what the schedules would add to that", "", _signed(findings.known(worth))))
    caption = "Each NPV is simulated, against the same plant and control without the PV."
    if (study := findings.search.study).futures < study.range_futures:
        caption += " Only the conditions to expect are simulated in all futures, so a change is partly luck."
    if findings.expectation.under_rules:
        caption += " The schedules also save without any PV, and that part is in no NPV here."
    return Table(
        "From the ideal NPV to the one to expect", rows, "lrr", ("", f"NPV ({money})", "Change"), caption
    )


def _signed(amount: float) -> str:
    return f"{'+' if round(amount) > 0 else ''}{number(amount)}"


def finance_table(findings: SizeFindings) -> Table:
    """The figures to expect, beside those of the scenario as given where they differ."""
    money, given = findings.case.currency, findings.economics
    columns = [findings.expected_finance, *[findings.finance] * findings.expects_otherwise]

    def row(label: str, unit: str, text: Callable[[Finance], str]) -> tuple[str, ...]:
        return (label, *map(text, columns), unit)

    def expected(label: str, unit: str, text: str) -> tuple[str, ...]:
        return (label, text, *[""] * (len(columns) - 1), unit)

    rows = [
        row("Investment", money, lambda f: number(f.investment)),
        row("Life-cycle cost", money, lambda f: findings.figure(f.life_cycle_cost)),
        row("Net present value (NPV)", money, lambda f: findings.figure(f.npv)),
    ]
    if (sure := findings.certainty).npv_p90 is not None:
        rows.append(expected("· that nine futures in ten reach (P90)", money, findings.figure(sure.npv_p90)))
        rows.append(expected("· that one in ten reaches (P10)", money, findings.figure(sure.npv_p10)))
    if given.debt:
        rows.append(row("· without the loan", money, lambda f: findings.figure(f.project_npv)))
    rows.append(row("Internal rate of return (IRR)", "", lambda f: percent(f.irr)))
    if findings.last_megawatt_irr is not None:
        rows.append(
            expected(
                f"· on the last {number(last_kw(findings.best))} kW", "", percent(findings.last_megawatt_irr)
            )
        )
    if (smaller := findings.smaller) and smaller.pv_kw:
        rows.append(
            expected(f"· on all beyond {number(smaller.pv_kw)} kW", "", percent(smaller.irr_of_the_rest))
        )
    if given.debt:
        rows.append(row("· on equity", "", lambda f: percent(f.equity_irr)))
        rows.append(row("Least debt cover", "times", lambda f: number(f.min_debt_cover, 2)))
    rows += [
        row("Simple payback", "years", lambda f: number(f.simple_payback_years, 1)),
        row("Discounted payback", "years", lambda f: number(f.discounted_payback_years, 1)),
        row("Cost of PV energy used (LCOE)", f"{money}/kWh", lambda f: number(f.lcoe_per_kwh, 3)),
        row("Annualised cost per tonne", f"{money}/t", lambda f: number(f.cost_per_t, 2)),
    ]
    if findings.break_even_pv_cost_per_kw is not None:
        rows.append(
            expected("Break-even PV price", f"{money}/kW", rough(findings.break_even_pv_cost_per_kw, 3))
        )
    if ppa := findings.ppa:
        rows.append(
            expected("PPA price that equals owning", f"{money}/kWh", number(ppa.equal_price_per_kwh, 3))
        )
        if given.ppa:
            rows.append(
                expected(
                    f"NPV under your PPA at {exact(given.ppa.price_per_kwh)}", money, findings.figure(ppa.npv)
                )
            )
    if findings.finance.co2_avoided_t is not None:
        rows.append(row("CO2 avoided over the lifetime", "t", lambda f: rough(f.co2_avoided_t or 0, 3)))
    caption = "Against the same plant and control with nothing built, at equal deliveries and closing stock."
    caption += " The IRR and the paybacks are the project's, without the loan." if given.debt else ""
    header = ("", "To expect", "As given", "") if findings.expects_otherwise else ()
    return Table(f"Finance, in {given.terms} terms", rows, "l" + "r" * len(columns) + "l", header, caption)


def cash_flow_table(findings: SizeFindings) -> Table:
    """The cash to expect in each year. A line that is always zero is left out."""
    cash = findings.expected_cash_flow
    lines = {key: line for key, line in _CASH_LINES.items() if cash[key].any() or key == "net"}
    scale, unit = (1000, "thousand ") if cash["investment"].max() >= _THOUSANDS_FROM else (1, "")
    rows = [
        (str(year), *(number(sign * cash[key][year] / scale) for key, (_, sign) in lines.items()))
        for year in cash.index
    ]
    caption = "Against building nothing. Payments are negative, and the lines before Net add up to it."
    caption += " What is written off is no cash, and only lowers the tax." if "depreciation" in lines else ""
    header = ("Year", *(title for title, _ in lines.values()))
    return Table(
        f"Cash flow to expect ({unit}{findings.case.currency})", rows, "r" * len(header), header, caption
    )


def economics_table(findings: SizeFindings) -> Table:
    """The prices and rates behind the appraisal, so that the report can be read without its scenario."""
    money, given = findings.case.currency, findings.economics
    rows = [("PV investment", exact(given.pv_cost_per_kw), f"{money}/kW")]
    if fall := given.pv_cost_falls:
        rows.append(
            ("· falls by", percent(fall.per_doubling), f"with each doubling from {number(fall.at_kw)} kW")
        )
    rows += [
        ("PV operation and maintenance (O&M)", exact(given.pv_om_per_kw_year), f"{money}/kW a year"),
        ("O&M escalation", percent(given.om_escalation_per_year), "a year"),
        ("Lifetime", str(given.lifetime_years), "years"),
        ("Discount rate", percent(given.discount_rate), f"a year, {given.terms}"),
        ("PV degradation", percent(given.pv_degradation_per_year, 2), "a year"),
        ("Price escalation", percent(given.price_escalation_per_year), "a year"),
        ("Export escalation", percent(given.export_escalation), "a year"),
        ("Tax rate", percent(given.tax_rate), ""),
    ]
    shares = {
        "Inflation": (given.inflation_per_year, "a year"),
        "Investment tax credit": (given.investment_tax_credit, "of the investment"),
        "Grant": (given.grant_share, "of the investment"),
        "Residual value": (given.residual_value_share, "of the PV's cost"),
    }
    if isinstance(given.depreciation, StraightLine):
        rows.append(("Straight-line depreciation", str(given.depreciation.straight_line_years), "years"))
    elif given.depreciation:
        rows.append(("Depreciation, from year 1", "", ", ".join(map(percent, given.depreciation_shares))))
    rows += [(label, percent(share), unit) for label, (share, unit) in shares.items() if share]
    if inverter := given.inverter:
        rows.append(("New inverters", exact(inverter.cost_per_kw), f"{money}/kW in year {inverter.year}"))
    if debt := given.debt:
        rows.append(("Loan", percent(debt.share), f"at {percent(debt.rate, 2)} over {debt.years} years"))
    if given.carbon_price_per_t:
        rows.append(("Carbon price", exact(given.carbon_price_per_t), f"{money}/t"))
    if ppa := given.ppa:
        paid = f"{money}/kWh {'available' if ppa.take_or_pay else 'used'}"
        rows.append(
            ("PPA", exact(ppa.price_per_kwh), f"{paid}, rising {percent(ppa.escalation_per_year)} a year")
        )
    rows.append(("The most PV allowed", number(findings.search.study.options.max_pv_kw), "kW"))
    if given.battery_cost_per_kwh is not None:
        rows += [
            ("Battery investment", exact(given.battery_cost_per_kwh), f"{money}/kWh"),
            ("· and for its power", exact(given.battery_cost_per_kw), f"{money}/kW"),
            ("Battery O&M", exact(given.battery_om_per_kwh_year), f"{money}/kWh a year"),
            ("Battery lifetime", str(given.battery_lifetime_years or given.lifetime_years), "years"),
        ]
    return Table("Economics, as given", rows, "lrl")
