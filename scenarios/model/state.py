"""The plant at one moment. A run starts from such a state, and each plan is made from one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from scenarios.model.charges.meter import Totals

LONG_STEPS = 10**9
"""Longer than any run: the age of a state that has always been."""


@dataclass(frozen=True)
class MachineState:
    """What a machine's past means for its next commands."""

    on: bool
    age_steps: int = LONG_STEPS
    """How long it has been on, or off."""
    starts_today: int = 0
    broken_steps: int | None = None
    """How long it has been broken; None while it is sound. When the repair ends is not known."""
    point: int = 0
    """The place of the operating point at which it ran last."""
    loss_left: float = 1.0
    """Of the start loss of the run that is under way, the share that is still to come."""


@dataclass(frozen=True)
class PlantState:
    """All that can be known of the plant at the start of a step."""

    step: int
    level_t: Mapping[str, float]
    arriving_t: Mapping[str, Sequence[tuple[int, float]]]
    """For each silo, the steps from now until a load arrives, and its tonnes."""
    machines: Mapping[str, MachineState]
    peaks_kw: Sequence[float]
    """The highest import so far in each demand period."""
    stored_kwh: Mapping[str, float]
    """By store."""
    metered_kw: float = 0.0
    """Where the meter averages several steps, the sum of the imports so far in its present window."""
    totals: Totals = field(default_factory=dict)
    """What the run has added to the tariff's registers so far."""

    def stock_t(self, silo: str) -> float:
        """What is in the silo or on its way there."""
        return self.level_t[silo] + sum(tonnes for _, tonnes in self.arriving_t[silo])
