"""What `run` and `stress` say of the buffer stock that plans keep for the kiln."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from optimizer.planning.buffers import Buffer
from scenarios.model.case import Case
from sunkiln.render.page import Table, number, rough


def buffer_figures(buffers: Sequence[Buffer]) -> dict[str, Any]:
    """For summary.json, which has the key only where a buffer was weighed."""
    rows = [asdict(each) | {"avoided_cost_per_year": each.avoided_cost_per_year} for each in buffers]
    return {"kiln_buffers": rows} if rows else {}


def held_words(buffers: Sequence[Buffer]) -> str:
    """Such as "30 t of fine_coal". It is empty if no buffer is held."""
    return " and ".join(f"{rough(each.buffer_t)} t of {each.silo}" for each in buffers if each.buffer_t)


def buffer_tables(case: Case, buffers: Sequence[Buffer]) -> list[Table]:
    """A column for each silo: what it holds, what that costs and what it avoids."""
    if not buffers:
        return []
    money = f"({case.currency})"
    rows: dict[str, Callable[[Buffer], str]] = {
        "Buffer above safety stock (t)": lambda b: rough(b.buffer_t),
        "· the most that fits (t)": lambda b: rough(b.largest_t),
        "Kiln stops a year, without it": lambda b: number(b.stops_per_year_without, 1),
        "· with it": lambda b: number(b.stops_per_year, 1),
        f"Cost of one stop {money}": lambda b: rough(b.stop_cost),
        "· a buffer pays above": lambda b: (
            "n/a" if b.break_even_stop_cost is None else rough(b.break_even_stop_cost)
        ),
        f"Stops avoided, a year {money}": lambda b: rough(b.avoided_cost_per_year),
        f"Cost of holding, a year {money}": lambda b: rough(b.holding_cost_per_year),
    }
    caption = (
        "These are estimates from the failure rates and repair times, made before the run. Holding stock leaves the "
        "mills less room, so they start more often and avoid fewer dear hours. `stress` simulates the plant with and "
        "without the buffer, and control.kiln_buffer: false switches it off."
    )
    return [
        Table(
            "Buffer stock for the kiln (estimated)",
            [(label, *map(text, buffers)) for label, text in rows.items()],
            "l" + "r" * len(buffers),
            ("", *(each.silo for each in buffers)),
            caption,
        )
    ]


def buffer_assumptions(case: Case, buffers: Sequence[Buffer]) -> Iterator[str]:
    """A stop that seems nearly free gets no buffer, so the user has to know what it is taken to cost."""
    if buffers and (unpriced := [kiln.name for kiln in case.kilns if not kiln.start_cost]):
        yield (
            f"Without a start_cost for {' and '.join(unpriced)}, a kiln stop costs only electricity, and buffer stock "
            "is weighed against that alone. Put the fuel, the wear and the lost output of a stop into start_cost."
        )
