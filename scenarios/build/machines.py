"""Machines with their times in whole steps."""

import math
from collections.abc import Iterator

from scenarios.arrays import Floats, episodes
from scenarios.build.series import touched
from scenarios.build.stops import build_stops
from scenarios.diagnostics import Diagnostics
from scenarios.errors import KeyPath
from scenarios.model.axis import TimeAxis
from scenarios.model.equipment import Generator, Machine, OperatingPoint
from scenarios.model.purchases import Purchase
from scenarios.model.state import LONG_STEPS, MachineState
from scenarios.schema.plant import Initially, MachineSpec
from scenarios.schema.scenario import Scenario


def whole_steps(hours: float, key: str, axis: TimeAxis, diagnostics: Diagnostics) -> int:
    """`hours` rounded up to steps, with a note when that changes it."""
    steps = axis.steps_in(hours)
    if not math.isclose(steps * axis.step_h, hours):
        diagnostics.assumptions.append(f"{key} is rounded up from {hours:g} h to {steps * axis.step_h:g} h.")
    return steps


def build_machines(
    scenario: Scenario, axis: TimeAxis, ordered: Floats, diagnostics: Diagnostics
) -> dict[str, Machine]:
    """All that is switched on and off. `ordered` is all demand by step, which sets movable stops' usual dates."""
    machines = {
        name: _build_machine(name, ("plant", "machines", name), spec, axis, ordered, diagnostics)
        for name, spec in scenario.plant.machines.items()
    }
    for name, spec in scenario.generators.items():
        machines[name] = Generator(
            name=name,
            machine=name,
            settings=spec,
            min_on_steps=whole_steps(spec.min_on_h, f"{name}.min_on_h", axis, diagnostics),
            min_off_steps=whole_steps(spec.min_off_h, f"{name}.min_off_h", axis, diagnostics),
            start_cost=spec.start_cost,
            must_run=spec.must_run,
            stops=build_stops(name, ("generators", name), spec.stops, axis, ordered, diagnostics),
        )
    return machines


def build_purchases(scenario: Scenario, axis: TimeAxis) -> dict[str, Purchase]:
    """By silo."""
    return {
        silo: Purchase(silo, spec.price_per_t, spec.max_t_per_h, ~touched(spec.off_hours, axis))
        for silo, spec in sorted(scenario.plant.purchases.items())
    }


def _build_machine(
    name: str, path: KeyPath, spec: MachineSpec, axis: TimeAxis, ordered: Floats, diagnostics: Diagnostics
) -> Machine:
    delay, min_on, min_off, heat_up, changeover = (
        whole_steps(getattr(spec, key), f"{name}.{key}", axis, diagnostics)
        for key in ("delay_h", "min_on_h", "min_off_h", "heat_up_h", "changeover_h")
    )
    lost_steps, start_loss = divmod(round(spec.start_loss_min / axis.step_minutes, 9), 1)
    return Machine(
        name=name,
        settings=spec,
        points=tuple(_points(spec)),
        delay_steps=delay,
        min_on_steps=min_on,
        min_off_steps=min_off,
        heat_up_steps=max(heat_up, int(lost_steps)),
        start_loss=start_loss if lost_steps >= heat_up else 0.0,
        idle_kw=spec.idle_kw,
        off_hours=tuple(episodes(touched(spec.off_hours, axis))),
        start_cost=spec.start_cost,
        must_run=spec.kind == "kiln" if spec.must_run is None else spec.must_run,
        needs_running=spec.needs_running,
        max_starts_per_day=spec.max_starts_per_day,
        stops=build_stops(name, path, spec.stops, axis, ordered, diagnostics),
        changeover_cost=spec.changeover_cost,
        changeover_steps=max(changeover, min_off) if spec.products else 0,
        may_abort_heat_up=diagnostics.scenario.control.mip_gap == 0,
    )


def _points(spec: MachineSpec) -> Iterator[OperatingPoint]:
    for product in spec.products or [None]:
        own = (
            spec
            if product is None
            else spec.model_copy(update=spec.products[product].model_dump(exclude_none=True))
        )
        assert own.power_kw is not None and own.rate_t_per_h and own.output is not None
        inputs = tuple(sorted(own.inputs.items()))
        modes = spec.modes if product is None else spec.products[product].modes or {}
        yield OperatingPoint(product, product, own.power_kw, own.rate_t_per_h, inputs, own.output)
        for name, mode in modes.items():
            label = name if product is None else f"{product}:{name}"
            yield OperatingPoint(
                label, product, mode.power_kw, mode.rate_t_per_h, inputs, own.output, mode=name
            )


def initial_state(machine: Machine, axis: TimeAxis) -> MachineState:
    """As its `initially` block says. By default it has long been on if it must run, and off if not."""
    initially = machine.settings.initially or Initially(running=machine.must_run)
    products = [point.product for point in machine.points]
    point = products.index(initially.product or products[0])
    return state_after(machine, axis, initially.running, initially.for_h, point)


def state_after(machine: Machine, axis: TimeAxis, on: bool, for_h: float | None, point: int) -> MachineState:
    """Once it has been on, or off, for that long. Part of a step counts for a start's loss, but for no minimum time."""
    if for_h is None:
        return MachineState(on, LONG_STEPS, point=point)
    age_steps = math.floor(for_h / axis.step_h + 1e-9)
    part = (for_h / axis.step_h - age_steps) * (on and age_steps <= machine.heat_up_steps)
    loss_left = min(max(1 - part / machine.start_loss, 0.0), 1.0) if machine.start_loss else 1.0
    return MachineState(on, age_steps, point=point, loss_left=loss_left)
