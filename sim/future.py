"""What really happens in one run, and what can be foreseen of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scenarios.arrays import Floats, Span
from scenarios.model.case import Case
from sim.policy import Forecast, KnownCase

Forecaster = Callable[[slice], Floats]
"""Gives what is expected of a window of steps, at its start."""


@dataclass(frozen=True, eq=False)
class Future:
    """Actual weather, orders and outages. A series without a forecaster is foreseen exactly."""

    pv_output_per_kw: Floats
    demand_t_per_h: Mapping[str, Floats]
    outages: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    """By machine: the step of each failure, and the first step after its repair."""
    pv_forecaster: Forecaster | None = None
    demand_forecasters: Mapping[str, Forecaster] = field(default_factory=dict)
    notice_steps: frozenset[int] = frozenset()
    """When rush orders are announced."""
    grid_outages: Sequence[Span] = ()
    base_load_kw: Floats | None = None
    """Where it is another than the case's, which plans expect."""

    @staticmethod
    def as_given(case: Case) -> "Future":
        """The future in which the scenario's series come true and nothing breaks."""
        return Future(case.pv_output_per_kw, case.demand_t_per_h)

    def forecast(self, case: KnownCase, step: int, steps: int) -> Forecast:
        """What can be known in `step` of the `steps` from there."""
        window = slice(step, step + steps)
        known, spec = case.known_at(step), case.uncertainty.grid_outages
        if spec and any(begin <= step < end for begin, end in self.grid_outages):
            # An outage is expected to last its mean time from now, however long it has lasted.
            known = replace(
                known, tariff=known.tariff.without_grid([(step, step + case.axis.steps_in(spec.mttr_h))])
            )
        return Forecast(
            known,
            (self.pv_forecaster or self.pv_output_per_kw.__getitem__)(window),
            {
                silo: self.demand_forecasters.get(silo, rate.__getitem__)(window)
                for silo, rate in self.demand_t_per_h.items()
            },
        )
