"""A fit as a scenario, and as the schedule that the plant ran."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from optimizer.backtest.fit import Fit, mean_added_kw
from optimizer.backtest.keeping_up import keeping_up
from optimizer.baselines.fixed_schedule import orders_for
from optimizer.planning.fixed_load import Run
from scenarios.arrays import Floats, Ints, episodes
from scenarios.build.metered import Metered
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from scenarios.schema.series import Series

_Block = TypeVar("_Block")


def base_load_kw(metered: Metered, fit: Fit) -> Floats:
    """By step, as a scenario counts it: without idle power, and without the machines that cannot be seen."""
    case = metered.case
    unseen_kw = sum(mean_added_kw(case, name) for name in fit.how.keys() - fit.running.keys())
    return metered.by_step(fit.rest_kw) - case.idle_kw - unseen_kw


def by_clock_hour(case: Case, by_step: Floats) -> Floats:
    """The mean in each of the 24 hours."""
    hour = case.axis.minute_of_day // 60
    return np.asarray(np.bincount(hour, by_step, 24) / np.bincount(hour, minlength=24).clip(min=1))


def fitted_keys(metered: Metered, fit: Fit) -> dict[str, Any]:
    """The keys of the scenario that the fit changes. Products and modes keep their proportions."""
    case, machines = metered.case, {}
    for name, power_kw in fit.power_kw.items():
        spec = case.machines[name].settings
        factor = power_kw / float(np.mean([unit.power_kw for unit in case.units_of[name]]) or power_kw)
        machines[name] = _scaled_powers(spec.model_dump(include={"power_kw", "modes", "products"}), factor)
    profile_kw = by_clock_hour(case, base_load_kw(metered, fit)).clip(min=0).round(1).tolist()
    return {
        "time": {"start": case.axis.first_day, "days": case.axis.days},
        "plant": {"base_load_kw": profile_kw} | ({"machines": machines} if machines else {}),
    }


def _scaled_powers(keys: Mapping[str, Any], factor: float) -> dict[str, Any]:
    scaled = {"power_kw": round(keys["power_kw"] * factor, 1)} if keys.get("power_kw") else {}
    for key in ("modes", "products"):
        inner = {
            name: found
            for name, each in (keys.get(key) or {}).items()
            if (found := _scaled_powers(each, factor))
        }
        scaled |= {key: inner} if inner else {}
    return scaled


def updated(block: _Block, keys: Any) -> _Block:
    """A part of a scenario with `keys` laid over it, as `extends` would."""
    found: Any = keys
    if isinstance(block, Series):
        found = Series.model_validate(keys)
    elif isinstance(block, BaseModel):
        found = block.model_copy(
            update={key: updated(getattr(block, key), value) for key, value in keys.items()}
        )
    elif isinstance(block, Mapping):
        found = {**block, **{key: updated(block[key], value) for key, value in keys.items()}}
    return found  # type: ignore[no-any-return]


def inferred_schedule(metered: Metered, fit: Fit, case: Case) -> Schedule:
    """In whole steps. A machine that cannot be seen keeps up with its silo."""
    commands = {
        name: _with_products(case, name, _whole(metered.by_step(share)))
        for name, share in fit.running.items()
    }
    for name, machine in case.machines.items():
        if name in metered.site_kw and name not in commands:
            commands[name] = (metered.by_step(metered.site_kw[name]) > 0).astype(int)
        elif name not in commands and (machine.must_run or machine.is_generator):
            commands[name] = machine.must_run * ~machine.stopped(case.axis.steps, movable_too=True) * 1
    for silo in case.silos_downstream_first():
        for unit in (unit for unit in case.makers(silo) if unit.machine not in commands):
            commands[unit.machine] = keeping_up(case, unit, commands) * (unit.first_point + 1)
    metered_stores = (store for store in case.stores if store.name in metered.site_kw)
    set_points = {store.column: metered.by_step(metered.site_kw[store.name]) for store in metered_stores}
    runs = (
        Run.of(unit, unit.own(commands[unit.machine]), unit.state_in(case.opening)) for unit in case.mills
    )
    set_points |= orders_for(case, runs, case.opening)
    return Schedule({name: commands[name] for name in case.machines}, set_points)


def _whole(shares: Floats) -> Ints:
    """What is rounded away in one step is carried to the next that is partly on, so that the hours add up."""
    on, owed = np.rint(shares).astype(int), 0.0
    for step in np.flatnonzero(np.abs(shares - on) > 1e-9).tolist():
        owed += shares[step]
        # Only a step at the edge of a run may go the other way, or a run would be cut in two.
        is_edge = 0 < step < len(on) - 1 and on[step - 1] != on[step + 1]
        on[step] = owed >= 0.5 if is_edge else on[step]
        owed -= on[step]
    return on


def _with_products(case: Case, name: str, on: Ints) -> Ints:
    """Each run makes the product that is furthest behind its usual hours."""
    units, commands = case.units_of[name], on.copy()
    usual, steps = np.array([case.busy_share(unit) for unit in units]) + 1e-6, np.zeros(len(units))
    for begin, end in episodes(on > 0) if len(units) > 1 else ():
        place = int(((steps + (end - begin) / 2) / usual).argmin())
        commands[begin:end], steps[place] = units[place].first_point + 1, steps[place] + end - begin
    return commands
