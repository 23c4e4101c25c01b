"""The priority-list heuristic of unit commitment: units are placed one at a time, each around those before it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from agents.clock import TOLERANCE_KW, TOLERANCE_T
from optimizer import tuning
from optimizer.heuristics.single_unit import cheapest_runs
from optimizer.planning.commitment import CommitmentBounds
from optimizer.planning.fixed_load import Run
from optimizer.planning.levels import add_flows, most_made_t
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.case import Case
from scenarios.model.equipment import Unit


class PriorityList:
    """Commands, silo levels and load as they stand with the units placed so far."""

    def __init__(self, window: Window, weights: Mapping[str, float]) -> None:
        """The makers of a silo share its work in the proportions of their `weights`."""
        self.case, self.window = window.case, window
        self.commands: dict[str, Ints] = {
            name: window.bounds[name].may_run.astype(int)
            for name, unit in self.case.units.items()
            if unit.is_fixed
        }
        self.levels_t = dict(window.fixed_level_t)
        self.load_kw = window.fixed_load_kw
        self._most_t = {
            m.name: most_made_t(m, window.bounds[m.name], self.case.axis.step_h) for m in window.mills
        }
        self._weights = weights

    @property
    def import_kw(self) -> Floats:
        """With all that the site's own sources can give."""
        return self.load_kw - self.window.merit_order.flexible_kw

    def waiting(self) -> list[Unit]:
        """The mills not yet placed: downstream first, the leanest first, and after any that they need."""
        order: dict[str, Unit] = {}

        def add(unit: Unit) -> None:
            for needed in self.case.units_of.get(unit.needs_running or "", ()):
                add(needed)
            if unit.name not in self.commands:
                order[unit.name] = unit

        for silo in self.case.silos_downstream_first():
            for unit in sorted(self.case.makers(silo), key=lambda m: (m.power_kw / m.rate_t_per_h, m.name)):
                add(unit)
        return list(order.values())

    def cheapest_runs(self, unit: Unit, step_cost: Floats) -> Ints:
        """The cheapest commands for `unit` that keep its silos, and the import, inside their limits."""
        bounds = _beside_others(self.case, self.window, unit, self.commands)
        scale = float(np.abs(step_cost).max(axis=0).sum()) + unit.start_cost + 1
        added_kw = unit.added_kw[1:, None]
        over_limit = (self.import_kw + added_kw > self.window.merit_order.import_limit_kw + TOLERANCE_KW) & (
            added_kw > 0
        )
        step_cost = step_cost + over_limit * scale * tuning.RULE_IMPORT_WEIGHT
        weights = [scale * weight for weight in tuning.RULE_WEIGHTS]
        if unit.output in self.case.purchases:  # it runs only in hours that cost less than buying
            weights[0] = self.unbought(unit)
        return cheapest_runs(self.window, unit, bounds, step_cost, self._limits(unit), weights)

    def unbought(self, unit: Unit) -> float:
        """What it would cost to buy a step's output, if that can be bought."""
        purchase = self.case.purchases.get(unit.output)
        return purchase.price_per_t * unit.rate_t_per_h * self.case.axis.step_h if purchase else 0.0

    def place(self, unit: Unit, commands: Ints) -> None:
        """Fix its hours."""
        self.commands[unit.name] = commands
        run = Run.of(unit, commands, self.window.bounds[unit.name].state)
        add_flows(self.levels_t, unit, run.throughput(), self.case.axis.step_h)
        self.load_kw = self.load_kw + run.net_load_kw(self.case)

    def _limits(self, unit: Unit) -> Floats:
        """By step, the output so far that its target wants, and the least and the most that its silos allow."""
        window, silo = self.window, self.case.silos[unit.output]
        step_t, goal_t, floor_t = (
            unit.rate_t_per_h * self.case.axis.step_h,
            window.goal_t[silo.name],
            window.floor_t[silo.name],
        )
        level_t, waiting_t = self.levels_t[silo.name], self._waiting_t(silo.name)
        can_buy_t = self._can_buy_t(silo.name)
        by_others_t = waiting_t + can_buy_t - self._most_t[unit.name]
        # Of what the silo lacks at the end, each waiting unit makes its share, and the last the rest.
        weights = sum(
            self._weights[m.name] for m in self.case.makers(silo.name) if m.name not in self.commands
        )
        share = self._weights[unit.name] / weights if weights > TOLERANCE_T else 1.0
        lacking_t = goal_t[-1] - level_t[-1]
        wanted_t = (goal_t - level_t - by_others_t) * (goal_t > floor_t)
        wanted_t[-1] = max(
            share * lacking_t - step_t * (share < 1), lacking_t - by_others_t[-1] + can_buy_t[-1]
        )

        def when_made(tonnes: Floats, unseen: float) -> Floats:
            early = tonnes[unit.delay_steps :] / step_t
            return np.concatenate([early, np.full(window.steps - len(early), unseen)])

        least = when_made(floor_t - level_t - by_others_t, 0)
        wanted, most = when_made(wanted_t, 0), when_made(silo.capacity_t - level_t, np.inf)
        for name, ratio in unit.inputs:
            spare_t = (
                self.levels_t[name] + self._waiting_t(name) + self._can_buy_t(name) - window.floor_t[name]
            )
            most = np.minimum(most, spare_t / (ratio * step_t))
            users = sum(user.name not in self.commands for user, _ in self.case.users(name))
            overflow_t = self.levels_t[name] - self.case.silos[name].capacity_t
            least = np.maximum(least, overflow_t / users / (ratio * step_t))
        return np.array([wanted, least, most])

    def _can_buy_t(self, silo: str) -> Floats:
        return np.cumsum(self.window.can_buy_t.get(silo, np.zeros(self.window.steps)))

    def _waiting_t(self, silo: str) -> Floats:
        """The most that units not yet placed can add to `silo`."""
        waiting = [self._most_t[m.name] for m in self.case.makers(silo) if m.name not in self.commands]
        return sum(waiting, np.zeros(self.window.steps))


def _beside_others(case: Case, window: Window, machine: Unit, placed: Mapping[str, Ints]) -> CommitmentBounds:
    """What `machine` may still do once the machine that it needs, and its mill's other products, are `placed`."""
    bounds = window.bounds[machine.name]
    may_run, starts = bounds.may_run, bounds.starts_taken.copy()
    needed = [unit.name for unit in case.units_of.get(machine.needs_running or "", ())]
    if needed and all(name in placed for name in needed):
        may_run = may_run & np.any([placed[name] > 0 for name in needed], axis=0)
    for sibling in case.siblings(machine):
        other = window.bounds[sibling.name]
        on = placed[sibling.name] > 0 if sibling.name in placed else other.held_on
        reach = np.convolve(on, np.ones(2 * machine.changeover_steps + 1))[machine.changeover_steps :][
            : len(on)
        ]
        may_run = may_run & (reach == 0)
        starts += np.bincount(window.day[np.diff(on, prepend=other.state.on) & on], minlength=len(starts))
        # One start is left for a product that has no place yet, unless that would leave none for this one.
        starts += (sibling.name not in placed) & (starts + 1 < (machine.max_starts_per_day or 0))
    return replace(bounds, may_run=may_run, starts_taken=starts)
