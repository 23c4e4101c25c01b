"""Where movable stops harm least, as far as that can be told without a schedule.

Harm is ranked: power that would go unserved, then stock that would run short though all other machines run flat out,
then hours in which a machine that could stand in is down too. Where none of those decides, cost does.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizer import tuning
from scenarios.arrays import Bools, Floats, Ints, Span, overlap, within
from scenarios.model.case import Case
from scenarios.model.equipment import Machine, Stop

StopKey = tuple[str, int]
"""A machine's name, and the place of one of its stops."""
_PASSES = 2
"""The stops that were placed first get a second turn, in which they see the others."""
_DECIMALS = 3


def movable_stops(case: Case) -> dict[StopKey, Stop]:
    """The long ones first, as the services can fit around them."""
    stops = {(name, n): stop for name, m in sorted(case.machines.items()) for n, stop in enumerate(m.stops)}
    return {key: stops[key] for key in sorted(stops, key=lambda key: stops[key].recurs) if stops[key].movable}


def is_left_to_weekly_model(case: Case, key: StopKey) -> bool:
    """That model places long stops by the stock that bridges them. It does not see what a generator is needed for."""
    machine = case.machines[key[0]]
    return not (machine.stops[key[1]].recurs or machine.is_generator)


def least_harmful(case: Case) -> dict[StopKey, Span]:
    """For each movable stop."""
    stops, chosen = movable_stops(case), dict[StopKey, Span]()
    for key, stop in list(stops.items()) * (_PASSES if len(stops) > 1 else 1):
        machine, _ = case.machines[key[0]], chosen.pop(key, None)
        own = [
            chosen.get(other, each.usual)
            for other, each in stops.items()
            if other[0] == key[0] and other != key and not (each.recurs or stop.recurs)
        ]
        options = np.array([span for span in stop.options if not any(overlap(span, each) for each in own)])
        harm = _Harm(case, chosen, machine, options)
        is_unusual = (options != stop.usual).any(axis=1)
        last_word = is_unusual if is_left_to_weekly_model(case, key) else harm.cost()
        ranks = np.round([last_word, harm.together(), harm.short_t(), harm.unserved()], _DECIMALS)
        begin, end = options[np.lexsort(ranks)[0]].tolist()
        chosen[key] = begin, end
    return chosen


def with_stops_at(case: Case, spans: Mapping[StopKey, Span], firmly: bool = True) -> Case:
    """The case as planners see it once those stops are placed. Unless `firmly`, the weekly model may move its own."""

    def placed(key: StopKey, stop: Stop) -> Stop:
        if key not in spans:
            return stop
        is_open = not firmly and is_left_to_weekly_model(case, key)
        return replace(stop, options=stop.options if is_open else (spans[key],), usual=spans[key])

    machines = {
        name: replace(machine, stops=tuple(placed((name, n), stop) for n, stop in enumerate(machine.stops)))
        for name, machine in case.machines.items()
    }
    return replace(case, machines=machines)


class _Harm:
    """Of one stop of `machine`, by option, with the stops that are `placed` so far."""

    def __init__(self, case: Case, placed: Mapping[StopKey, Span], machine: Machine, options: Ints) -> None:
        self.case, self.machine, self.options = case, machine, options
        steps = case.axis.steps
        self.stopped = {
            name: each.stopped(steps)
            | within((span for key, span in placed.items() if key[0] == name), steps)
            for name, each in case.machines.items()
        }
        self.able = {
            name: ~np.any(
                [self.stopped[link.name] | case.off_hours[link.name] for link in case.chain(name)], axis=0
            )
            for name in case.machines
        }
        self.halted = [name for name in case.machines if machine in case.chain(name)]

    def _summed(self, by_step: Floats | Bools) -> Floats:
        so_far = np.append(0.0, np.cumsum(by_step))
        return np.asarray(so_far[self.options[:, 1]] - so_far[self.options[:, 0]])

    def _supplied(self, shares: Mapping[str, float], halts: bool) -> tuple[Floats, Floats]:
        """By step, the power that is lacking and the cost, with each unit on for that share of the time."""
        case = self.case
        able = {name: each & ~(halts and name in self.halted) for name, each in self.able.items()}
        load_kw = case.base_load_kw + case.idle_kw
        for unit in sorted(case.mills, key=lambda unit: unit.name):
            load_kw = load_kw + case.net_power_kw(unit) * shares[unit.name] * able[unit.machine]
        sources = [
            source.relaxed(able[source.name]) if source.name == source.machine else source
            for source in case.sources
        ]
        order = case.tariff.merit_order(slice(None), sources)
        return (load_kw - order.flexible_kw - order.import_limit_kw).clip(min=0), order.cost_per_h(load_kw)

    def _change(self, shares: Mapping[str, float]) -> Floats:
        return np.asarray(np.subtract(self._supplied(shares, True), self._supplied(shares, False)))

    def unserved(self) -> Floats:
        """For the load that cannot be switched off."""
        return self._summed(
            self._change({unit.name: unit.must_run for unit in self.case.mills})[0].clip(min=0)
        )

    def cost(self) -> Floats:
        """A mill gives up its dearest hours, and a generator those in which it saves least."""
        case, first = self.case, self.case.units_of[self.machine.name][0]
        if self.machine.is_generator:
            shares = {unit.name: case.busy_share(unit) for unit in case.mills}
        else:
            shares = {unit.name: unit.must_run or unit is first for unit in case.mills}
        lacking_kw, cost = self._change(shares)
        # Hours in which it may not run anyway, or would find no power, are the best of all.
        is_idle = ~self.able[self.machine.name] | (lacking_kw < 0)
        cost = cost + tuning.LIMIT_WEIGHT * lacking_kw.clip(min=0)
        return self._summed(np.where(is_idle, -2 * np.abs(cost).max() - 1, cost))

    def together(self) -> Floats:
        """The steps in which another generator, or another maker of its silos, is stopped too."""
        outputs = {unit.output for unit in self.case.units_of[self.machine.name]}
        others = {unit.machine for unit in self.case.units.values() if unit.output in outputs} - {
            self.machine.name
        }
        return self._summed(sum((self.stopped[name] for name in others), np.zeros(self.case.axis.steps)))

    def short_t(self) -> Floats:
        """The deepest that its silos fall under their floors, from its start until they could have recovered."""
        case = self.case
        silos = sorted({unit.output for unit in case.mills if unit.machine in self.halted})
        return sum((self._short_of(silo) for silo in silos), np.zeros(len(self.options)))

    @cached_property
    def _season(self) -> Floats:
        """By step, its month's orders over the run's mean. Mills that are free to stand draw their feed alike."""
        month = self.case.axis.season_of_run
        ordered = sum(self.case.demand_t_per_h.values(), np.zeros(len(month)))
        if not (month.any() and ordered.any()):
            return np.ones(len(month))
        return np.asarray((np.bincount(month, ordered) / np.bincount(month))[month] / ordered.mean())

    def _short_of(self, name: str) -> Floats:
        case, silo, steps = self.case, self.case.silos[name], self.case.axis.steps
        ordered = case.demand_t_per_h.get(name, np.zeros(steps))
        steady = sum(ratio * user.rate_t_per_h for user, ratio in case.users(name) if user.must_run)
        for_orders = (case.draw_t_per_h(name) - ordered.mean() - steady) * self._season
        change_t = -(ordered + steady + for_orders) * case.axis.step_h
        change_t += case.purchases[name].most_t(case.axis.step_h) if name in case.purchases else 0
        lost_t = np.zeros(steps)
        for machine, unit in sorted({unit.machine: unit for unit in case.makers(name)}.items()):
            made_t = unit.rate_t_per_h * unit.speeds.max() * case.axis.step_h * self.able[machine]
            change_t, lost_t = change_t + made_t, lost_t + made_t * (machine in self.halted)

        def filled(opening_t: Floats | float, moved_t: Floats) -> Floats:
            level_t = opening_t + np.cumsum(moved_t, axis=-1)
            return np.asarray(
                level_t - np.maximum.accumulate((level_t - silo.capacity_t).clip(min=0), axis=-1)
            )

        opening_t = case.opening.stock_t(name)
        before_t = np.append(opening_t, filled(opening_t, change_t))
        begins, ends = self.options.T[:, :, None]
        step = begins + np.arange((ends - begins).max() + case.horizon_steps)
        exists, step = step < steps, step.clip(max=steps - 1)
        level_t = filled(before_t[begins], (change_t[step] - lost_t[step] * (step < ends)) * exists)
        floor_t = np.where(step == steps - 1, max(silo.min_t, silo.final_t), silo.min_t)
        return np.asarray((floor_t - level_t).max(axis=1).clip(min=0))
