"""The site's switchboard."""

from collections.abc import Sequence

import numpy as np
from simpy.events import ProcessGenerator

from agents.clock import TOLERANCE_KW, Clock, Phase
from agents.machine import MachineAgent
from agents.meter import MeterAgent
from agents.source import SourceAgent
from agents.store import StoreAgent
from scenarios.arrays import Floats
from scenarios.model.assets import solar_kw
from scenarios.model.case import Case
from scenarios.model.charges.events import shedding_allowance_kw
from scenarios.model.merit_order import Flows, MeritOrder, with_reserve
from scenarios.model.state import PlantState
from scenarios.model.tariff import Heeded

_SAME_KW = 1e-3
"""A solver's plan, or one that was read from a file, is exact to about this."""


class Switchboard:
    """Meets the load as planned, or else by the merit order.

    It notes the load in every step. The flows change nothing in the plant, so they are worked out for many steps at
    once, whenever the meter is read.
    """

    def __init__(
        self,
        clock: Clock,
        case: Case,
        opening: PlantState,
        machines: Sequence[MachineAgent],
        sources: Sequence[SourceAgent],
    ) -> None:
        self.clock, self.case, self.machines, self.sources = clock, case, machines, sources
        self._firm = [source for source in sources if source.spec.firm_kw]
        self._keeps_reserve = any(source.spec.reserve_share_of_pv for source in sources)
        self._base_load_kw = clock.series(case.base_load_kw)
        self._solar_kw = solar_kw([source.spec for source in sources])
        self._hidden_peak_kw = case.hidden_peak_kw(slice(None), self._solar_kw)
        self.meter = MeterAgent(case, opening)
        self.stores = [StoreAgent(clock, store, opening.stored_kwh[store.name]) for store in case.stores]
        self.curtail_up_to_kw = np.full(clock.steps, np.nan)
        """By step, the import that the policy expects to pay a demand charge on anyway. NaN if it does not say."""
        self.set_points_kw: dict[str, Floats] = {}
        """By source and step, the output that is planned."""
        self.planned_load_kw, self.planned_solar_kw = np.full(clock.steps, np.nan), self._solar_kw.copy()
        """What those set-points are meant for: the load less firm power, and the PV available."""
        self.followed_set_points = False
        """Whether they have changed any flow from the merit order at the tariff's own prices."""
        self._read_until = 0

        self.load_kw = clock.series()
        self._net_load_kw = clock.series()
        self.import_kw, self.export_kw, self.dumped_kw, self.unserved_kw = np.zeros((4, clock.steps))
        self.used_kw = {source.spec.name: np.zeros(clock.steps) for source in sources}
        """By source, its flexible power that was used."""
        clock.env.process(self._note_loads())
        if self.stores:
            clock.env.process(self._balance())

    def net_load_kw(self, step: int) -> float:
        """The load less firm power, once the machines have moved."""
        self.load_kw[step] = self._base_load_kw[step] + sum([machine.power_kw for machine in self.machines])
        return self.load_kw[step] - sum(
            [source.spec.firm_kw * source.activity[step] for source in self._firm]
        )

    def expected_import_kw(self, step: int) -> float:
        """The least import in this step if the machines follow their commands, with all that the site can give."""
        activity = [source.expected_activity() for source in self.sources]
        load_kw = self._base_load_kw[step] + sum(machine.expected()[0] for machine in self.machines)
        firm_kw = sum(
            source.spec.firm_kw * share for source, share in zip(self.sources, activity, strict=True)
        )
        return (
            load_kw
            - firm_kw
            - self._flexible_kw(step, activity)
            - sum(store.most_kw for store in self.stores)
        )

    def expected_demand_kw(self, step: int) -> float:
        """The same in the meter's highest demand window."""
        return self.expected_import_kw(step) + float(self._hidden_peak_kw[step])

    def _flexible_kw(self, step: int, activity: Sequence[float]) -> float:
        offers = zip((source.spec for source in self.sources), activity, strict=True)
        if not self._keeps_reserve:
            return float(sum(spec.flexible_kw[step] * share for spec, share in offers))
        now = [spec.over(slice(step, step + 1)).driven(np.array([share])) for spec, share in offers]
        return float(sum(source.flexible_kw[0] for source in with_reserve(now)))

    def _short_kw(self, step: int) -> float:
        """What a grid that cannot pass its limit leaves to the stores."""
        if not self.case.tariff.limit_trips:
            return -np.inf
        flexible_kw = self._flexible_kw(step, [source.activity[step] for source in self.sources])
        return float(self.net_load_kw(step) - flexible_kw - self.case.tariff.import_limit_kw[step])

    def _balance(self) -> ProcessGenerator:
        """The stores follow their set-points. In turn, they make up for PV that is not as planned."""
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.BALANCE)
            later_kw = sum(store.set_points_kw[step] for store in self.stores)
            outlet_kw = self.net_load_kw(step) + float(self.case.tariff.export_limits_kw[step])
            owed_kw, short_kw = self._correction_kw(step, outlet_kw - later_kw), self._short_kw(step)
            for store in self.stores:
                wanted_kw, later_kw = (
                    store.set_points_kw[step] + owed_kw,
                    later_kw - store.set_points_kw[step],
                )
                given_kw = store.give(
                    wanted_kw, outlet_kw - min(later_kw, 0.0), short_kw - max(later_kw, 0.0)
                )
                owed_kw, outlet_kw, short_kw = wanted_kw - given_kw, outlet_kw - given_kw, short_kw - given_kw

    def _correction_kw(self, step: int, outlet_kw: float) -> float:
        """What keeps the meter where it was planned. PV that was to be curtailed is not missed."""
        tariff, planned_kw = self.case.tariff, float(self.planned_solar_kw[step])
        if tariff.price_per_kwh[step] + tariff.curtailment_penalty_per_kwh < 0:
            return 0.0
        missing_kw, spare_kw = planned_kw - float(self._solar_kw[step]), max(planned_kw - outlet_kw, 0.0)
        return max(missing_kw - spare_kw, 0.0) if missing_kw > 0 else missing_kw

    def _note_loads(self) -> ProcessGenerator:
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.BOOK)
            self._net_load_kw[step] = self.net_load_kw(step)

    def read_meter(self, until: int) -> None:
        """Work out the flows and the peaks of all steps before `until`."""
        span, self._read_until = slice(self._read_until, until), until
        if span.start == span.stop:
            return
        offers = [source.spec.over(span).driven(np.array(source.activity[span])) for source in self.sources]
        order, net_kw = self.case.tariff.merit_order(span, offers), np.array(self._net_load_kw[span])
        load_kw = net_kw - sum(np.array(store.power_kw[span]) for store in self.stores)
        flows = self._flows(span, order, net_kw, load_kw)
        if self.case.tariff.limit_trips:
            self.unserved_kw[span] = (flows.import_kw - order.import_limit_kw).clip(min=0)
            flows = flows._replace(import_kw=flows.import_kw - self.unserved_kw[span])
            load_kw = load_kw - self.unserved_kw[span]
        self.import_kw[span], self.export_kw[span], self.dumped_kw[span], used_kw = flows
        for source, power_kw in zip(order.sources, used_kw, strict=True):
            self.used_kw[source.name][span] = power_kw
        demand_kw = np.maximum(flows.import_kw, load_kw - order.flexible_kw + self._hidden_peak_kw[span])
        self.meter.record(span, flows.import_kw, flows.export_kw, demand_kw)

    def _flows(self, span: slice, order: MeritOrder, net_kw: Floats, load_kw: Floats) -> Flows:
        """Set-points hold in each step whose load and PV are as planned. Ties are left to the merit order."""
        allowance_kw, dumpable_kw = self._allowance_kw(span, order, load_kw), np.maximum(-net_kw, 0.0)
        by_merit = order.dispatch(load_kw, allowance_kw, dumpable_kw)
        used_kw = {
            source.spec.name: self.set_points_kw[source.spec.name][span]
            - source.spec.firm_kw * np.array(source.activity[span])
            for source in self.sources
            if source.spec.name in self.set_points_kw
        }
        self.followed_set_points |= self.case.tariff.heeded != Heeded()
        if not used_kw:
            return by_merit
        planned = order.dispatch_at(used_kw, load_kw, allowance_kw, dumpable_kw)
        as_planned = (np.abs(net_kw - self.planned_load_kw[span]) < _SAME_KW) & (
            np.abs(self._solar_kw[span] - self.planned_solar_kw[span]) < _SAME_KW
        )
        possible = (
            (planned.dumped_kw <= dumpable_kw + TOLERANCE_KW)
            & (planned.export_kw <= order.export_limit_kw + TOLERANCE_KW)
            & (planned.import_kw <= np.maximum(order.import_limit_kw, by_merit.import_kw) + TOLERANCE_KW)
        )
        costs = zip(order.sources, planned.used_kw, by_merit.used_kw, strict=True)
        more_fuel = sum(source.cost_per_kwh * (kw - otherwise_kw) for source, kw, otherwise_kw in costs)
        more_revenue = order.export_price_per_kwh * (planned.export_kw - by_merit.export_kw)
        differs = (np.abs(planned.import_kw - by_merit.import_kw) > _SAME_KW) | (
            np.abs(more_fuel) + np.abs(more_revenue) > _SAME_KW * np.abs(order.price_per_kwh).max()
        )
        self.followed_set_points |= bool((follows := as_planned & possible & differs).any())
        return planned.where(follows, by_merit)

    def _allowance_kw(self, span: slice, order: MeritOrder, load_kw: Floats) -> Floats:
        """By step, the import that sets no peak beyond the plan's, and loses no payment that is worth its fuel."""
        allowance_kw = np.full(len(load_kw), np.inf)
        if not order.dear_kw.any():
            return allowance_kw
        unfuelled_kw = sum(
            s.flexible_kw * (s.cost_per_kwh <= order.least_per_kwh.clip(min=0)) for s in order.sources
        )
        planned_kw = self.curtail_up_to_kw[span]
        np.copyto(planned_kw, (load_kw - unfuelled_kw).clip(min=0), where=np.isnan(planned_kw))
        events, meter = self.case.events, self.meter
        demand_kw = order.dispatch(
            load_kw, shedding_allowance_kw(events, span.start, order, load_kw, planned_kw)
        ).import_kw
        demand_kw = np.maximum(demand_kw, load_kw - order.flexible_kw + self._hidden_peak_kw[span])
        for number, steps_in in meter.periods_in(span):
            so_far_kw = np.maximum.accumulate(np.append(meter.peaks_kw[number], demand_kw[steps_in]))[:-1]
            # Where the meter averages several steps, only the plan knows what the others leave for this one.
            paid_kw = np.maximum(so_far_kw * (self.case.steps_per_demand_window == 1), planned_kw[steps_in])
            allowance_kw[steps_in] = np.minimum(allowance_kw[steps_in], paid_kw)
        return shedding_allowance_kw(events, span.start, order, load_kw, allowance_kw)
