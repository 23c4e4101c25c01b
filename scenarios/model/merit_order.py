"""The merit order: which source meets the load, cheapest first. The switchboard and every heuristic use this one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Bools, Floats
from scenarios.model.assets import PowerSource


class Flows(NamedTuple):
    """How a load is met. Each array has the shape of that load."""

    import_kw: Floats
    export_kw: Floats
    dumped_kw: Floats
    """Firm power that nothing takes."""
    used_kw: Sequence[Floats]
    """By source, its flexible power that is used on site or exported."""

    def where(self, chosen: Bools, otherwise: "Flows") -> "Flows":
        """These flows in the `chosen` steps, and `otherwise` in the others."""
        import_kw, export_kw, dumped_kw = (
            np.where(chosen, *either) for either in zip(self[:3], otherwise[:3], strict=True)
        )
        used_kw = [np.where(chosen, *either) for either in zip(self.used_kw, otherwise.used_kw, strict=True)]
        return Flows(import_kw, export_kw, dumped_kw, used_kw)


def with_reserve(sources: Sequence[PowerSource]) -> list[PowerSource]:
    """`sources`, less the headroom that generators keep for PV, and the PV that this headroom does not cover.

    PV is cheaper than fuel, so it is used as far as that headroom reaches.
    """
    if not (share := max(source.reserve_share_of_pv for source in sources)):
        return list(sources)
    cheapest_first = sorted(sources, key=lambda source: -source.cost_per_kwh.mean())[::-1]
    keepers = [source for source in cheapest_first if source.reserve_share_of_pv]
    headroom_kw = np.sum([source.flexible_kw for source in keepers], axis=0)
    left_kw, kept_kw = headroom_kw, {}
    for array in (source for source in cheapest_first if source.is_solar):
        kept_kw[array.name] = np.minimum(array.flexible_kw, left_kw / share)
        left_kw = (left_kw - share * kept_kw[array.name]).clip(min=0)
    for source in keepers:  # so the dearest holds back first
        kept_kw[source.name] = np.minimum(source.flexible_kw, left_kw)
        left_kw = left_kw - kept_kw[source.name]
    return [replace(source, flexible_kw=kept_kw.get(source.name, source.flexible_kw)) for source in sources]


@dataclass(frozen=True, eq=False)
class MeritOrder:
    """The sources and the grid over some steps.

    A load is net of firm power and of the stores. Its last axis runs over the steps, so that many loads can be
    priced at once.
    """

    sources: Sequence[PowerSource]
    price_per_kwh: Floats
    export_price_per_kwh: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    arriving_kw: Floats
    credited_per_kwh: Floats
    """Power from elsewhere gives so much of the import this price."""

    def over(self, span: slice) -> "MeritOrder":
        """For those of its steps only."""
        grid = self.price_per_kwh, self.export_price_per_kwh, self.import_limit_kw, self.export_limit_kw
        return MeritOrder(
            [source.over(span) for source in self.sources],
            *(each[span] for each in (*grid, self.arriving_kw, self.credited_per_kwh)),
        )

    @cached_property
    def flexible_kw(self) -> Floats:
        """All that the sources can give on request."""
        return sum((source.flexible_kw for source in self.sources), np.zeros(len(self.price_per_kwh)))

    @cached_property
    def _has_arrivals(self) -> bool:
        return bool(self.arriving_kw.any())

    @cached_property
    def least_per_kwh(self) -> Floats:
        """The price of the cheapest import."""
        return np.minimum(self.price_per_kwh, self.credited_per_kwh)

    @cached_property
    def dear_kw(self) -> Floats:
        """The part of that which costs more than the grid, and so runs only for a limit or a peak."""
        dear = (source.flexible_kw * (source.cost_per_kwh > self.least_per_kwh) for source in self.sources)
        return sum(dear, np.zeros(len(self.price_per_kwh)))

    @cached_property
    def _cheaper_kw(self) -> list[Floats | float]:
        """By source, the flexible power that comes before it. Of equal costs the later source does, so that new
        PV does not count what an existing source already gives.
        """
        return [
            sum(
                other.flexible_kw
                * (np.less_equal if n > place else np.less)(other.cost_per_kwh, own.cost_per_kwh)
                for n, other in enumerate(self.sources)
                if n != place
            )
            for place, own in enumerate(self.sources)
        ]

    def dispatch(
        self, load_kw: Floats, allowance_kw: Floats | float = np.inf, dumpable_kw: Floats | float = np.inf
    ) -> Flows:
        """The cheapest flows. Power crosses the meter in one direction, so importing and exporting are compared.

        The grid displaces dearer sources only up to `allowance_kw`, as more would set a new peak. Of a surplus,
        at most `dumpable_kw` can be dumped: what a store gives beyond the load is exported at any price.
        """
        importing = self._importing(load_kw, np.minimum(allowance_kw, self.import_limit_kw), dumpable_kw)
        if not self.export_limit_kw.any():
            return importing
        exporting = self._exporting(load_kw)
        possible = (load_kw >= -self.export_limit_kw) & (load_kw < self.flexible_kw)
        return exporting.where(possible & (self.cost_of(exporting) <= self.cost_of(importing)), importing)

    def dispatch_at(
        self, used_kw: Mapping[str, Floats], load_kw: Floats, allowance_kw: Floats, dumpable_kw: Floats
    ) -> Flows:
        """The same with the sources in `used_kw` at that flexible power, as far as they can give it."""
        held_kw = [used_kw[s.name].clip(0, s.flexible_kw) if s.name in used_kw else 0.0 for s in self.sources]
        others = [replace(s, flexible_kw=s.flexible_kw * (s.name not in used_kw)) for s in self.sources]
        flows = replace(self, sources=others).dispatch(load_kw - sum(held_kw), allowance_kw, dumpable_kw)
        return flows._replace(used_kw=[kw + held for kw, held in zip(flows.used_kw, held_kw, strict=True)])

    def cost_per_h(self, load_kw: Floats) -> Floats:
        """What it costs to meet `load_kw`, without demand charges."""
        return self.cost_of(self.dispatch(load_kw)) + sum(
            source.standing_cost_per_h for source in self.sources
        )

    def cost_of(self, flows: Flows) -> Floats:
        """Per hour: the energy that is bought from the grid or from sources, less exports."""
        cost = self.price_per_kwh * flows.import_kw - self.export_price_per_kwh * flows.export_kw
        if self._has_arrivals:
            cost += (self.credited_per_kwh - self.price_per_kwh) * np.minimum(
                flows.import_kw, self.arriving_kw
            )
        return cost + sum(s.cost_per_kwh * kw for s, kw in zip(self.sources, flows.used_kw, strict=True))

    def _importing(self, load_kw: Floats, allowance_kw: Floats, dumpable_kw: Floats | float) -> Flows:
        """Sources serve the site only. Firm power beyond the load is exported where that earns anything."""
        used_kw = self._used_kw([load_kw - self._cheaper_import_kw(s, allowance_kw) for s in self.sources])
        surplus_kw = np.maximum(-load_kw, 0.0)
        export_kw = np.where(
            self.export_price_per_kwh >= 0,
            np.minimum(surplus_kw, self.export_limit_kw),
            np.maximum(surplus_kw - dumpable_kw, 0.0),
        )
        return Flows(np.maximum(load_kw - sum(used_kw), 0.0), export_kw, surplus_kw - export_kw, used_kw)

    def _cheaper_import_kw(self, source: PowerSource, allowance_kw: Floats) -> Floats:
        credited_kw: Floats | float = 0.0
        if self._has_arrivals:
            credited_kw = np.minimum(self.arriving_kw, allowance_kw) * (
                source.cost_per_kwh > self.credited_per_kwh
            )
        return np.where(source.cost_per_kwh > self.price_per_kwh, allowance_kw, credited_kw)

    def _exporting(self, load_kw: Floats) -> Flows:
        """Nothing is imported or dumped, and each source that costs less than exports earn fills the line."""
        used_kw = self._used_kw(
            [
                load_kw + self.export_limit_kw * (s.cost_per_kwh <= self.export_price_per_kwh)
                for s in self.sources
            ]
        )
        nothing = np.zeros(load_kw.shape)
        return Flows(nothing, np.maximum(sum(used_kw) - load_kw, 0.0), nothing, used_kw)

    def _used_kw(self, wanted_kw: Sequence[Floats]) -> list[Floats]:
        """Each source gives what the cheaper ones leave of the power that is wanted at its cost."""
        return [
            np.minimum(np.maximum(wanted - cheaper_kw, 0.0), source.flexible_kw)
            for source, wanted, cheaper_kw in zip(self.sources, wanted_kw, self._cheaper_kw, strict=True)
        ]
