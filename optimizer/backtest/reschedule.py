"""The metered period scheduled anew: the same tonnes, the stops that really happened, and no foresight."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from optimizer.backtest.fit import Fit
from optimizer.backtest.fitted import by_clock_hour
from optimizer.backtest.same_tonnes import with_same_tonnes
from optimizer.closed_loop import Operation, Saving, follow, operate, saving, with_control
from optimizer.sizing.conditions import with_forecast_error
from scenarios.arrays import DAY_S, Bools, Floats, Span, episodes, overlap, within
from scenarios.build.metered import Metered
from scenarios.model.assets import PV
from scenarios.model.case import Case
from scenarios.model.charges.base import Line
from scenarios.model.charges.peaks import PeakCharge
from scenarios.model.climate import build_climate
from scenarios.model.demand_window import within_step
from scenarios.model.equipment import Machine, Stop
from scenarios.model.quota import Quota
from scenarios.model.samples import Samples
from scenarios.model.schedule import Schedule
from scenarios.model.state import MachineState
from scenarios.readers.meter_file import EXPORT, IMPORT
from scenarios.schema.uncertainty import PvUncertainty, Uncertainty
from sim.accounting.bill import Bill
from sim.accounting.outcome import Outcome, Stock, assess
from sim.accounting.stock_worth import worth_per_t
from sim.engine import Progress
from sim.future import Future
from sim.uncertainty.weather import draw_forecaster

BASELINE = "meter"
_LONG_PAUSE_H = 72
"""A mill that stands for longer than a weekend is taken to have been down."""
_USUAL_REPAIR_H = 12
"""What plans expect of a stop that comes without notice, where the scenario gives no mttr_h."""
_USUAL_PUBLICATION_MINUTE = 13 * 60


@dataclass(frozen=True)
class SavingParts:
    """They add up to the saving on the bill."""

    price: float
    """From buying in cheaper hours."""
    peak: float
    pv: float
    """From using more PV on site, at the mean price that the plant paid, and from exports."""
    other: float
    """Starts, fuel and all else."""


@dataclass(frozen=True, eq=False)
class Rescheduled:
    """What scheduling would have done."""

    case: Case
    operation: Operation
    saving: Saving
    parts: SavingParts
    assumptions: tuple[str, ...]


def metered_lines(metered: Metered) -> dict[str, Floats]:
    """The grid's bill for the metered import: by line, the amount in each month."""
    lines = metered.case.tariff.by_month(metered.grid)
    for key, amounts in (line for event in metered.case.events for line in event.lines(metered.grid)):
        lines[key] = lines.get(key, 0.0) + amounts
    return lines


def reschedule(
    metered: Metered, fit: Fit, fitted: Case, ran: Schedule, progress: Progress | None
) -> Rescheduled:
    """Simulate the `fitted` plant under the optimizer, on the base load and the PV that the meter shows."""
    machines, outages = {}, {}
    for name, machine in fitted.machines.items():
        machines[name], outages[name] = _as_it_was(fitted, machine, ran.commands[name] > 0, fit)
    opening = {
        name: MachineState(bool(commands[0]), point=max(int(commands[0]) - 1, 0))
        for name, commands in ran.commands.items()
    }
    # No meter shows what was bought, so buying otherwise must neither cost nor save.
    purchases = {silo: replace(each, price_per_t=0.0) for silo, each in fitted.purchases.items()}
    actual = replace(
        fitted, machines=machines, purchases=purchases, opening=replace(fitted.opening, machines=opening)
    )
    actual, change_t, assumptions = with_same_tonnes(_with_metered_power(actual, metered, fit), ran)
    known = _without_foresight(actual)
    future = replace(Future.as_given(actual), outages=outages, base_load_kw=actual.base_load_kw)
    if known.uncertainty.pv and known.climate:
        forecaster = draw_forecaster(known, known.uncertainty.pv, known.climate, actual.pv_output_per_kw, 1)
        future = replace(future, pv_forecaster=forecaster)
    run = operate(known, future, progress)
    run = replace(run, outcome=assess(actual, run.trace))
    replayed = follow(actual, ran, replace(Future.as_given(actual), outages=outages)).outcome
    baseline = _as_metered(replayed, metered, actual, change_t)
    assumptions += _assumptions(actual, known, outages)
    found = saving(run.outcome, baseline, BASELINE)
    return Rescheduled(
        actual, run, found, _parts(metered, fit, actual, baseline, run.outcome), tuple(assumptions)
    )


def _as_it_was(case: Case, machine: Machine, on: Bools, fit: Fit) -> tuple[Machine, list[Span]]:
    """With the stops that the scenario foresaw where they really fell; and the stops that it did not foresee."""
    if machine.name not in fit.running:
        if machine.is_generator:
            return machine, []
        # Its power stays in the base load, where the meter has it, so moving it must neither cost nor save.
        points = tuple(replace(point, power_kw=machine.idle_kw) for point in machine.points)
        return replace(machine, points=points, start_cost=0.0, changeover_cost=0.0), []
    least = 1 if machine.must_run else case.axis.steps_in(_LONG_PAUSE_H)
    stops, outages = [stop for stop in machine.stops if stop.recurs], []
    for pause in episodes(~on & ~(case.off_hours[machine.name] & machine.must_run)):
        planned = [
            s
            for s in machine.stops
            if not (s.recurs or s.quota) and overlap(pause, (s.options[0][0], s.options[-1][1]))
        ]
        length = pause[1] - pause[0]
        if planned and (not planned[0].movable or 2 * length >= planned[0].usual[1] - planned[0].usual[0]):
            fixed = planned[0].usual
            span = (
                pause
                if machine.must_run or planned[0].movable
                else (max(pause[0], fixed[0]), min(pause[1], fixed[1]))
            )
            stops.append(Stop(planned[0].name, (span,), span))
        elif quota := next((q for q in machine.quotas if _is_block(case, q, pause)), None):
            stops.append(Stop(quota.name, (pause,), pause))
        elif length >= least:
            outages.append(pause)
    stops = [stop for stop in stops if not (stop.recurs and machine.must_run)]
    settings = machine.settings.model_copy(update={"mttr_h": machine.settings.mttr_h or _USUAL_REPAIR_H})
    return replace(machine, stops=tuple(stops), settings=settings), outages


def _is_block(case: Case, quota: Quota, pause: Span) -> bool:
    """Whether the quota's window holds at least half a block of that pause, as for any other movable stop."""
    inside = quota.by_day(within([pause], case.axis.steps)).sum()
    return bool(2 * inside >= case.axis.steps_in(24 * quota.min_block_days))


def _with_metered_power(case: Case, metered: Metered, fit: Fit) -> Case:
    """The base load is all that the machines do not explain, with its noise and its peaks."""
    parts = max(case.axis.step_minutes // case.tariff.demand_window_minutes, 1)
    base_kw = metered.by_step(fit.rest_kw, parts) - case.idle_kw
    output_per_kw = np.repeat(case.pv_output_per_kw, parts)
    if case.pv_kw and PV in metered.site_kw:
        output_per_kw = metered.by_step(_uncurtailed_kw(metered), parts) / case.pv_kw
    sources = [
        replace(s, flexible_kw=metered.by_step(metered.site_kw[s.kind]).clip(min=0))
        if s.machine is None and not s.pv_kw and s.kind in metered.site_kw
        else s
        for s in case.other_sources
    ]
    return replace(
        case,
        other_sources=tuple(sources),
        base_load_kw=base_kw.reshape(-1, parts).mean(axis=1),
        pv_output_per_kw=output_per_kw.reshape(-1, parts).mean(axis=1),
        within_step=within_step(base_kw, output_per_kw, case.axis.steps),
    )


def _uncurtailed_kw(metered: Metered) -> Floats:
    """Where the metered PV may have been curtailed, the scenario's stands in, scaled to the rest of that day."""
    case, read_kw = metered.case, metered.site_kw[PV].clip(min=0)
    given_kw, day = (
        metered.by_interval(case.pv_kw * case.pv_output_per_kw),
        (metered.edges_s[:-1] - metered.edges_s[0]) // DAY_S,
    )
    read, given = (np.bincount(day, kw * ~metered.may_curtail) for kw in (read_kw, given_kw))
    share = np.divide(read, given, out=np.ones(len(read)), where=given > 0).clip(max=1)
    return np.asarray(np.maximum(read_kw, share[day] * given_kw * metered.may_curtail))


def _without_foresight(actual: Case) -> Case:
    """What plans may know: the base load's usual day, PV forecasts with an error, and prices once published."""
    axis, tariff, stated = actual.axis, actual.tariff, actual.uncertainty.pv
    if tariff.spot_prices and tariff.published_minute is None:
        tariff = replace(tariff, published_minute=_USUAL_PUBLICATION_MINUTE)
    usual_kw = by_clock_hour(actual, actual.base_load_kw)[axis.minute_of_day // 60]
    known = replace(actual, tariff=tariff, base_load_kw=usual_kw, within_step=None, uncertainty=Uncertainty())
    if actual.solar_kw:
        # Beyond their forecast, plans then expect the season's mean sun, and not the real one.
        pv = PvUncertainty(
            model="resample", forecast_rmse_per_kw=stated.forecast_rmse_per_kw if stated else 0
        )
        output = Samples(axis.start_s, axis.edges_s[1:], actual.pv_output_per_kw)
        climate = build_climate(output, axis, actual.pv_output_per_kw, None)
        known = replace(known, climate=climate, uncertainty=with_forecast_error(Uncertainty(pv=pv)))
    return with_control(known, policy="optimize")


def _as_metered(replayed: Outcome, metered: Metered, case: Case, change_t: Mapping[str, float]) -> Outcome:
    """The inferred schedule's outcome, with the meter's own bill and fuel in place of the simulated ones."""
    lines = dict(replayed.cost.lines) | {
        key: float(amounts.sum()) for key, amounts in metered_lines(metered).items()
    }
    generators = [source for source in case.other_sources if source.kind in case.machines]
    if generators:
        lines[generators[0].bill_line] = case.axis.step_h * sum(
            float(source.cost_per_kwh @ metered.by_step(metered.site_kw[source.kind]))
            for source in generators
        )
    worth = worth_per_t(case)
    stock = Stock(change_t, sum(worth[name] * change_t[name] for name in worth), worth_unmet=0.0)
    tonnes = replace(replayed.tonnes, delivered=replayed.tonnes.demand, unmet=0.0)
    return replace(replayed, cost=Bill.of(Line(*each) for each in lines.items()), stock=stock, tonnes=tonnes)


def _parts(metered: Metered, fit: Fit, case: Case, baseline: Outcome, scheduled: Outcome) -> SavingParts:
    was, now = dict(baseline.cost.lines), dict(scheduled.cost.lines)
    saved = {key: was.get(key, 0.0) - now.get(key, 0.0) for key in was | now}
    peak = sum(
        saved.get(key, 0.0) for key in {c.key for c in case.tariff.charges if isinstance(c, PeakCharge)}
    )
    available_kw = metered.by_interval(case.pv_kw * case.pv_output_per_kw)
    firm_kw = sum(s.firm_kw * fit.running.get(s.machine or "", 1.0) for s in case.other_sources)
    own_kw = (fit.load_kw - metered.site_kw[IMPORT] - firm_kw).clip(0, available_kw)
    if PV in metered.site_kw:
        own_kw = (metered.site_kw[PV] - metered.site_kw[EXPORT]).clip(min=0)
    more_kwh = scheduled.energy.pv_on_site_kwh - float(own_kw.sum()) * metered.interval_h
    mean_price = was["energy"] / max(float(metered.grid.import_kw.sum()) * case.axis.step_h, 1e-9)
    displaced = more_kwh * mean_price if case.pv_kw else 0.0
    pv = displaced + (saved["export_revenue"] + saved["curtailment_penalty"]) * bool(case.pv_kw)
    price = saved["energy"] - displaced
    return SavingParts(price, peak, pv, sum(saved.values()) - price - peak - pv)


def _assumptions(actual: Case, known: Case, outages: Mapping[str, list[Span]]) -> Iterator[str]:
    knows = "Plans know the orders, and the base load's mean day over this period, but not its ups and downs."
    if known.uncertainty.pv:
        knows += f" Their PV forecast errs by {known.uncertainty.pv.forecast_rmse_per_kw:.0%} of nameplate a day ahead."
    if known.tariff.spot_prices and (minute := known.tariff.published_minute) is not None:
        knows += f" They learn each day's prices at {minute // 60:02}:{minute % 60:02} on the day before."
    yield knows
    if actual.pv_kw:
        yield "While nothing was imported, PV may have been curtailed. The scenario's output says how much."
    for name, spans in outages.items():
        if hours := sum(end - begin for begin, end in spans) * actual.axis.step_h:
            yield f"{name} stood for {hours:g} h that the scenario does not plan. They come without notice here too."
    yield (
        f"A mill's pause of under {_LONG_PAUSE_H} h counts as the plant's choice. A meter cannot show whether it was "
        "a breakdown, which would make the saving smaller."
    )
