"""What a policy is given and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from scenarios.model.state import PlantState


@dataclass(frozen=True, eq=False)
class KnownCase(Case):
    """Each uncertain series holds its mean over all futures, so the one that comes true cannot leak into a plan.

    Only `known_case` makes one, and a policy is given no other case.
    """


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is expected from now on. It is all that a policy learns of the future."""

    case: KnownCase
    """With the prices and events that are known now."""
    pv_output_per_kw: Floats
    demand_t_per_h: Mapping[str, Floats]

    @property
    def steps(self) -> int:
        return len(self.pv_output_per_kw)


@dataclass(frozen=True, eq=False)
class Watch:
    """By step of a plan, what the control room keeps an eye on."""

    peak_kw: Floats
    """The import that the plan keeps under."""
    least_pv_kw: Floats
    most_pv_kw: Floats
    """Outside these, a new plan is worth making."""


@dataclass(frozen=True, eq=False)
class Plan(Schedule):
    """Commands from now on. They hold until they run out, or until something unforeseen happens."""

    solar_kw: Floats | None = None
    """The output of all arrays that the set-points expect."""
    net_load_kw: Floats | None = None
    """The load less firm power that the sources' set-points expect."""
    watch: Watch | None = None

    def first(self, steps: int) -> "Plan":
        """With only so many steps to be carried out."""
        return replace(self, commands={name: each[:steps] for name, each in self.commands.items()})


class Policy(Protocol):
    """Whoever gives the commands."""

    @property
    def horizon_steps(self) -> int:
        """How much forecast it wants. A policy that wants none is asked only once."""

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """Commands from the step of `state` on."""
