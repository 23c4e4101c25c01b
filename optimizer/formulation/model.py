"""The formulation, put together and compiled. docs/model.md states it in full."""

from optimizer.formulation.charges import add_charges
from optimizer.formulation.hull import add_combinations
from optimizer.formulation.instance import Instance
from optimizer.formulation.machines import add_machines
from optimizer.formulation.power import add_power
from optimizer.formulation.silos import add_silo
from optimizer.formulation.statement import Statement
from optimizer.formulation.structure import Structure
from optimizer.milp.program import Program, compile_model
from optimizer.milp.terms import Terms
from optimizer.planning.window import Window


def build_model(structure: Structure) -> Statement:
    """Minimise the bill: energy, demand charges, starts and the sources' costs, less revenues."""
    model = Statement(structure)
    add_machines(model)
    for silo in structure.silos:
        add_silo(model, silo)
    add_charges(model, add_power(model, add_combinations(model)))
    return model


class Formulation:
    """For the windows of one plant. It compiles each structure when that is first needed."""

    def __init__(self) -> None:
        self._terms: dict[Structure, Terms[Window]] = {}
        self._programs: dict[Structure, tuple[int, Program[Window]]] = {}
        """The last one of each structure, with its steps."""

    def of(self, window: Window, elastic: bool = False, hull: tuple[str, ...] = ()) -> Instance:
        """The MILP of `window`: with every limit hard or, if `elastic`, with priced shortfalls."""
        structure = Structure.of(window, elastic, hull)
        if structure not in self._terms:
            self._terms[structure] = compile_model(lambda: build_model(structure))
        if structure not in self._programs or self._programs[structure][0] != window.steps:
            self._programs[structure] = window.steps, Program(self._terms[structure], window.steps)
        return Instance(window, self._programs[structure][1])
