"""The grid's bill while it is being stated. Each kind of charge has a block that adds its lines.

The objective holds what a window adds to the bill: bill(so far + window + planned rest) − bill(so far + planned rest).
The second term is a constant, for which the billing code is asked. Nothing else is shared with that code.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.power import Exchange
from optimizer.formulation.statement import Statement
from optimizer.milp.model import Label, Pyomo
from optimizer.planning.window import Window
from scenarios.model.charges.base import Charge

AnyCharge = TypeVar("AnyCharge", bound=Charge)
_BLOCKS: dict[type[Charge], Callable[["Bill", Any], None]] = {}


def states_charge(
    kind: type[AnyCharge],
) -> Callable[[Callable[["Bill", AnyCharge], None]], Callable[["Bill", AnyCharge], None]]:
    """Register the block of that kind of charge, and of its subclasses."""

    def register(block: Callable[["Bill", AnyCharge], None]) -> Callable[["Bill", AnyCharge], None]:
        _BLOCKS[kind] = block
        return block

    return register


class Bill:
    """A month is given by its place in the run."""

    def __init__(self, model: Statement, flows: Exchange) -> None:
        self.model, self.flows, self.tariff = model, flows, model.case.tariff
        self.months = model.structure.months
        """Those that the window touches. A linear tariff needs none."""
        self.added: dict[tuple[str, int], Pyomo] = defaultdict(int)
        """By line and month, what the window adds."""
        self.flows_kw = {"import": flows.import_kw, "export": flows.export_kw}
        """What registers count. The block of power from elsewhere adds its own."""
        self._place = 0
        self._totals: dict[tuple[str, int], Pyomo] = {}

    def add_charges(self) -> None:
        """The block of each."""
        for place, charge in enumerate(self.tariff.charges):
            self._place = place
            block = next((_BLOCKS[kind] for kind in type(charge).__mro__ if kind in _BLOCKS), None)
            if block is None:
                raise NotImplementedError(f"{type(charge).__name__} has no block in the formulation.")
            block(self, charge)

    def own_peaks(self) -> list[int]:
        """The places among the window's peaks of those that belong to the charge being stated."""
        return [k for k, shape in enumerate(self.model.structure.peaks) if shape.charge == self._place]

    def flow(self, register: str, month: int | None = None) -> Pyomo:
        """What step t adds to a register, if it lies in `month`."""

        def weight(flow: str) -> Pyomo:
            def read(window: Window) -> Any:
                tariff = window.case.tariff
                counts = month is None or tariff.months.of_step[window.span] == month
                return (
                    dict(tariff.registers[register].weights())[flow][window.span]
                    * counts
                    * window.case.axis.step_h
                )

            return self.model.by_step(register, read)

        return sum(
            weight(flow) * self.flows_kw[flow] for flow, _ in self.tariff.registers[register].weights()
        )

    def total(self, register: str, month: int) -> Pyomo:
        """total = outside + Σ flow[t], over the steps of the month

        What lies outside the window is a variable that is fixed, so that its reduced cost gives the register's worth.
        """
        if (at := (register, month)) not in self._totals:
            model, outside = self.model, self.model.scalar("outside", *at)
            model.require(
                "outside", at, outside == model.value("outside", lambda w: w.outside.total(register)[month])
            )
            self._totals[at] = outside + model.sum_over_steps(("total", *at), self.flow(*at))
        return self._totals[at]

    def charge(self, key: str, month: int, amount: Pyomo) -> None:
        """The whole month's amount of the charge being stated, on that line."""
        place = self._place

        def without_window(window: Window) -> float:
            return float(dict(window.case.tariff.charges[place].lines(window.outside))[key][month])

        added = amount - self.model.value("without_window", without_window)
        self.added[key, month] += added
        self.model.add_cost(added)

    def most_kwh(self, register: str, month: int) -> Callable[[Window], float]:
        """Reads how far from 0 a register of energy can get."""

        def read(window: Window) -> float:
            most_kw = window.most_import_kw.max() + window.most_export_kw.max()
            return float(abs(window.outside.total(register)[month]) + most_kw * window.hours)

        return read

    def largest(
        self, label: Label, terms: Sequence[Pyomo], apart: Callable[[Window], float] | None = None
    ) -> Pyomo:
        """A variable that is at least each of `terms`, and so equals the largest if the bill rises with it.

        If the bill falls with it, binary variables choose the term, and `apart` must read the most by which two differ.
        """
        if len(terms) == 1:
            return terms[0]
        model, (rule, *index) = self.model, label
        result = model.scalar(*label)
        if apart is None:
            for number, term in enumerate(terms):
                model.require(str(rule), (*index, number), result >= term)
            return result
        most = model.value("apart", apart)
        chosen = [model.scalar("chosen", *label, number, within=pyo.Binary) for number in range(len(terms))]
        model.require(str(rule), tuple(index), pyo.quicksum(chosen) == 1)
        for number, (term, is_chosen) in enumerate(zip(terms, chosen, strict=True)):
            model.require(str(rule), (*index, number), result <= term + most * (1 - is_chosen))
        return result

    def smallest(
        self, label: Label, terms: Sequence[Pyomo], apart: Callable[[Window], float] | None = None
    ) -> Pyomo:
        """The mirror image: it needs `apart` if the bill rises with it."""
        return -self.largest(label, [-term for term in terms], apart)

    def most_money(self, window: Window) -> float:
        """More than any register of money, or any line, can hold in a month."""
        prices = np.abs(window.case.tariff.prices).max()
        lines = np.abs(list(window.case.tariff.charged(window.outside).values())).sum()
        most_kw = window.most_import_kw.max() + window.most_export_kw.max()
        return float(2 * (lines + prices * most_kw * window.hours))
