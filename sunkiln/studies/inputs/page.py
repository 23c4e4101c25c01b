"""The page of `inputs`."""

from scenarios.arrays import Floats
from scenarios.model.case import Case
from sunkiln.render.page import Page, Table, counted, exact, number, percent, period

_FINE_BELOW = 10
"""A series that stays below this, such as a price or PV output per kW, is shown with more decimals."""


def named_series(case: Case) -> list[tuple[str, str, Floats]]:
    """Each series that has any effect, with its name and unit."""
    per_kwh = f"{case.currency}/kWh"
    series = [
        ("Price", per_kwh, case.tariff.listed_price_per_kwh),
        ("Export price", per_kwh, case.tariff.export_price_per_kwh),
        ("PV output", "kW/kW", case.pv_output_per_kw),
        ("Base load", "kW", case.base_load_kw),
        *((f"Orders of {silo}", "t/h", rate) for silo, rate in case.demand_t_per_h.items()),
    ]
    return series[:1] + [entry for entry in series[1:] if entry[2].any()]


def inputs_page(case: Case) -> Page:
    """The range of each series, how each file was read, and the demand charges."""
    answer = (
        f"The scenario is usable: {counted(len(case.files), 'file')} read, "
        f"{counted(len(case.warnings), 'warning')}."
    )
    answer += f" The mean price is {case.tariff.listed_price_per_kwh.mean():.4g} {case.currency}/kWh."
    if case.pv_output_per_kw.any():
        answer += f" PV yields {number(case.pv_yield_kwh_per_kw, 1)} kWh/kW over the run."
    rows = [
        (
            name,
            *(
                number(float(value), 4 if abs(values).max() < _FINE_BELOW else 1)
                for value in (values.mean(), values.min(), values.max())
            ),
            unit,
        )
        for name, unit, values in named_series(case)
    ]
    tables = [Table("Series over the run", rows, "lrrrl", ("", "Mean", "Least", "Most", ""))]
    for source in case.files:
        tables.append(Table(f"{source.key}: {source.file}", source.details, "ll"))
        if source.first_rows:
            titles = ("Line and cells", f"Read as ({case.axis.timezone})", "Value")
            tables.append(Table(f"First rows of {source.file}", source.first_rows, "llr", titles))
    charges = [
        (
            p.label,
            exact(p.rate_per_kw_month),
            percent(p.share_of_month, 0),
            number(len(p.steps) * case.axis.step_h),
        )
        for p in case.tariff.demand_periods
    ]
    if charges:
        header = ("Month", f"Rate ({case.currency}/kW)", "Share of the month", "Hours that count")
        tables.append(Table("Demand charges", sorted(charges), "lrrr", header, terminal_rows=4))
    return Page(case.name, period(case), answer, tables, case.warnings, case.assumptions)
