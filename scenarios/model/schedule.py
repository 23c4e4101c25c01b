"""What the plant is told to do: a command for each machine, and set-points for its power and its purchases."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scenarios.arrays import Floats, Ints

CURTAIL_COLUMN = "curtail_up_to_kw"
"""The import up to which the grid displaces dearer sources, although that sets a new peak. Without it,
the grid displaces fuel at any import, and free power only up to the peak so far."""


def source_column(name: str) -> str:
    """That of a source's output. Without it, and in any step that departs from the plan, the merit order decides."""
    return f"{name}_set_point_kw"


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays have one entry for each step."""

    commands: Mapping[str, Ints]
    """By machine: 0 for off, or the number of an operating point."""
    set_points: Mapping[str, Floats] = field(default_factory=dict)
    """By their column in a plan."""

    @property
    def steps(self) -> int:
        return len(next(iter(self.commands.values())))
