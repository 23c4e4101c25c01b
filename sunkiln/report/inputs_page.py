"""The page of `inputs`."""

from scenarios.arrays import Floats
from scenarios.inputs.case import Case
from sunkiln.report.page import Page, Table, counted, number, period

_DETAILS = ("format", "column", "unit", "zone", "stamps", "period")


def pv_yield_kwh_per_kw(case: Case) -> float:
    return float(case.pv_output_per_kw.sum()) * case.axis.step_h


def named_series(case: Case) -> list[tuple[str, str, Floats]]:
    """Each series that has any effect, with its name and unit."""
    per_kwh = f"{case.currency}/kWh"
    series = [
        ("Price", per_kwh, case.tariff.price_per_kwh),
        ("Export price", per_kwh, case.tariff.export_price_per_kwh),
        ("PV output", "kW/kW", case.pv_output_per_kw),
        ("Base load", "kW", case.base_load_kw),
        *((f"Orders of {silo}", "t/h", rate) for silo, rate in case.demand_t_per_h.items()),
    ]
    return series[:1] + [entry for entry in series[1:] if entry[2].any()]


def inputs_page(case: Case) -> Page:
    answer = (
        f"The scenario is usable: {counted(len(case.sources), 'file')} read, "
        f"{counted(len(case.warnings), 'warning')}."
    )
    answer += f" The mean price is {case.tariff.price_per_kwh.mean():.4g} {case.currency}/kWh."
    if case.pv_output_per_kw.any():
        answer += f" PV yields {number(pv_yield_kwh_per_kw(case), 1)} kWh/kW over the run."
    rows = [
        (
            name,
            *(
                number(value, 4 if abs(values).max() < 10 else 1)
                for value in (values.mean(), values.min(), values.max())
            ),
            unit,
        )
        for name, unit, values in named_series(case)
    ]
    tables = [Table("Series over the run", rows, "lrrrl", ("", "Mean", "Least", "Most", ""))]
    for source in case.sources:
        details = [(name.capitalize(), getattr(source, name)) for name in _DETAILS if getattr(source, name)]
        tables.append(Table(f"{source.key}: {source.file}", details, "ll"))
    charges = [
        (p.label, number(p.charge_per_kw, 2), number(len(p.steps) * case.axis.step_h))
        for p in case.tariff.demand_periods
    ]
    if charges:
        header = ("Month", f"Charge ({case.currency}/kW)", "Hours that count")
        tables.append(Table("Demand charges", sorted(charges), "lrr", header, terminal_rows=4))
    return Page(case.name, period(case), answer, tables, case.warnings, case.assumptions)
