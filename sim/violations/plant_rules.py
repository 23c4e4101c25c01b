"""Rules on silos, orders and the grid connection. They judge what happened."""

from collections.abc import Iterator

import numpy as np

from agents.clock import TOLERANCE_T
from agents.machine import Status
from scenarios.arrays import episodes
from scenarios.model.equipment import Unit
from sim.trace import StoreTrace, tripped_kw
from sim.violations.checks import judges_plant
from sim.violations.evidence import Evidence, Violation

LEVEL_TOLERANCE_T = 1e-3
POWER_TOLERANCE_KW = 1e-3


@judges_plant(silo_low="A silo runs low")
def check_silos_low(evidence: Evidence) -> Iterator[Violation]:
    """Each silo keeps its safety stock, and never runs empty."""
    for name, silo in evidence.case.silos.items():
        trace = evidence.trace.silos[name]
        for begin, end in episodes((trace.level_t < silo.min_t - LEVEL_TOLERANCE_T) | (trace.short_t > 0)):
            short_t = float(trace.short_t[begin:end].sum())
            size_t = silo.min_t - float(trace.level_t[begin:end].min()) if silo.min_t else short_t
            what = (
                f"{name} falls under its {silo.min_t:,.10g} t safety stock"
                if silo.min_t
                else f"{name} runs empty"
            )
            cause = _why_no_supply(evidence, name, begin)
            if begin == 0 and evidence.trace.opening.level_t[name] < silo.min_t:
                cause = f"the run begins with {evidence.trace.opening.level_t[name]:,.10g} t"
            yield evidence.violation("silo_low", name, (begin, end), size_t, "t", what, cause)


@judges_plant(silo_full="A silo is full")
def check_silos_full(evidence: Evidence) -> Iterator[Violation]:
    """No silo holds its supply back."""
    for name, silo in evidence.case.silos.items():
        refused_t = evidence.trace.silos[name].refused_t
        for begin, end in episodes(refused_t > LEVEL_TOLERANCE_T):
            sent = [
                m.name
                for m in evidence.case.makers(name)
                if evidence.on[m.name][max(begin - m.delay_steps, 0)]
            ]
            if (bought := evidence.trace.purchases.get(name)) and bought.ordered[begin]:
                sent.append(bought.purchase.name)
            slack = [
                _doing(evidence, user, begin, begin)
                for user, _ in evidence.case.users(name)
                if evidence.of[user.name].status[begin] != Status.RUNNING
            ]
            cause = f"less is drawn than comes from {' and '.join(sent) or 'its transport lines'}"
            cause += f" while {' and '.join(slack)}" if slack else ""
            what = f"{name} is full at {silo.capacity_t:,.10g} t and holds back its supply"
            size_t = float(refused_t[begin:end].max())
            yield evidence.violation("silo_full", name, (begin, end), size_t, "t", what, cause)


@judges_plant(starved="A machine starves")
def check_starving(evidence: Evidence) -> Iterator[Violation]:
    """No running machine lacks its inputs."""
    for name, machine in evidence.case.units.items():
        trace = evidence.of[name]
        for begin, end in episodes(
            (trace.status == int(Status.STARVED)) | (trace.status == int(Status.UNFED))
        ):
            lost_t = machine.rate_t_per_h * evidence.hours(1) * machine.speeds[
                trace.commands[begin:end]
            ].sum() - float(trace.output_t[begin:end].sum())
            empty = [silo for silo, _ in machine.inputs if evidence.trace.silos[silo].short_t[begin] > 0]
            stops = ", stops" * bool(machine.is_kiln and (trace.output_t[begin:end] <= TOLERANCE_T).any())
            what, cause = (
                f"{name} starves{stops} and loses {lost_t:,.0f} t of output",
                f"{' and '.join(empty) or 'its feed'} ran empty",
            )
            yield evidence.violation("starved", name, (begin, end), lost_t, "t", what, cause)


@judges_plant(unmet_demand="Orders go unmet")
def check_orders(evidence: Evidence) -> Iterator[Violation]:
    """Every order is served."""
    for name in evidence.case.demand_t_per_h:
        unmet_t = evidence.trace.silos[name].ordered_t - evidence.trace.silos[name].delivered_t
        for begin, end in episodes(unmet_t > TOLERANCE_T):
            lost_t = float(unmet_t[begin:end].sum())
            what = f"orders for {lost_t:,.0f} t of {name} go unserved"
            cause = f"the silo is empty and {_why_no_supply(evidence, name, begin)}"
            yield evidence.violation("unmet_demand", name, (begin, end), lost_t, "t", what, cause)


@judges_plant(import_limit="Import passes its limit")
def check_import_limit(evidence: Evidence) -> Iterator[Violation]:
    """Import stays within the connection's limit."""
    limit_kw, import_kw = evidence.case.tariff.import_limit_kw, evidence.trace.import_kw
    for begin, end in episodes(import_kw > limit_kw + POWER_TOLERANCE_KW):
        excess_kw = float((import_kw - limit_kw)[begin:end].max())
        running = [name for name, unit in evidence.of.items() if unit.on[begin]]
        what = f"import passes its {limit_kw[begin]:,.10g} kW limit by {excess_kw:,.0f} kW"
        cause = f"the load is {evidence.trace.load_kw[begin]:,.0f} kW with {', '.join(running) or 'no machine'} on"
        yield evidence.violation("import_limit", "grid", (begin, end), excess_kw, "kW", what, cause)


@judges_plant(supply_short="Power falls short")
def check_supply(evidence: Evidence) -> Iterator[Violation]:
    """No machine is tripped, and no other load goes unserved."""
    tripped = tripped_kw(evidence.case, evidence.trace) if evidence.case.tariff.limit_trips else {}
    short_kw = evidence.trace.unserved_kw + sum(tripped.values())
    for begin, end in episodes(short_kw > POWER_TOLERANCE_KW):
        names = [name for name, power_kw in tripped.items() if power_kw[begin:end].any()]
        short_kwh = float(short_kw[begin:end].sum()) * evidence.case.axis.step_h
        what = f"{short_kwh:,.0f} kWh go unserved" + (f", tripping {' and '.join(names)}," if names else "")
        cause = "the grid and the site's own sources cannot carry the load"
        yield evidence.violation("supply_short", "grid", (begin, end), short_kwh, "kWh", what, cause)


@judges_plant(off_hours="A machine runs in its off hours")
def check_deliveries(evidence: Evidence) -> Iterator[Violation]:
    """Nothing is bought in the hours in which nothing can be delivered."""
    for bought in evidence.trace.purchases.values():
        for span in episodes((bought.delivered_t > LEVEL_TOLERANCE_T) & ~bought.purchase.is_open):
            name, hours = bought.purchase.name, evidence.hours(span[1] - span[0])
            what = f"{name} delivers for {hours:g} h of its off hours"
            yield evidence.violation("off_hours", name, span, hours, "h", what, "the schedule orders it then")


@judges_plant(battery_limit="The battery falls short")
def check_stores(evidence: Evidence) -> Iterator[Violation]:
    """A fixed schedule's set-points are judged on the scenario as given. Under uncertainty a store adapts."""
    case, last = evidence.case, (evidence.case.axis.steps - 1, evidence.case.axis.steps)
    for store in case.stores:
        trace = evidence.trace.stores[store.name]
        fixed_kw = (
            trace.fixed_kw if trace.fixed_kw is not None and case.uncertainty.is_none else trace.power_kw
        )
        missed_kw = np.abs(fixed_kw - trace.power_kw)
        for span in episodes(missed_kw > POWER_TOLERANCE_KW):
            asked_kw, size_kw = fixed_kw[span[0]], missed_kw[slice(*span)].max()
            what = f"the {store.label} cannot {'take' if asked_kw < 0 else 'give'} {abs(asked_kw):,.0f} kW"
            cause = _why_store_falls_short(trace, span[0], asked_kw)
            yield evidence.violation("battery_limit", store.name, span, size_kw, "kW", what, cause)
        if (short_kwh := store.closing_kwh - float(trace.level_kwh[-1])) > LEVEL_TOLERANCE_T:
            what = f"the {store.label} ends {short_kwh:,.1f} kWh emptier than it began"
            yield evidence.violation(
                "final_stock", store.name, last, short_kwh, "kWh", what, "it is not charged again"
            )


def _why_store_falls_short(trace: StoreTrace, step: int, asked_kw: float) -> str:
    if abs(trace.power_kw[step]) >= trace.store.power_kw:
        return f"its limit is {trace.store.power_kw:,.10g} kW"
    if asked_kw < 0:
        return "it is full"
    return (
        "it is empty"
        if trace.level_kwh[step] < LEVEL_TOLERANCE_T
        else "the site cannot use or export that much"
    )


@judges_plant(final_stock="Closing stock is short")
def check_final_stock(evidence: Evidence) -> Iterator[Violation]:
    """Each silo ends with its closing stock."""
    steps = evidence.case.axis.steps
    for name, silo in evidence.case.silos.items():
        trace = evidence.trace.silos[name]
        short_t = silo.final_t - float(trace.level_t[-1])
        if short_t > LEVEL_TOLERANCE_T:
            what = f"{name} ends {short_t:,.1f} t under its closing stock of {silo.final_t:,.10g} t"
            makers = evidence.case.makers(name)
            made_t = sum(float(evidence.of[m.name].output_t.sum()) for m in makers) - trace.in_transit_t
            if bought := evidence.trace.purchases.get(name):
                made_t += float(bought.delivered_t.sum())
            drawn_t = evidence.trace.opening.stock_t(name) + made_t - float(trace.level_t[-1])
            cause = (
                f"{made_t:,.0f} t came from {' and '.join(evidence.case.suppliers(name)) or 'any machine'} while "
                f"{drawn_t:,.0f} t were drawn"
            )
            yield evidence.violation("final_stock", name, (steps - 1, steps), short_t, "t", what, cause)


def _why_no_supply(evidence: Evidence, silo: str, step: int) -> str:
    """What its makers were doing when the output that is missing now should have left them."""
    makers = evidence.case.makers(silo)
    if not (suppliers := evidence.case.suppliers(silo)):
        return "no machine fills it"
    bought = evidence.trace.purchases.get(silo)
    causes = (
        [f"too little of {bought.purchase.name} is delivered"] if bought and bought.ordered[step] < 1 else []
    )
    for machine in makers:
        sent = step - machine.delay_steps
        if sent < 0:
            causes.append(f"nothing from {machine.name} has arrived yet")
        elif evidence.of[machine.name].status[sent] != Status.RUNNING:
            causes.append(_doing(evidence, machine, sent, step))
    return " and ".join(causes) or f"more is drawn than {' and '.join(suppliers)} can make"


def _doing(evidence: Evidence, machine: Unit, step: int, beside: int) -> str:
    """Such as "raw_mill is off from 02:00"."""
    status = evidence.of[machine.name].status
    changes = np.flatnonzero(status[:step] != status[step])
    since = int(changes[-1]) + 1 if len(changes) else 0
    state = {Status.BROKEN: "broken down", Status.HEATING: "heating up", Status.UNFED: "without feed"}.get(
        Status(status[step]), Status(status[step]).name.lower()
    )
    if status[step] == Status.OFF and evidence.stopped(machine.machine)[step]:
        state = "in a planned stop"
    elif (
        status[step] == Status.OFF and machine.needs_running and not evidence.on[machine.needs_running][step]
    ):
        state = f"off, like {machine.needs_running} which it needs,"
    return f"{machine.name} is {state} from {evidence.when(since, beside)}"
