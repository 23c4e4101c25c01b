"""The weekly model's rules for quotas of stop days. d is an open day of a quota, m a machine and b a stage."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pyomo.environ as pyo

from optimizer.milp.model import Model, Pyomo
from optimizer.planning.shortfall import ShortfallPrices
from optimizer.weekly.data import Parameters
from optimizer.weekly.layout import Layout
from scenarios.model.bridging import Stock
from scenarios.model.equipment import Unit


def add_quota_days(model: Model[Parameters], layout: Layout) -> None:
    """Σ off[d] = days; first[d] ≥ off[d] − off[d−1]; Σ first over the last min_block_days ≤ off[d]

    Also Σ first over the days of a shortest run ≤ 1 − off on the day before them. These are the minimum up and down
    times of Rajan and Takriti (2005), with off in the place of on.
    """
    var, quotas = model.var, [quota for _, quota in layout.open_quotas]
    days = [(n, d) for n, quota in enumerate(quotas) for d in range(len(quota.open_days))]
    if not days:
        return
    var.off, var.first = pyo.Var(days, within=pyo.Binary), pyo.Var(days, bounds=(0, 1))
    for n, (name, quota) in enumerate(layout.open_quotas):
        count, run_days = (
            len(quota.open_days),
            layout.case.machines[name].shortest_run_days(layout.case.axis.step_h),
        )
        model.require("quota", (n,), pyo.quicksum(var.off[n, d] for d in range(count)) == quota.days)
        for d in range(count):
            before = (var.off[n, d - 1] if d else 1) if quota.follows[d] else 0
            model.require("block_begins", (n, d), var.first[n, d] >= var.off[n, d] - before)
            var.first[n, d].setub(int(quota.may_begin[d]))
            recent = (var.first[n, e] for e in range(max(d + 1 - quota.min_block_days, 0), d + 1))
            model.require("min_block", (n, d), pyo.quicksum(recent) <= var.off[n, d])
            if d >= run_days and quota.follows[d + 1 - run_days : d + 1].all():
                recent = (var.first[n, e] for e in range(d + 1 - run_days, d + 1))
                model.require("min_run", (n, d), pyo.quicksum(recent) <= 1 - var.off[n, d - run_days])


def quota_days_at(model: Model[Parameters], layout: Layout, machine: str, stage: int) -> list[Pyomo]:
    """off[d] of the machine's open day that holds the stage, if it has one."""
    return [
        model.var.off[n, d]
        for n, (name, quota) in enumerate(layout.open_quotas)
        for d, (begin, end) in enumerate(quota.open_days)
        if name == machine and begin <= layout.edges[stage] < end
    ]


def add_restarts(model: Model[Parameters], layout: Layout) -> None:
    """restart[m,b] = down[m,b−1] · (1 − down[m,b]), as three inequalities, at the cost of a start

    down is 1 in any stop, so a block that joins another stop needs no restart of its own. The upper limits keep the
    model from claiming a heat-up where it would like to make less.
    """
    var, stages = model.var, range(len(layout.edges) - 1)
    names = sorted({name for name, _ in layout.open_quotas})
    if not names:
        return
    var.restart = pyo.Var(names, stages, bounds=(0, 1))
    is_off = model.parameter(
        "is_off", len(names), lambda data: [not data.initial.state.machines[name].on for name in names]
    )
    for place, name in enumerate(names):
        cost = _restart_cost(layout, name)
        down = [
            is_off[place],
            *(1 if _is_fixed_stop(layout, name, b) else var.stopped[name, b] for b in stages),
        ]
        for b in stages:
            restart = var.restart[name, b]
            model.require("restart", (name, b), restart >= down[b] - down[b + 1])
            model.require("restart_after_stop", (name, b), restart <= down[b])
            model.require("restart_runs", (name, b), restart <= 1 - down[b + 1])
            model.add_cost(cost * restart)


def add_heat_up_stock(model: Model[Parameters], layout: Layout) -> None:
    """level[s,b−1] ≥ fall · restart[m,b], and level[s,b−1] + under[s,b−1] ≥ min_t + fall · restart[m,b]

    A silo is lowest when the heat-up ends, which is inside a stage. fall is what it loses until then.
    """
    var, case = model.var, layout.case
    for name in sorted({name for name, _ in layout.open_quotas}):
        machine = case.machines[name]
        stock = Stock(case, machine)
        for b, begin in enumerate(layout.edges[1:-1].tolist(), start=1) if machine.heat_up_steps else ():
            for s, fall_t in stock.fall_t((begin, begin + machine.heat_up_steps)).items():
                lowest_t = var.level_t[s, b - 1] - fall_t * var.restart[name, b]
                model.require("heat_up_stock", (name, s, b), lowest_t >= 0)
                model.require(
                    "heat_up_low", (name, s, b), lowest_t + var.under_t[s, b - 1] >= case.silos[s].min_t
                )


def above_restarts(prices: Mapping[str, ShortfallPrices], layout: Layout) -> dict[str, ShortfallPrices]:
    """`prices`, raised so that no silo's limits are broken to spare a restart.

    An hour's output that lacks from the safety stock for a day then costs more. The higher ranks rise with it.
    """
    factor = 1 + max(
        (
            _restart_cost(layout, name) / unit.rate_t_per_h / prices[unit.output].safety_per_h
            for name, _ in layout.open_quotas
            for unit in _restarted_with(layout, name)
        ),
        default=0,
    )
    return {
        silo: replace(
            p, safety_per_h=factor * p.safety_per_h, unmet=factor * p.unmet, refused=factor * p.refused
        )
        for silo, p in prices.items()
    }


def lost_in_heat_up_t(model: Model[Parameters], layout: Layout, silo: str, stage: int) -> Pyomo:
    """What the silo does not get in that stage, or keeps, while machines heat up after a restart and draw power."""
    return pyo.quicksum(
        rate * hours * model.var.restart[name, b]
        for name in sorted({name for name, _ in layout.open_quotas})
        for unit in _restarted_with(layout, name)
        for into, rate, _ in unit.flows_t_per_h
        if into == silo
        for b, hours in _heating_h(layout, name, unit, stage)
    )


def _heating_h(layout: Layout, machine: str, unit: Unit, stage: int) -> Iterator[tuple[int, float]]:
    """Each stage at whose start a restart of `machine` leaves `unit` still heating up in `stage`, and for how long."""
    begin, end = layout.edges[stage : stage + 2].tolist()
    for b in range(stage, -1, -1):
        steps = min(layout.edges[b] + unit.heat_up_steps + unit.start_loss, end) - begin
        if steps <= 0:
            return
        if not (
            b and _is_fixed_stop(layout, machine, b - 1)
        ):  # after those, `able` leaves the heat-up out already
            yield b, float(steps * layout.case.axis.step_h)


def _restart_cost(layout: Layout, machine: str) -> float:
    return sum(unit.start_cost for unit in _restarted_with(layout, machine))


def _restarted_with(layout: Layout, machine: str) -> list[Unit]:
    """The machine, with its first product, and those that must run whenever it does."""
    return [
        unit
        for unit in layout.planned
        if (unit.machine == machine and not unit.first_point)
        or (unit.must_run and any(link.name == machine for link in layout.case.chain(unit.machine)))
    ]


def _is_fixed_stop(layout: Layout, machine: str, stage: int) -> bool:
    return bool(layout.stopped[machine][layout.edges[stage] : layout.edges[stage + 1]].all())
