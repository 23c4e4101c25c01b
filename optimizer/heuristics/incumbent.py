"""A schedule for one window that is changed machine by machine, with its levels, its load and its estimated cost."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.clock import TOLERANCE_KW, TOLERANCE_T
from optimizer import tuning
from optimizer.heuristics.state_graph import LAST_RESORT, Permits, permits, state_graph
from optimizer.heuristics.supply_cost import step_cost
from optimizer.planning.levels import add_flows
from optimizer.planning.peaks import PeakTerms
from optimizer.planning.purchases import deliveries_t
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.equipment import Unit
from scenarios.model.merit_order import MeritOrder
from scenarios.model.purchases import most_bought_t

GOAL, FLOOR, CEILING = range(3)
"""The rows of a silo's slack, and of its limits."""
_DERIVED = (
    "order",
    "load_kw",
    "unbought_t",
    "bought_t",
    "most_bought_t",
    "levels_t",
    "_penalties",
    "missed",
    "cost",
)
"""The cached properties of an incumbent that any change voids."""


class Course(NamedTuple):
    """What follows from one machine's commands."""

    commands: Ints
    states: Ints
    starts_left: Ints
    output: Floats
    load_kw: Floats
    cost: float
    """Of its starts and changeovers. Infinite if it breaks a limit of its own."""


class Incumbent:
    """It is never changed: each change makes a new one. `caps` are the peaks that it should keep.

    Each tonne under a silo's goal costs `goal_weight` times the dearest way to make it.
    """

    def __init__(self, window: Window, caps: Sequence[PeakTerms], goal_weight: float) -> None:
        self.window, self.case, self.caps = window, window.case, caps
        self.units = {unit.machine: self.case.units_of[unit.machine] for unit in window.free}
        """By free machine."""
        self.graphs = {name: state_graph(window, units) for name, units in self.units.items()}
        self._permits = {name: _pinned_permits(window, units) for name, units in self.units.items()}
        self.dearest_per_kw = dearest_per_kwh(self.case) * self.case.axis.step_h
        self.over_per_kw = tuning.LIMIT_WEIGHT * self.dearest_per_kw
        self.weights = np.array([goal_weight, *tuning.SILO_WEIGHTS])
        self.courses: dict[str, Course] = {}
        """By machine that has been placed."""
        self.shares: dict[str, Floats] = {}
        """By unit that has not: its share of each step in a relaxed plan."""
        self.stored_kwh = window.opening_kwh[:, None].repeat(window.steps, axis=1)
        """By store, after each step."""
        self.metered_kw = np.zeros((2, window.steps))
        """The import and the export, as the formulation last dispatched them."""

    def changed(
        self,
        commands: Mapping[str, Ints] | None = None,
        stored_kwh: Floats | None = None,
        caps: Sequence[PeakTerms] | None = None,
        shares: Mapping[str, Floats] | None = None,
        metered_kw: Floats | None = None,
    ) -> "Incumbent":
        """With those machines' commands, or with another value of any of its other parts."""
        new = copy(self)
        for name in _DERIVED + ("stores_kw",) * (stored_kwh is not None):
            vars(new).pop(name, None)
        new.courses = self.courses | {
            name: self._course(name, each) for name, each in (commands or {}).items()
        }
        new.stored_kwh = self.stored_kwh if stored_kwh is None else stored_kwh
        new.metered_kw = self.metered_kw if metered_kw is None else metered_kw
        new.caps, new.shares = (
            self.caps if caps is None else caps,
            dict(self.shares if shares is None else shares),
        )
        return new

    def has(self, commands: Mapping[str, Ints]) -> bool:
        """Whether those machines are placed with just those commands.

        Most moves find nothing better. They then return the incumbent itself, which has worked out its cost already.
        """
        return all(
            name in self.courses and np.array_equal(self.courses[name].commands, each)
            for name, each in commands.items()
        )

    def relaxed(self, shares: Mapping[str, Floats]) -> "Incumbent":
        """With no machine placed, and each mill at its `shares`."""
        new = self.changed(shares={unit.name: shares[unit.name] for unit in self.window.mills})
        new.courses = {}
        return new

    def _course(self, machine: str, commands: Ints) -> Course:
        from optimizer.heuristics.kernels import walk  # brings in Numba

        graph = self.graphs[machine]
        states, starts_left, cost = walk(graph, self._permits[machine], commands)
        moves = states[:-1], commands
        return Course(
            commands, states, starts_left, graph.output[moves], graph.loads_kw[graph.load[moves]], cost
        )

    @property
    def commands(self) -> dict[str, Ints]:
        """By unit."""
        return {
            u.name: u.own(course.commands) for name, course in self.courses.items() for u in self.units[name]
        }

    def throughput(self, unit: Unit) -> Floats:
        """By step."""
        if unit.name in self.shares or unit.machine not in self.courses:
            return self.shares.get(unit.name, np.zeros(self.window.steps))
        course = self.courses[unit.machine]
        return course.output * (unit.own(course.commands) > 0) if unit.product else course.output

    @cached_property
    def unbought_t(self) -> dict[str, Floats]:
        """Each silo's level if nothing were bought."""
        levels_t = dict(self.window.fixed_level_t)
        for unit in self.window.mills:
            add_flows(levels_t, unit, self.throughput(unit), self.case.axis.step_h)
        return levels_t

    @cached_property
    def bought_t(self) -> dict[str, Floats]:
        """By silo with a purchase, the running total of its deliveries."""
        return deliveries_t(self.window, self.unbought_t)

    @cached_property
    def most_bought_t(self) -> dict[str, Floats]:
        """The same if each were kept as full as can be."""
        return {
            silo: most_bought_t(most_t, self.window.ceiling_t[silo] - self.unbought_t[silo])
            for silo, most_t in self.window.can_buy_t.items()
        }

    @cached_property
    def levels_t(self) -> dict[str, Floats]:
        return self.unbought_t | {silo: self.unbought_t[silo] + each for silo, each in self.bought_t.items()}

    @cached_property
    def load_kw(self) -> Floats:
        """Less firm power and that of the stores."""
        relaxed_kw = sum(
            self.case.net_power_kw(self.case.units[name]) * each for name, each in self.shares.items()
        )
        placed_kw = sum(course.load_kw for course in self.courses.values())
        return np.asarray(self.window.fixed_load_kw + placed_kw + relaxed_kw - self.stores_kw.sum(axis=0))

    @cached_property
    def stores_kw(self) -> Floats:
        """By store. Positive while it discharges."""
        return self.window.stores_kw(self.stored_kwh)

    @cached_property
    def order(self) -> MeritOrder:
        """Generators that are not yet placed can give any power."""
        return self.order_with({})

    def order_with(self, commands: Mapping[str, Ints]) -> MeritOrder:
        """With those generators commanded otherwise."""
        placed = {
            name: each.commands for name, each in self.courses.items() if self.units[name][0].is_generator
        }
        return (
            self.window.merit_order_with(placed | dict(commands))
            if placed or commands
            else self.window.merit_order
        )

    @property
    def demand_kw(self) -> Floats:
        """By step, what the meter would read with all that the site's own sources can give."""
        return self.load_kw - self.order.flexible_kw + self.window.hidden_peak_kw

    def over_kw(self, terms: PeakTerms) -> float:
        """How far it passes that cap."""
        return float(self.demand_kw[terms.inside].max(initial=terms.paid_kw)) - terms.paid_kw

    def run_step_cost(self, unit: Unit) -> float:
        """The most that one step of its output can cost. Penalties are multiples of that."""
        dearest = max((purchase.price_per_t for purchase in self.case.purchases.values()), default=0.0)
        material = dearest * unit.rate_t_per_h * self.case.axis.step_h
        return (
            self.dearest_per_kw * max(unit.power_kw, 1.0) + material + unit.start_cost + unit.changeover_cost
        )

    @cached_property
    def silo_weights(self) -> dict[str, Floats]:
        """By silo that can be moved, the price of a tonne under its goal, under its floor and over its ceiling."""
        per_t = {silo: each.price_per_t + self.dearest_per_kw for silo, each in self.case.purchases.items()}
        for unit in self.window.mills:
            for silo, rate_t_per_h, _ in unit.flows_t_per_h:
                own = self.run_step_cost(unit) / abs(rate_t_per_h * self.case.axis.step_h)
                per_t[silo] = max(per_t.get(silo, 0.0), own)
        return {silo: self.weights * each for silo, each in per_t.items()}

    def slack_t(self, silo: str) -> Floats:
        """By step, how far it is over its goal, over its floor, and under its ceiling."""
        window, level_t = self.window, self.levels_t[silo]
        slack_t = [
            level_t - window.goal_t[silo],
            level_t - window.floor_t[silo],
            window.ceiling_t[silo] - level_t,
        ]
        return np.array(slack_t) + TOLERANCE_T / 10

    def movable_t(self, silo: str, most_bought_t: Mapping[str, Floats]) -> Floats:
        """The same as the dynamic programs see it, which leave purchases to follow the machines.

        What can be bought counts towards the floor. The goal of the last step is without it, and missing that costs
        the price of a tonne: see `search_weights`.
        """
        slack_t = self.slack_t(silo)
        if silo in self.bought_t:
            slack_t += self.bought_t[silo] * [[-1], [-1], [1]]
            slack_t[FLOOR] += most_bought_t[silo]
            slack_t[GOAL, :-1] += most_bought_t[silo][:-1]
        return slack_t

    def search_weights(self, silo: str, weights: Floats, tonnes: float = 1.0) -> Floats:
        """`weights` for missing those limits by so many `tonnes`."""
        purchase = self.case.purchases.get(silo)
        return np.array([purchase.price_per_t * tonnes, *weights[FLOOR:]]) if purchase else weights

    @property
    def switching_cost(self) -> float:
        """Of all starts and changeovers. It is `LAST_RESORT` or more if a machine breaks a rule."""
        cost = sum(course.cost for course in self.courses.values())
        for name, course in self.courses.items():
            if needed := self.courses.get(self.case.machines[name].needs_running or ""):
                cost += LAST_RESORT * int(((course.commands > 0) & (needed.commands == 0)).sum())
        return cost

    @cached_property
    def _penalties(self) -> dict[str, Floats]:
        """By silo, for the tonnes under its goal, under its floor and over its ceiling."""
        return {
            silo: weights * -np.minimum(self.slack_t(silo), 0.0).sum(axis=1)
            for silo, weights in self.silo_weights.items()
        }

    @cached_property
    def missed(self) -> dict[str, float]:
        """By silo that passes its floor or its ceiling, the price of that."""
        prices = {silo: float(each[FLOOR:].sum()) for silo, each in self._penalties.items()}
        return {silo: price for silo, price in prices.items() if price}

    @property
    def shortfall(self) -> float:
        """The price of all limits that it misses: those of its machines, of its silos and of the connection."""
        over_kw = self.load_kw - self.order.flexible_kw - self.order.import_limit_kw - TOLERANCE_KW
        unlawful = cost if (cost := self.switching_cost) >= LAST_RESORT else 0.0
        return unlawful + sum(self.missed.values()) + self.over_per_kw * float(over_kw.clip(min=0).sum())

    @cached_property
    def cost(self) -> float:
        """With the price of every limit and cap that it misses. It guides the search, and is reported nowhere."""
        window, case = self.window, self.case
        cost = step_cost(window, self.order, self.load_kw, self.caps, self.over_per_kw).sum()
        cost += self.switching_cost
        for penalties in self._penalties.values():
            cost += penalties.sum()
        cost += sum(case.purchases[silo].price_per_t * each[-1] for silo, each in self.bought_t.items())
        for store, power_kw in zip(case.stores, self.stores_kw, strict=True):
            cost += store.wear_cost_per_kwh * case.axis.step_h * power_kw.clip(min=0).sum()
            cost += LAST_RESORT * (np.abs(power_kw) > store.power_kw + TOLERANCE_KW).sum()
        cost += (
            self.over_per_kw * (window.closing_kwh - self.stored_kwh[:, -1] - TOLERANCE_KW).clip(min=0).sum()
        )
        return float(cost)

    def permits(self, free: Collection[Unit]) -> dict[str, Permits]:
        """By machine of the units `free`, what those may do while all other units stay as they are."""
        found = {}
        machines, names = dict.fromkeys(unit.machine for unit in free), {unit.name for unit in free}
        for machine in machines:
            cost, course = self._permits[machine].cost.copy(), self.courses.get(machine)
            is_free = np.array([True, *(u.name in names for u in self.units[machine] for _ in u.points)])
            now = course.commands if course else np.zeros(self.window.steps, dtype=np.int64)
            cost[~np.where(is_free[now, None], is_free, np.arange(len(is_free)) == now[:, None])] = np.inf
            for name, other in self.courses.items():
                if name not in machines and self.case.machines[machine].needs_running == name:
                    cost[other.commands == 0, 1:] = np.inf
                elif name not in machines and self.case.machines[name].needs_running == machine:
                    cost[other.commands > 0, 0] += LAST_RESORT
            found[machine] = self._permits[machine]._replace(cost=cost)
        return found


def _pinned_permits(window: Window, units: Sequence[Unit]) -> Permits:
    """The machine may do anything else in the window's pinned steps only as a last resort."""
    allowed = permits(window, units, [window.bounds[unit.name] for unit in units])
    if window.pinned:
        pinned = window.case.commands_of(units[0].machine, window.pinned)
        allowed.cost[window.steps - len(pinned) :] += LAST_RESORT * (
            np.arange(allowed.cost.shape[1]) != pinned[:, None]
        )
    return allowed
