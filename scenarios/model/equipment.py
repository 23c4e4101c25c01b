"""A case's silos and machines, with their times in steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from scenarios.arrays import Bools, Floats, Ints, Span, joined, within
from scenarios.model.quota import Quota
from scenarios.model.state import LONG_STEPS, MachineState, PlantState
from scenarios.schema.plant import MachineSpec
from scenarios.schema.supply import GeneratorSpec


@dataclass(frozen=True)
class Silo:
    """A store of one material. Its level at the start of a run is part of the opening state."""

    name: str
    capacity_t: float
    min_t: float
    usual_t: float
    """Where the steady path begins, on which stock moves evenly to `final_t` unless a plan knows better."""
    final_t: float
    """The least level at the end of the run."""
    buffer_t: float = 0.0
    """What plans keep above `min_t` against breakdowns. It is set when a run starts, and only in the planners' case."""


@dataclass(frozen=True)
class Stop:
    """A planned stop, as the spans of steps (first, after last) that it may take. A fixed one has one."""

    name: str
    options: tuple[Span, ...]
    usual: Span
    """The option taken when no weekly plan chooses: the one in which least is ordered."""
    recurs: bool = False
    """Whether it is one of a series of short stops, which are placed by the hour and not by the weekly model."""
    quota: Quota | None = None
    """The quota of which it is one block. A plan may serve that in other blocks, and in more or fewer."""

    @property
    def movable(self) -> bool:
        return len(self.options) > 1 or self.quota is not None

    @classmethod
    def block(cls, quota: Quota, span: Span) -> Self:
        """One block of `quota`."""
        return cls(quota.name, (span,), span, quota=quota)


@dataclass(frozen=True)
class OperatingPoint:
    """One way in which a machine can run: what it draws, and what it makes from what."""

    name: str | None
    """What a plan calls it. None for a machine's own point, which a plan writes as 1."""
    product: str | None
    power_kw: float
    rate_t_per_h: float
    inputs: tuple[tuple[str, float], ...]
    """Each silo that it draws from, with the tonnes drawn per tonne of output."""
    output: str
    """The silo that it fills."""
    mode: str | None = None


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A crusher, mill or kiln.

    A command to it is 0 for off, or the number of an operating point, from 1.
    """

    name: str
    settings: MachineSpec | GeneratorSpec = field(compare=False)
    """Its block of the scenario, for the keys that need no conversion."""
    points: tuple[OperatingPoint, ...]
    """Those of one product stand together."""
    min_on_steps: int
    min_off_steps: int
    start_cost: float
    must_run: bool
    stops: tuple[Stop, ...]
    delay_steps: int = 0
    heat_up_steps: int = 0
    start_loss: float = 0.0
    """The share of its first producing step in which it moves nothing yet."""
    idle_kw: float = 0.0
    off_hours: tuple[Span, ...] = ()
    needs_running: str | None = None
    max_starts_per_day: int | None = None
    changeover_cost: float = 0.0
    changeover_steps: int = 0
    """The shortest pause between two products."""
    may_abort_heat_up: bool = False
    """Whether plans consider a run that ends before it has produced. That is lawful, and seldom of use."""

    @property
    def shortest_run_steps(self) -> int:
        """Of the runs that plans consider."""
        return max(
            self.min_on_steps, 1 if self.may_abort_heat_up and not self.start_loss else self.heat_up_steps, 1
        )

    def shortest_run_days(self, step_h: float) -> int:
        """The whole days between two blocks of a quota: time to heat up, to produce and to keep its minimum run."""
        return math.ceil(max(self.min_on_steps, self.heat_up_steps + 1) * step_h / 24)

    @property
    def is_kiln(self) -> bool:
        return isinstance(self.settings, MachineSpec) and self.settings.kind == "kiln"

    @property
    def is_generator(self) -> bool:
        return isinstance(self, Generator)

    def stopped(self, steps: int, movable_too: bool = False) -> Bools:
        """The steps inside its fixed stops and, on request, inside its movable ones on their usual dates."""
        return within((stop.usual for stop in self.stops if movable_too or not stop.movable), steps)

    @property
    def quotas(self) -> dict[Quota, list[Span]]:
        """Its quotas of stop days, each with its usual blocks."""
        found: dict[Quota, list[Span]] = {}
        for stop in self.stops:
            if stop.quota:
                found.setdefault(stop.quota, []).append(stop.usual)
        return {quota: joined(spans) for quota, spans in found.items()}

    def beside_its_stops(self, quota: Quota) -> Quota:
        """One of its quotas, without the days that its other movable stops usually take. A service may share them."""
        return quota.without(s.usual for s in self.stops if s.movable and not (s.recurs or s.quota))

    def with_blocks(self, quota: Quota, blocks: Sequence[Span]) -> Self:
        """With these as the usual blocks of one of its quotas."""
        others = (stop for stop in self.stops if stop.quota != quota)
        return replace(self, stops=(*others, *(Stop.block(quota, span) for span in blocks)))

    def units(self) -> list["Unit"]:
        """The machine once for each of its products, or once if it has none."""
        shared = {each.name: getattr(self, each.name) for each in fields(Machine)}
        products = [point.product for point in self.points]
        units = []
        for product in dict.fromkeys(products):
            own: dict[str, Any] = {
                "name": self.name if product is None else f"{self.name}:{product}",
                "points": tuple(point for point in self.points if point.product == product),
            }
            units.append(Unit(**shared | own, machine=self.name, first_point=products.index(product)))
        return units


@dataclass(frozen=True, kw_only=True)
class Unit(Machine):
    """A machine with the operating points of one product: the unit of unit commitment.

    Each run of a product is a start and keeps the minimum times, so planners and checks look at one product at a
    time. The unit of a machine without products has the machine's name, and the others are named "mill:product".
    """

    machine: str
    first_point: int
    """Where its points begin among the machine's."""

    @property
    def product(self) -> str | None:
        return self.points[0].product

    @property
    def power_kw(self) -> float:
        return self.points[0].power_kw

    @property
    def rate_t_per_h(self) -> float:
        return self.points[0].rate_t_per_h

    @property
    def inputs(self) -> tuple[tuple[str, float], ...]:
        return self.points[0].inputs

    @property
    def output(self) -> str:
        return self.points[0].output

    @property
    def is_fixed(self) -> bool:
        """Whether planners have nothing to decide: it runs whenever it may, in its one way."""
        return self.must_run and len(self.points) == 1

    @property
    def flows_t_per_h(self) -> list[tuple[str, float, int]]:
        """What it adds to each silo at its own point, negative where it draws, and after how many steps."""
        return [
            (self.output, self.rate_t_per_h, self.delay_steps),
            *((silo, -ratio * self.rate_t_per_h, 0) for silo, ratio in self.inputs),
        ]

    @cached_property
    def speeds(self) -> Floats:
        """By command, its throughput as a share of that at its own point."""
        return np.array([0.0, *(point.rate_t_per_h / self.rate_t_per_h for point in self.points)])

    @cached_property
    def added_kw(self) -> Floats:
        """By command, what it draws beyond its idle power."""
        return np.array([0.0, *(point.power_kw - self.idle_kw for point in self.points)])

    @property
    def counts_whole_steps(self) -> bool:
        """Whether every producing step makes the same tonnes."""
        return len(self.points) == 1 and not self.start_loss

    def own(self, commands: Ints) -> Ints:
        """The machine's commands as this unit's: 0 where it is off or makes another product."""
        numbers = commands - self.first_point
        return np.where((numbers > 0) & (numbers <= len(self.points)), numbers, 0)

    def is_set_up(self, state: PlantState) -> bool:
        """Whether its product is the one that the machine made last."""
        return 0 <= state.machines[self.machine].point - self.first_point < len(self.points)

    def state_in(self, state: PlantState) -> MachineState:
        """The machine's state. While that is set up for another product, this one has long been off."""
        now = state.machines[self.machine]
        return now if self.is_set_up(state) else replace(now, on=False, age_steps=LONG_STEPS)


@dataclass(frozen=True, kw_only=True)
class Generator(Unit):
    """The commitment of a source that burns fuel: its starts, minimum times and stops.

    Its power and its cost are those of the `PowerSource` of the same name. It draws no power and moves no material.
    """

    points: tuple[OperatingPoint, ...] = (OperatingPoint(None, None, 0.0, 0.0, (), ""),)
    first_point: int = 0

    def units(self) -> list[Unit]:
        return [self]

    @property
    def flows_t_per_h(self) -> list[tuple[str, float, int]]:
        return []

    @cached_property
    def speeds(self) -> Floats:
        return np.array([0.0, 1.0])
