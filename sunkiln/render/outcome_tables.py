"""Tables of one simulated run, whoever gave its commands."""

from collections.abc import Callable, Sequence

from scenarios.model.case import Case
from sim.accounting.bill import Bill
from sim.accounting.outcome import Outcome
from sim.violations import Violation
from sunkiln.render.page import Table, clock_time, exact, number, percent

_OFF_SITE = {
    "generated_kwh": "Generated off site",
    "credited_kwh": "· credited at once",
    "drawn_kwh": "· drawn from the bank",
    "lapsed_kwh": "· lapsed",
    "lost_kwh": "· lost or kept by the grid",
}


def cost_parts(bill: Bill) -> dict[str, float]:
    """By name, with revenues negative."""
    return {
        key.replace("off_site", "off-site").replace("_", " ").capitalize(): amount
        for key, amount in bill.lines
    }


def figures_table(case: Case, runs: dict[str, Outcome]) -> Table:
    """The main figures of one or more runs, side by side."""
    money, outcomes = case.currency, list(runs.values())

    def row(label: str, unit: str, text: Callable[[Outcome], str]) -> list[str]:
        return [label, *map(text, outcomes), unit]

    parts = [cost_parts(outcome.cost) for outcome in outcomes]
    rows = [row("Cost", money, lambda o: number(o.cost.total))]
    rows += [
        [f"· {name}", *(number(each[name]) for each in parts), money]
        for name in parts[0]
        if any(each[name] for each in parts)
    ]
    if len({round(outcome.comparable_cost - outcome.cost.total) for outcome in outcomes}) > 1:
        own = outcomes[0].comparable_cost - outcomes[0].cost.total
        rows.append(row("At equal stock", money, lambda o: number(o.comparable_cost - own)))
    rows += [
        row("Cost per tonne", f"{money}/t", lambda o: number(o.indicators.cost_per_t, 2)),
        row("Electricity per tonne", "kWh/t", lambda o: number(o.indicators.kwh_per_t, 1)),
        row("Peak import", "kW", lambda o: number(o.energy.peak_import_kw)),
    ]
    if (minutes := case.tariff.demand_window_minutes) != case.axis.step_minutes:
        rows.append(row(f"· over {minutes} min, as billed", "kW", lambda o: number(o.energy.peak_demand_kw)))
    if (factor := case.tariff.power_factor) < 1:
        rows.append(row("· as apparent power", "kVA", lambda o: number(o.energy.peak_demand_kw / factor)))
    if case.pv_kw:
        rows += [
            row("PV penetration", "of load", lambda o: percent(o.indicators.pv_penetration)),
            row("PV self-consumption", "of PV", lambda o: percent(o.indicators.pv_self_consumption)),
            row("PV curtailment", "of PV", lambda o: percent(o.indicators.pv_curtailment)),
        ]
    if stores := " and ".join(store.label for store in case.stores):
        rows.append(row(f"From the {stores}", "kWh", lambda o: number(o.energy.battery_discharge_kwh)))
    for name in outcomes[0].energy.other_sources_kwh:
        rows.append([f"From {name}", *(number(o.energy.other_sources_kwh[name]) for o in outcomes), "kWh"])
    rows += [
        [label, *map(number, kwh), "kWh"]
        for key, label in _OFF_SITE.items()
        if any(kwh := [getattr(outcome.off_site, key, 0.0) for outcome in outcomes])
    ]
    if any(o.energy.dumped_kwh for o in outcomes):
        rows.append(row("Generated and dumped", "kWh", lambda o: number(o.energy.dumped_kwh)))
    if case.tariff.limit_trips:
        rows.append(row("Unserved", "kWh", lambda o: number(o.energy.unserved_kwh)))
    if outcomes[0].indicators.co2_t is not None:
        rows.append(row("CO2 of its power", "t", lambda o: number(o.indicators.co2_t)))
    if any(case.margin_per_t.values()):
        rows.append(row("Margin on unmet orders", money, lambda o: number(o.stock.lost_margin)))
    rows += [
        row("Delivered", "t", lambda o: number(o.tonnes.delivered)),
        row("Unmet", "t", lambda o: number(o.tonnes.unmet)),
        row("Violations", "", lambda o: number(len(o.violations))),
    ]
    caption = (
        "Cost is electricity, starts and any bought material. Kiln fuel and the PV investment are not in it."
    )
    return Table("Figures", rows, "l" + "r" * len(runs) + "l", ["", *runs, ""], caption)


def events_table(case: Case, outcome: Outcome) -> list[Table]:
    """The settlement of each demand-response event, if there are any."""
    rows = [
        (
            s.name,
            clock_time(s.start),
            *map(number, (s.shed_kwh, s.short_kwh, s.revenue, s.penalty)),
        )
        for s in outcome.demand_response
    ]
    header = (
        "Event",
        "Start",
        "Shed (kWh)",
        "Short (kWh)",
        f"Paid ({case.currency})",
        f"Penalty ({case.currency})",
    )
    return [Table("Demand response, by the meter", rows, "llrrrr", header, terminal_rows=10)] if rows else []


def violations_table(violations: Sequence[Violation], terminal_rows: int) -> list[Table]:
    """Each violation in words, if there are any."""
    rows = [
        (
            v.rule,
            f"{exact(round(v.size, 0 if v.size >= 10 else 3))} {v.unit}",
            f"{v.duration_h:g} h",
            v.message,
        )
        for v in violations
    ]
    header = ("Rule", "Size", "Lasts", "What happens")
    return [Table("Violations", rows, "lrrl", header, terminal_rows=terminal_rows)] if rows else []
