"""A fixed schedule as a policy."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from optimizer.baselines.store_rule import charging_ceiling_kw, stores_by_rules
from optimizer.planning.fixed_load import Run, fixed_load
from optimizer.planning.levels import add_flows
from optimizer.planning.purchases import orders
from optimizer.planning.targets import SteadyPlan
from optimizer.planning.window import planning_window
from scenarios.arrays import Floats
from scenarios.model.assets import PowerSource, solar_kw
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from scenarios.model.state import PlantState
from sim.policy import Forecast, Plan
from sim.uncertainty.known import known_case


class FixedSchedule:
    """Plays its schedule whatever happens. The schedule is taken to be made for the scenario's given PV output."""

    horizon_steps = 0

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule = case, schedule

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """The whole schedule at once."""
        case, set_points = self.case, dict(self.schedule.set_points)
        runs = {
            name: Run.of(u, u.own(self.schedule.commands[u.machine]), u.state_in(state))
            for name, u in case.units.items()
        }
        load_kw, sources = fixed_load(case, slice(None), case.pv_output_per_kw, runs)
        if unsaid := {s.name: state.stored_kwh[s.name] for s in case.stores if s.column not in set_points}:
            said_kw = sum(set_points[store.column] for store in case.stores if store.name not in unsaid)
            set_points |= self._stores_by_rules(unsaid, load_kw - said_kw, sources)
        set_points = orders_for(case, runs.values(), state) | set_points
        return Plan(self.schedule.commands, set_points, solar_kw(sources), load_kw)

    def _stores_by_rules(
        self, stored_kwh: dict[str, float], load_kw: Floats, sources: Sequence[PowerSource]
    ) -> dict[str, Floats]:
        """Day by day, each looking two days ahead on the prices that are known at its midnight."""
        case, run = self.case, slice(None)
        net_kw = load_kw - case.tariff.merit_order(run, sources).flexible_kw
        ceiling_kw = charging_ceiling_kw(case, run, net_kw, case.hidden_peak_kw(run, solar_kw(sources)))
        edges, stores = (
            case.axis.day_edges.tolist(),
            [store for store in case.stores if store.name in stored_kwh],
        )
        set_points = {store.column: np.zeros(case.axis.steps) for store in stores}
        for day, (begin, end) in enumerate(pairwise(edges)):
            span = slice(begin, edges[min(day + 2, len(edges) - 1)])
            planned = stores_by_rules(case.known_at(begin), span, stored_kwh, net_kw[span], ceiling_kw[span])
            for store in stores:
                set_points[store.column][begin:end] = power_kw = planned[store.column][: end - begin]
                stored_kwh[store.name] += sum(store.gain_kwh(kw, case.axis.step_h) for kw in power_kw)
        return set_points


def orders_for(case: Case, runs: Iterable[Run], state: PlantState) -> dict[str, Floats]:
    """By column, the purchases that keep each silo near its usual level under `runs`, and leave its closing stock."""
    if not case.purchases:
        return {}
    forecast = Forecast(known_case(case), case.pv_output_per_kw, case.demand_t_per_h)
    window = planning_window(state, forecast, SteadyPlan(case).advise(state, forecast))
    levels_t = dict(window.fixed_level_t)
    for run in runs:
        assumed = Run.of(
            run.unit, window.bounds[run.unit.name].may_run & run.unit.is_fixed, run.unit.state_in(state)
        )
        add_flows(levels_t, run.unit, run.throughput() - assumed.throughput(), case.axis.step_h)
    return orders(window, levels_t)
