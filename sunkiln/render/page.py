"""A page: the answer, then the evidence, then warnings and assumptions. All of its text is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from scenarios.model.case import Case

ALL_ROWS = 10**6
BASELINE_WORDS = {
    "rules": "an operator who follows the tariff alone",
    "solar_rules": "an operator who also minds PV and the monthly peak",
    "peak_rules": "an operator who plans the week and stops the mills at peak hours",
}


@dataclass(frozen=True)
class Table:
    """Rows of finished text, which the terminal and the report each lay out in their own way."""

    title: str
    rows: Sequence[Sequence[str]]
    alignment: str
    """One letter for each column: l or r."""
    header: Sequence[str] = ()
    caption: str = ""
    terminal_rows: int = ALL_ROWS
    """How many of its rows the terminal shows. With 0 it is left to the report."""


@dataclass(frozen=True)
class Chart:
    """A picture for the report. `draw` fills an empty figure, and is called only if a report is written."""

    title: str
    caption: str
    draw: Callable[["Figure"], None]
    height_in: float = 3.2


@dataclass(frozen=True)
class Page:
    """What a command says, in the terminal and at the top of its report."""

    title: str
    subtitle: str
    answer: str
    tables: Sequence[Table]
    """The main figures, which the terminal shows too."""
    warnings: Sequence[str]
    assumptions: Sequence[str]
    is_sheet: bool = False
    """Whether its tables make a sheet of their own when the report is printed."""


def number(value: float | None, decimals: int = 0) -> str:
    """With thousands separators, never "-0", and "n/a" for None."""
    return "n/a" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def exact(value: float) -> str:
    """As a user would have written it."""
    return f"{value + 0.0:,.10g}"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share such as 0.25 as "25.0%", and "n/a" for None."""
    return "n/a" if share is None else f"{number(100 * share, decimals)}%"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "no run", "1 run" or "2 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else f"no {noun}"


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def period(case: "Case") -> str:
    """The simulated time in words, for a page's subtitle."""
    axis = case.axis
    return f"{counted(axis.days, 'day')} from {axis.first_day}, {axis.timezone}, {axis.step_s // 60}-minute steps"


def clock_time(iso: str) -> str:
    """An ISO time as the plant's clock shows it."""
    return iso[:16].replace("T", " ")


def rough(value: float, digits: int = 2) -> str:
    """With no more significant digits than it deserves, and millions as a word."""
    rounded = float(f"{value:.{digits}g}")
    return f"{exact(rounded / 1e6)} million" if abs(rounded) >= 1e6 else exact(rounded)


def difference_words(saved: float, share: float | None, currency: str, baseline: str) -> str:
    """Such as "900 EUR (3.0%) less than under an operator who …"."""
    under = f"under {BASELINE_WORDS[baseline]}"
    if not round(saved):
        return f"the same as {under}"
    of_cost = f" ({percent(abs(share))})" if share is not None else ""
    return f"{number(abs(saved))} {currency}{of_cost} {'less' if saved > 0 else 'more'} than {under}"
