"""The cash flow as a spreadsheet model with live formulas, so that a reader can check it and change a rate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.cash_flow import (
    CREDIT_OFF_BASIS,
    battery_investment,
    depreciation_by_year,
    pv_investment,
    renewables_investment,
    renewables_om,
)
from optimizer.sizing.years import Design
from scenarios.schema.investment import Economics
from sunkiln.output.tables import Formula, Sheet
from sunkiln.studies.size.findings import SizeFindings, cash_table

_PAID = "(pv_kw*pv_cost_per_kw+battery_cost+renewables_cost)*(1-grant_share)"
_DEFLATOR = "(1+inflation)^{year}"
_LAST_PAYMENT = "MIN(debt_years,lifetime_years)"
_OWED = f"-FV(debt_rate,{{year}}-1,PMT(debt_rate,debt_years,debt_share*{_PAID}),debt_share*{_PAID})"
_FORMULAS = {
    "investment": "IF({year}=0,pv_kw*pv_cost_per_kw+battery_cost+renewables_cost,"
    "IF(AND(MOD({year},battery_lifetime_years)=0,{year}<lifetime_years),battery_cost,0))",
    "grant": "IF({year}=0,{investment}*grant_share,0)",
    "saving": "({simulated_saving}-{of_it_exports})*(1+price_escalation)^({year}-1)"
    "+{of_it_exports}*(1+export_escalation)^({year}-1)",
    "carbon_saving": "{co2_avoided_t}*carbon_price_per_t",
    "om": "IF({year}=0,0,(pv_kw*pv_om_per_kw_year+battery_om_per_year+renewables_om_per_year)"
    "*(1+om_escalation)^({year}-1))",
    "inverter": "IF({year}=inverter_year,pv_kw*inverter_cost_per_kw,0)",
    "residual_value": "IF({year}=lifetime_years,pv_kw*pv_cost_per_kw*residual_value_share,0)",
    "operating_income": "IF({year}=0,0,{saving}+{carbon_saving}+{residual_value}-{om}-{inverter}-{investment})",
    "depreciation": f"{_PAID}*(1-{CREDIT_OFF_BASIS}*investment_tax_credit)*{{depreciation_share}}/{_DEFLATOR}",
    "loan": f"IF({{year}}=0,debt_share*{_PAID},0)",
    "interest": f"IF(AND({{year}}>0,{{year}}<={_LAST_PAYMENT}),{_OWED}*debt_rate/{_DEFLATOR},0)",
    "principal": f"IF(OR({{year}}=0,{{year}}>{_LAST_PAYMENT}),0,IF({{year}}={_LAST_PAYMENT},{_OWED},"
    f"-PPMT(debt_rate,{{year}},debt_years,debt_share*{_PAID}))/{_DEFLATOR})",
    "tax": "tax_rate*({operating_income}-{depreciation}-{interest})",
    "tax_credit": f"IF({{year}}=1,investment_tax_credit*{_PAID}/{_DEFLATOR},0)",
    "net": "IF({year}=0,{grant}+{loan}-{investment},{operating_income}-{tax}+{tax_credit}-{interest}-{principal})",
    "project_net": "{net}-{loan}+{principal}+{interest}*(1-tax_rate)",
    "discounted_net": "{net}/(1+discount_rate)^{year}",
}
"""By column. A name in braces is that column's cell in the same row, and the other names are on the inputs sheet."""
_PERCENT = "0.00%"


def live_sheets(findings: SizeFindings) -> Iterator[Sheet]:
    """The inputs, the cash flow of the scenario as given, and the one to expect where that differs."""
    economics, best = findings.economics, findings.best
    yield _inputs(best, economics, findings.case.currency)
    yield _model("live_cash_flow", findings.as_given, best, economics)
    if findings.expects_otherwise:
        yield _model("live_expected", findings.expected, best, economics)


def _inputs(design: Design, given: Economics, money: str) -> Sheet:
    debt, inverter, kw = given.debt, given.inverter, design.pv_kw
    fixed = "Fixed: the simulated columns rest on it"
    rows: list[tuple[str, Any, str]] = [
        ("pv_kw", kw, fixed),
        ("lifetime_years", given.lifetime_years, fixed),
        (
            "pv_cost_per_kw",
            pv_investment(kw, given) / kw if kw else given.pv_cost_per_kw,
            f"{money}, at this size",
        ),
        ("pv_om_per_kw_year", given.pv_om_per_kw_year, money),
        ("om_escalation", given.om_escalation_per_year, "A year, from the second on"),
        ("price_escalation", given.price_escalation_per_year, "A year, from the second on"),
        (
            "export_escalation",
            Formula("=price_escalation", given.export_escalation)
            if given.export_escalation_per_year is None
            else given.export_escalation,
            "A year, from the second on",
        ),
        ("discount_rate", given.discount_rate, f"A year, in {given.terms} terms"),
        ("inflation", given.inflation_per_year, "A year. Only in real terms"),
        ("tax_rate", given.tax_rate, "A share of income"),
        ("investment_tax_credit", given.investment_tax_credit, "A share of the investment, after the grant"),
        ("grant_share", given.grant_share, "A share of the investment"),
        ("inverter_year", inverter.year if inverter else given.lifetime_years, "Year of operation"),
        ("inverter_cost_per_kw", inverter.cost_per_kw if inverter else 0, money),
        ("residual_value_share", given.residual_value_share, "A share of the PV's cost"),
        ("carbon_price_per_t", given.carbon_price_per_t, money),
        ("debt_share", debt.share if debt else 0, "A share of the investment, after the grant"),
        ("debt_rate", debt.rate if debt else given.discount_rate, "A year"),
        ("debt_years", debt.years if debt else given.lifetime_years, "The loan's term"),
        ("battery_cost", battery_investment(design, given), f"{money}, each time that it is bought"),
        ("battery_om_per_year", design.battery_kwh * given.battery_om_per_kwh_year, money),
        ("battery_lifetime_years", given.battery_lifetime_years or given.lifetime_years, "Years"),
        ("renewables_cost", renewables_investment(design), f"{money}, for the other sources that are sized"),
        ("renewables_om_per_year", renewables_om(design), money),
    ]
    names = {name: f"$B${row}" for row, (name, _, _) in enumerate(rows, start=2)}
    return Sheet("inputs", [("name", "value", "meaning"), *rows], [26, 14, 48], names)


def _model(title: str, appraisal: Appraisal, design: Design, economics: Economics) -> Sheet:
    table, finance = cash_table(appraisal, design, economics), appraisal.finance(design, economics)
    operations = appraisal.operations(design, economics.model_copy(update={"carbon_price_per_t": 1.0}))
    given = {
        "year": table.index.to_numpy(),
        "simulated_saving": np.append(0, operations.cost_without - operations.cost),
        "co2_avoided_t": np.append(0, operations.co2_without_t - operations.co2_t),
        "depreciation_share": depreciation_by_year(design, economics),
        "of_it_exports": np.append(0, operations.exports - operations.exports_without),
    }
    letters = {name: xl_col_to_name(place) for place, name in enumerate((*given, *_FORMULAS))}
    rows: list[list[Any]] = [list(letters)]
    for year in table.index:
        cells = {name: f"{letter}{year + 2}" for name, letter in letters.items()}
        rows.append(
            [float(column[year]) for column in given.values()]
            + [Formula(f"={text.format(**cells)}", table[name][year]) for name, text in _FORMULAS.items()]
        )

    def span(name: str) -> str:
        return f"{letters[name]}2:{letters[name]}{len(table) + 1}"

    def irr(name: str) -> Formula:
        rate = f.internal_rate(table[name].to_numpy())
        return Formula(f'=IFERROR(IRR({span(name)}),"n/a")', "n/a" if rate is None else rate, _PERCENT)

    rows += [
        [],
        ["npv", Formula(f"=SUM({span('discounted_net')})", finance.npv)],
        ["project_irr", irr("project_net")],
        ["owner_irr", irr("net")],
        [],
        [
            "The first five columns are values: the saving is simulated, at the first year's prices. The rest is live."
        ],
    ]
    return Sheet(title, rows, [max(len(name) + 2, 14) for name in letters])
