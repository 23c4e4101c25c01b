"""The worth of flexibility: each control at its best size (Li, Zheng and Liao 2026), and a battery against silos."""

from dataclasses import dataclass, replace

from optimizer.closed_loop import BASELINES, plans_weekly
from optimizer.sizing.rounds import find_best
from optimizer.sizing.search import Search
from optimizer.sizing.years import NOTHING, Design
from sim.batch.runner import Runner

CONTROLS = {
    "PV, rules": ("rules", False),
    "PV, hourly scheduling": ("optimize", False),
    "PV, weekly planning": ("rules", True),
    "PV, both": ("optimize", True),
    "PV, solar rules": ("solar_rules", False),
    "PV, peak rules": ("peak_rules", False),
}


@dataclass(frozen=True)
class Alternative:
    """One way to run the plant, at its own best capacity."""

    name: str
    pv_kw: float
    battery_kwh: float
    life_cycle_cost: float
    saving: float
    """Against no PV under the rules, at equal deliveries and closing stock."""
    delivered_t_per_year: float
    unmet_t_per_year: float
    violations_per_year: float
    design: Design
    baseline: str | None = None
    """For a way of scheduling: the cheapest of the operators, each with PV of its own best size."""
    saving_on_baseline: float | None = None
    """What scheduling adds to that. No saving is claimed with more violations than the baseline has."""


def compare_controls(done: Search, runner: Runner) -> list[Alternative]:
    """No PV, then each control at its own best capacity. The search that is `done` is not made again."""
    case, economics = done.study.case, done.study.economics
    searches = {}
    for name, (policy, weekly) in CONTROLS.items():
        same = (policy, weekly) == (case.control.policy, plans_weekly(case))
        searches[name] = done if same else done.under(policy=policy, weekly_plan=weekly)
        if not same:
            find_best(searches[name], runner)
    reference = done.appraisal().reference
    appraisals = {name: search.appraisal(reference=reference) for name, search in searches.items()}
    chosen = [("No PV, rules", appraisals["PV, rules"], NOTHING)]
    chosen += [(name, appraisal, appraisal.best(economics)) for name, appraisal in appraisals.items()]
    costs = [appraisal.life_cycle_cost(design, economics) for _, appraisal, design in chosen]
    rows = [
        Alternative(
            name,
            design.pv_kw,
            design.battery_kwh,
            cost,
            costs[0] - cost,
            appraisal.years[design]["delivered_t"],
            appraisal.years[design]["unmet_t"],
            appraisal.years[design]["violations"],
            design,
        )
        for (name, appraisal, design), cost in zip(chosen, costs, strict=True)
    ]
    operators = [row for row in rows if CONTROLS.get(row.name) in [(policy, False) for policy in BASELINES]]
    toughest = min(operators, key=lambda row: row.life_cycle_cost)
    return [row if row is rows[0] or row in operators else _against(row, toughest) for row in rows]


def _against(row: Alternative, baseline: Alternative) -> Alternative:
    saved = baseline.life_cycle_cost - row.life_cycle_cost
    claimed = min(saved, 0.0) if row.violations_per_year > baseline.violations_per_year else saved
    return replace(row, baseline=baseline.name, saving_on_baseline=claimed)


@dataclass(frozen=True)
class StorageComparison:
    """The best battery that was tried, beside the storage that the silos already are."""

    battery_kwh: float
    battery_saving_per_year: float
    battery_npv: float
    """Against the best design without one."""
    silo_kwh: float
    """The mills' electricity in the silos' usable range."""
    silo_saving_per_year: float | None
    """Of scheduling around the silos, against the tougher baseline, without a battery. None under the rules."""


def compare_storage(done: Search, runner: Runner) -> StorageComparison | None:
    """None unless a battery was sized."""
    if not any(design.battery_kwh for design in done.runs):
        return None
    appraisal, economics, case = done.appraisal(), done.study.economics, done.study.case
    with_battery, without = (appraisal.best(economics, battery) for battery in (True, False))

    def cost_of(design: Design) -> float:
        return float(appraisal.operations(design, economics).cost[0])

    same_pv, by_silos = with_battery._replace(battery_kwh=0.0, battery_kw=0.0), []
    same_pv = same_pv if any(design.rest == same_pv.rest for design in done.runs) else without
    for policy in BASELINES if case.control.policy == "optimize" else ():
        rules = done.under(policy=policy, weekly_plan=False)
        rules.simulate([NOTHING, without], runner)
        if without in rules.runs:
            cost = rules.appraisal(reference=appraisal.reference).operating_cost(without)
            by_silos.append(cost - appraisal.operating_cost(without))
    kwh_per_t = {
        m.output: m.power_kw / m.rate_t_per_h
        for _, m in sorted(case.units.items())
        if m.output and not m.must_run
    }
    return StorageComparison(
        battery_kwh=with_battery.battery_kwh,
        battery_saving_per_year=cost_of(same_pv) - cost_of(with_battery),
        battery_npv=appraisal.npv(with_battery, economics) - appraisal.npv(without, economics),
        silo_kwh=sum(
            kwh * (case.silos[name].capacity_t - case.silos[name].min_t) for name, kwh in kwh_per_t.items()
        ),
        silo_saving_per_year=min(by_silos, default=None),
    )
