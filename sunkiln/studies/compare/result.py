"""The result of `compare`, and its page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.schema.scenario import Scenario
from sunkiln.render.page import Chart, Page, Table, counted, exact, number, percent
from sunkiln.studies.base import Result
from sunkiln.studies.compare.sides import Side, side_of

_FIGURES = {
    "tonnes.delivered": "Delivered (t)",
    "tonnes.unmet": "Unmet (t)",
    "energy.import_kwh": "Import (kWh)",
    "energy.peak_demand_kw": "Peak (kW)",
    "energy.pv_on_site_kwh": "PV used on site (kWh)",
    "violations": "Violations",
    "sizing.best.pv_kw": "Best PV (kW)",
    "sizing.best.investment": "Investment",
    "sizing.best.life_cycle_cost": "Life-cycle cost",
    "sizing.best.npv": "NPV as given",
    "sizing.expected.npv": "NPV to expect",
    "stress.cost.mean": "Mean cost",
    "stress.cost.p95": "Cost in the worst future of twenty",
    "backtest.metered_cost": "Metered cost",
    "backtest.saving.amount": "Saving against the meter",
}
_COSTS = {
    "cost.total": "cost",
    "sizing.best.life_cycle_cost": "life-cycle cost",
    "stress.cost.mean": "mean cost",
    "backtest.metered_cost": "metered cost",
}
_SAME = 1e-6
"""Series are saved with nine decimals."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareResult(Result):
    """Two scenarios or results side by side. A difference is the second less the first."""

    _first: Side
    _second: Side
    _command = "compare"

    @property
    def input_changes(self) -> pd.DataFrame:
        """Each key and each series that differs. A key that one side leaves out is empty there."""
        return pd.DataFrame(_input_changes(self._first, self._second), columns=["key", "first", "second"])

    @property
    def figures(self) -> pd.DataFrame:
        """The cost by part and the other main figures, as far as both sides have them."""
        sides = self._first, self._second
        first, second = (side.summary.get("cost") for side in sides)
        lines = first | second if isinstance(first, dict) and isinstance(second, dict) else {}
        rows: list[tuple[Any, ...]] = [
            (f"cost.{key}", *(side.figure(f"cost.{key}") or 0.0 for side in sides)) for key in lines
        ]
        rows = [row for row in rows if any(row[1:]) or row[0] == "cost.total"]
        rows += [(key, *(side.figure(key) for side in sides)) for key in _FIGURES]
        table = pd.DataFrame(rows, columns=["key", "first", "second"]).dropna().reset_index(drop=True)
        return table.assign(difference=table["second"] - table["first"])

    @property
    def cost_difference(self) -> float | None:
        """At equal deliveries and closing stock, valued as the first values them. None unless both are like runs."""
        sides = self._first, self._second
        prices = [
            side.series["price_per_kwh"].mean()
            for side in sides
            if side.series is not None and "price_per_kwh" in side.series
        ]
        totals = [total for side in sides if (total := side.figure("cost.total")) is not None]
        if len(prices + totals) < 2 * len(sides) or any(_unlike(*sides)):
            return None
        scale = prices[0] / prices[1] if min(prices) > 0 else 1.0
        return (
            totals[1]
            + _owed(self._second, self._first, scale)
            - totals[0]
            - _owed(self._first, self._first, 1.0)
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {"input_changes": self.input_changes, "figures": self.figures}

    def _figures(self) -> dict[str, Any]:
        compare = {name: table.to_dict("records") for name, table in self.tables.items()}
        labels = {"first": self._first.label, "second": self._second.label}
        return {"compare": labels | compare | {"cost_difference": self.cost_difference}}

    def _page(self) -> Page:
        labels, changes = (self._first.label, self._second.label), self.input_changes
        rows = [(_title(key), *map(number, values)) for key, *values in self.figures.itertuples(index=False)]
        tables = [Table("Figures", rows, "lrrr", ("", *labels, "Difference"))] if rows else []
        if len(changes):
            tables.append(
                Table("Inputs that differ", changes.to_numpy().tolist(), "lll", ("", *labels), "", 20)
            )
        answer = f"They differ in {counted(len(changes), 'input')}.{self._cost_words()}"
        return Page("Comparison", " and ".join(labels), answer, tables, self.warnings, self.assumptions)

    def _cost_words(self) -> str:
        shared, money = self.figures.set_index("key"), self._second.summary.get("currency")
        key = next((key for key in _COSTS if key in shared.index), None)
        if key is None or money != self._first.summary.get("currency"):
            return ""
        first, _, more = shared.loc[[key]].to_numpy()[0]
        if not round(more):
            return f" Their {_COSTS[key]} is the same."
        share = f" ({percent(abs(more) / first)})" if first > 0 else ""
        words = (
            f" The {_COSTS[key]} of {self._second.label} is {number(abs(more))} {money}{share} {_side(more)}."
        )
        if (fair := self.cost_difference) is not None and round(fair) != round(more):
            words += f" At equal deliveries and closing stock, it is about {number(abs(fair))} {_side(fair)}."
        return words

    def _evidence(self) -> Sequence[Table | Chart]:
        return ()


def compare_sides(first: Scenario | Path, second: Scenario | Path) -> CompareResult:
    """A scenario is run, and a folder of results is read."""
    one, two = side_of(first), side_of(second)
    keyless = [
        f"{side.label} was saved without its scenario's keys, so only its series are compared."
        for side in (one, two)
        if side.keys is None
    ]
    own = [f"{side.label}: {text}" for side in (one, two) for text in side.summary.get("warnings", ())]
    return CompareResult(
        warnings=(*_unlike(one, two), *keyless, *own),
        assumptions=(),
        _inputs=(*one.files, *two.files),
        _first=one,
        _second=two,
    )


def _side(more: float) -> str:
    return "higher" if more > 0 else "lower"


def _title(key: str) -> str:
    return _FIGURES.get(key) or (
        "Cost" if key == "cost.total" else f"· {key[5:].replace('_', ' ').capitalize()}"
    )


def _unlike(one: Side, two: Side) -> Iterator[str]:
    """Reasons why the difference in cost is no saving."""
    if len(commands := {side.summary["command"] for side in (one, two)}) > 1:
        yield f"One is a result of {' and the other of '.join(sorted(commands))}, so few figures can be compared."
    if one.summary.get("currency") != two.summary.get("currency"):
        yield "Their currencies differ, and nothing is converted."
    ordered_t = [side.figure("tonnes.demand") or 0.0 for side in (one, two)]
    if one.figure("time.days") != two.figure("time.days") or abs(ordered_t[0] - ordered_t[1]) > 1:
        yield "They differ in length or in the tonnes ordered, so the difference in cost is no saving."


def _owed(side: Side, valuer: Side, scale: float) -> float:
    """What it would cost more had it served all orders and left its stock as it began, at the values of `valuer`.

    Results of earlier releases hold only their own sums, which `scale` brings to the valuer's mean price.
    """
    stock, worth = (each.summary.get("stock", {}) for each in (side, valuer))
    lost = side.figure("stock.lost_margin") or 0.0
    if not ("worth_per_t" in stock and "worth_per_t" in worth):
        bought = (
            1.0 if side.figure("cost.bought_material") is not None else scale
        )  # its price outweighs the power's
        return (
            bought * ((side.figure("stock.worth_unmet") or 0.0) - (side.figure("stock.worth_gained") or 0.0))
            + lost
        )
    per_t = stock["worth_per_t"] | worth["worth_per_t"]
    owed = sum(
        per_t[silo] * (stock["unmet_t"][silo] - change_t) for silo, change_t in stock["change_t"].items()
    )
    return float(owed - worth["worth_per_kwh"] * stock["charged_kwh"] + lost)


def _input_changes(one: Side, two: Side) -> Iterator[tuple[str, str, str]]:
    if one.keys is not None and two.keys is not None:
        for key in {**one.keys, **two.keys}:
            if one.keys.get(key) != two.keys.get(key) and key != "name":
                yield key, _words(one.keys.get(key)), _words(two.keys.get(key))
    if one.series is not None and two.series is not None:
        for column in one.series.columns.intersection(two.series.columns):
            first, second = one.series[column].to_numpy(), two.series[column].to_numpy()
            if len(first) != len(second) or not np.allclose(first, second, rtol=0, atol=_SAME):
                yield (
                    f"{column}, by step",
                    f"{first.mean():,.6g} on average",
                    f"{second.mean():,.6g} on average",
                )


def _words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_words, value))
    if isinstance(value, bool):
        return str(value).lower()
    return exact(value) if isinstance(value, int | float) else "" if value is None else str(value)
