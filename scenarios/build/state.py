"""The rest of a run as a case of its own, which starts from a state file."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarios.build.billed import peaks_so_far_kw, tariff_ahead
from scenarios.build.forecasts import with_forecasts
from scenarios.build.machines import state_after
from scenarios.build.quotas import with_quotas_ahead
from scenarios.build.stops import with_own_names
from scenarios.build.usual_blocks import with_usual_blocks
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError, suggest
from scenarios.model.assets import BATTERY
from scenarios.model.case import Case
from scenarios.model.equipment import Machine, Stop
from scenarios.model.excerpt import clipped, part_of
from scenarios.model.purchases import Purchase
from scenarios.model.state import MachineState, PlantState
from scenarios.schema.scenario import Scenario
from scenarios.schema.state import MachineNow, Percent, State

REPAIR = "repair"
"""The name of the stop that `down_until` makes."""


@dataclass(frozen=True, eq=False)
class Today:
    """Where a plan begins."""

    run: Case
    """The scenario's whole run."""
    state: State
    span: slice
    """The plan's steps in that run."""
    peaks_kw: Mapping[str, float]
    """So far, by the label of each of that run's demand periods."""
    ahead: Case
    """From the plan's start to the run's end. Its tariff charges only what is added to the bill."""

    @property
    def steps(self) -> int:
        return int(self.span.stop - self.span.start)


def build_today(scenario: Scenario, run: Case, state: State, hours: float) -> Today:
    """Check the state against the scenario. All faults are raised together."""
    diagnostics = Diagnostics(scenario, state=state)
    span = _span(run, state, hours, diagnostics)
    _check_names(run, state, diagnostics)
    case = with_forecasts(run, state.forecasts, span, diagnostics)
    rest, peaks_kw = slice(span.start, run.axis.steps), peaks_so_far_kw(case, state, span.start, diagnostics)
    tariff = tariff_ahead(case, state, rest, peaks_kw, diagnostics)
    machines, states = {}, {}
    for name, machine in case.machines.items():
        with diagnostics.about("machines", name):
            now = state.machines.get(name, MachineNow())
            states[name] = _machine_state(case, machine, now)
            stops = list(_stops_ahead(case, machine, now, rest, diagnostics))
            machines[name] = tuple(with_quotas_ahead(stops, machine, now, case.axis, rest.start, diagnostics))
    diagnostics.assumptions += _left_out(case, state, states)
    opening = PlantState(
        step=0,
        level_t={name: _level_t(case, name, state.silos_t[name], diagnostics) for name in case.silos},
        arriving_t={
            name: [(case.axis.steps_in(load.in_h), load.tonnes) for load in state.in_transit.get(name, ())]
            for name in case.silos
        },
        machines=states,
        peaks_kw=tuple(peaks_kw[period.label] for period in tariff.demand_periods),
        stored_kwh=_stored_kwh(case, state, diagnostics),
    )
    diagnostics.raise_problems()
    case = replace(case, purchases={s: _purchase_ahead(case, p, state) for s, p in case.purchases.items()})
    ahead, done = part_of(case, rest, tariff), span.start / run.axis.steps
    ahead = replace(
        ahead,
        opening=opening,
        machines={name: replace(m, stops=machines[name]) for name, m in ahead.machines.items()},
        # Stock is led back to the scenario's steady path, wherever it stands now.
        silos={
            n: replace(s, usual_t=s.usual_t + done * (s.final_t - s.usual_t)) for n, s in case.silos.items()
        },
        files=(*run.files, *diagnostics.files),
        warnings=(*run.warnings, *state._warnings, *diagnostics.warnings),
        assumptions=(*diagnostics.assumptions, *run.assumptions),
    )
    return Today(run, state, span, peaks_kw, with_usual_blocks(ahead))


def _span(run: Case, state: State, hours: float, diagnostics: Diagnostics) -> slice:
    axis, position = run.axis, run.axis.position(state.time)
    if not hours > 0:
        raise InputError(f"hours is {hours:g}. Make it above 0.")
    if not 0 <= position < axis.steps:
        raise InputError(
            f"{state.locate('time')}: lies outside the scenario's run, from {axis.iso(0)} to {axis.iso(axis.steps)}. "
            "Change it, or the scenario's time.start and time.days."
        )
    step = math.floor(position)
    if step != position:
        diagnostics.assumptions.append(
            f"The state is taken to hold at {axis.local(step):%H:%M}, when its step begins."
        )
    if step % run.steps_per_demand_window:
        diagnostics.warnings.append(
            "The plan starts inside one of the meter's demand windows, and counts them from there, so its peaks "
            "may differ from the meter's. Start on the hour to avoid that."
        )
    end = step + max(axis.steps_in(min(hours, 24 * axis.days + 24)), 1)
    if end > axis.steps:
        diagnostics.warnings.append(
            f"The scenario ends after {(axis.steps - step) * axis.step_h:g} h, and so does the plan. "
            "Raise time.days to plan further."
        )
    return slice(step, min(end, axis.steps))


def _check_names(run: Case, state: State, diagnostics: Diagnostics) -> None:
    switched = [*run.machines, *(purchase.name for purchase in run.purchases.values())]
    lacking = [name for name in run.silos if name not in state.silos_t]
    for key, noun, known in (
        ("silos_t", "silo", lacking or run.silos),
        ("in_transit", "silo", run.silos),
        ("machines", "machine", switched),
    ):
        diagnostics.problems += [
            f'{state.locate(key, name)}: no {noun} is named "{name}". {suggest(name, known)}'
            for name in getattr(state, key)
            if name not in (run.silos if noun == "silo" else switched)
        ]
    if lacking and state.silos_t.keys() <= run.silos.keys():
        diagnostics.problems.append(
            f"{state.locate('silos_t')}: has no level for {', '.join(lacking)}. Give one for every silo."
        )
    diagnostics.raise_problems()


def _level_t(case: Case, name: str, given: float | Percent, diagnostics: Diagnostics) -> float:
    silo = case.silos[name]
    level_t = given.value / 100 * silo.capacity_t if isinstance(given, Percent) else given
    if level_t > silo.capacity_t:
        diagnostics.warnings.append(
            f"{name} holds {level_t:,.0f} t, over its capacity of {silo.capacity_t:,.0f} t, and is taken as full."
        )
    elif level_t < silo.min_t:
        diagnostics.warnings.append(
            f"{name} holds {level_t:,.0f} t, under its safety stock of {silo.min_t:,.0f} t. The plan leads it back."
        )
    return min(level_t, silo.capacity_t)


def _stored_kwh(case: Case, state: State, diagnostics: Diagnostics) -> dict[str, float]:
    given = dict(state.stored_kwh) | ({} if state.battery_kwh is None else {BATTERY: state.battery_kwh})
    for name in given.keys() - case.opening.stored_kwh.keys():
        if given[name]:
            diagnostics.warnings.append(f"{name}_kwh has no effect, as the scenario has no {name}.")
    stored_kwh = {}
    for store in case.stores:
        kwh = given.get(store.name, case.opening.stored_kwh[store.name])
        if store.name not in given:
            diagnostics.assumptions.append(f"The {store.label} is taken to hold {kwh:,.0f} kWh.")
        elif kwh > store.energy_kwh:
            diagnostics.warnings.append(
                f"{store.name}_kwh is over {store.energy_kwh:,.0f}, so it is taken as full."
            )
        stored_kwh[store.name] = min(kwh, store.energy_kwh)
    return stored_kwh


def _purchase_ahead(case: Case, purchase: Purchase, state: State) -> Purchase:
    """A state can say under its name that nothing is delivered until `down_until`."""
    until = state.machines.get(purchase.name, MachineNow()).down_until
    is_down = np.arange(case.axis.steps) < (case.axis.position(until) if until else 0)
    return replace(purchase, is_open=purchase.is_open & ~is_down)


def _machine_state(case: Case, machine: Machine, now: MachineNow) -> MachineState:
    products = [point.product for point in machine.points if point.product]
    if now.product and now.product not in products:
        raise InputError(
            f'no product is named "{now.product}". {suggest(now.product, dict.fromkeys(products))}'
        )
    product = now.product or machine.points[0].product
    own = {point.mode: place for place, point in enumerate(machine.points) if point.product == product}
    if now.mode not in own:
        raise InputError(f'no mode is named "{now.mode}". {suggest(now.mode, filter(None, own))}')
    is_down = now.down_until or now.quota_block_since
    on = (machine.must_run and not is_down) if now.running is None else now.running
    return replace(
        state_after(machine, case.axis, on, now.for_h, own[now.mode]), starts_today=now.starts_today
    )


def _stops_done(machine: Machine, now: MachineNow, diagnostics: Diagnostics) -> set[str]:
    """A name that several movable stops share means the shortest of them."""
    given, done = machine.settings.stops, set[str]()
    named = with_own_names(given)
    for name in now.stops_done:
        meant = [own for spec, own in zip(given, named, strict=True) if name in (spec.name, own.name)]
        if not meant:
            raise InputError(f'no stop is named "{name}". {suggest(name, (stop.name for stop in named))}')
        shortest = min(meant, key=lambda stop: (bool(stop.start), stop.hours or 24 * (stop.days or 0)))
        if shortest.name != name:
            diagnostics.warnings.append(
                f'Several stops of {machine.name} are named "{name}". Only "{shortest.name}" is taken as done.'
            )
        done.add(shortest.name)
    return done


def _stops_ahead(
    case: Case, machine: Machine, now: MachineNow, rest: slice, diagnostics: Diagnostics
) -> Iterator[Stop]:
    """A movable stop whose window has begun is still due, unless the state or the calendar says otherwise."""
    axis, step = case.axis, rest.start
    done = _stops_done(machine, now, diagnostics)
    down_steps = math.ceil(axis.position(now.down_until)) - step if now.down_until else 0
    if down_steps > 0:
        yield from clipped(Stop(REPAIR, (), (step, step + down_steps)), rest)
    elif now.down_until:
        diagnostics.warnings.append(
            f"The down_until of {machine.name} has passed, so it is taken as repaired."
        )
    for stop in (stop for stop in machine.stops if not stop.quota):
        if not stop.movable:
            yield from clipped(stop, rest)
            continue
        options = [(begin - step, end - step) for begin, end in stop.options if begin >= step]
        has_begun, is_over = stop.options[0][0] < step, stop.options[-1][1] <= step
        if is_over or (has_begun and stop.name in done):
            continue
        if has_begun:
            verdict = "still due. If it is done, name it under stops_done" if options else "done"
            diagnostics.assumptions.append(f'The stop "{stop.name}" of {machine.name} is taken as {verdict}.')
        if options:
            usual = (stop.usual[0] - step, stop.usual[1] - step)
            yield replace(stop, options=tuple(options), usual=usual if usual in options else options[0])


def _left_out(case: Case, state: State, states: Mapping[str, MachineState]) -> Iterator[str]:
    given = {name: state.machines.get(name, MachineNow()) for name in states}
    for on, words in ((True, "running"), (False, "off")):
        if names := [name for name, now in given.items() if now.running is None and states[name].on == on]:
            yield f"Taken as {words}, since the state does not say: {', '.join(names)}."
    bound = {
        "Taken to be past their minimum time on or off": lambda m, now: (
            now.for_h is None and max(m.min_on_steps, m.min_off_steps, m.heat_up_steps) > 1
        ),
        "Taken to have had no start today": lambda m, now: (
            m.max_starts_per_day is not None and "starts_today" not in now.model_fields_set
        ),
        "Taken to be set up for their first product": lambda m, now: m.points[0].product and not now.product,
    }
    for words, applies in bound.items():
        if names := [name for name, now in given.items() if applies(case.machines[name], now)]:  # type: ignore[no-untyped-call]
            yield f"{words}: {', '.join(names)}."
    if "in_transit" not in state.model_fields_set and any(m.delay_steps for m in case.machines.values()):
        yield "No material is taken to be in transit."
