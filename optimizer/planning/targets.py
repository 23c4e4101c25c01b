"""What a short-range policy is told about the time beyond its horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from optimizer import tuning
from scenarios.arrays import Bools, Floats
from scenarios.model.bridging import Stock
from scenarios.model.case import Case
from scenarios.model.charges.meter import Totals
from scenarios.model.equipment import Machine
from scenarios.model.state import PlantState
from sim.policy import Forecast


@dataclass(frozen=True, eq=False)
class Targets:
    """What the long-term plan asks of one window."""

    stopped: Mapping[str, Bools]
    """By machine, its planned stops over the whole run."""
    target_t: Mapping[str, float]
    """By silo, the stock to hold when the window ends."""
    peak_cap_kw: Mapping[int, float] = field(default_factory=dict)
    """By demand period, the peak import that is planned for."""
    worth: Totals | None = None
    """Of the tariff's registers, where the heuristics are to plan at other prices than the merit order's."""


class LongTermPlan(Protocol):
    """Whoever looks beyond the window."""

    def advise(self, state: PlantState, forecast: Forecast) -> Targets:
        """Targets for the window that `forecast` covers."""


class SteadyPlan:
    """No planning: stops keep their usual dates, and stock moves evenly from `usual_t` to `final_t`.

    Only before the blocks of a quota does it rise above that path, as far as it takes to bridge them.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.stopped = {
            name: machine.stopped(case.axis.steps, movable_too=True)
            for name, machine in case.machines.items()
        }
        self._bridges_t = [_bridging_t(case, machine) for machine in case.machines.values() if machine.quotas]

    def advise(self, state: PlantState, forecast: Forecast) -> Targets:
        """The steady path's levels at the end of the window."""
        return Targets(self.stopped, self.target_t(state.step + forecast.steps))

    def target_t(self, end_step: int) -> dict[str, float]:
        """By silo, the steady path's level before that step."""
        done = end_step / self.case.axis.steps
        levels_t = {name: s.usual_t + done * (s.final_t - s.usual_t) for name, s in self.case.silos.items()}
        for bridge_t in self._bridges_t:
            levels_t |= {name: max(levels_t[name], float(t[end_step])) for name, t in bridge_t.items()}
        return levels_t


def _bridging_t(case: Case, machine: Machine) -> dict[str, Floats]:
    """By silo and step, the stock that carries it through the machine's blocks and the heat-up after each."""
    end = max(stop.usual[1] for stop in machine.stops if stop.quota) + machine.heat_up_steps
    return Stock(case, machine).to_bridge_t(end, tuning.EASY_SHARE)
