"""A fixed schedule as a policy."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from optimizer.baselines.battery_rule import battery_by_rules, charging_ceiling_kw
from optimizer.planning.fixed_load import Run, fixed_load
from scenarios.arrays import Floats
from scenarios.model.assets import PowerSource
from scenarios.model.case import Case
from scenarios.model.schedule import BATTERY_COLUMN, Schedule
from scenarios.model.state import PlantState
from sim.policy import Forecast, Plan


class FixedSchedule:
    """Plays its schedule whatever happens. The schedule is taken to be made for the scenario's given PV output."""

    horizon_steps = 0

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule = case, schedule

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        """The whole schedule at once."""
        case, set_points_kw = self.case, dict(self.schedule.set_points_kw)
        runs = {
            name: Run.of(u, u.own(self.schedule.commands[u.machine]), u.state_in(state))
            for name, u in case.units.items()
        }
        load_kw, sources = fixed_load(case, slice(None), case.pv_output_per_kw, runs)
        if case.battery and BATTERY_COLUMN not in set_points_kw:
            set_points_kw[BATTERY_COLUMN] = self._battery_by_rules(state.battery_kwh, load_kw, sources)
        return Plan(self.schedule.commands, set_points_kw, case.sources[0].flexible_kw, load_kw)

    def _battery_by_rules(self, stored_kwh: float, load_kw: Floats, sources: Sequence[PowerSource]) -> Floats:
        """Day by day, each looking two days ahead on the prices that are known at its midnight."""
        case, run = self.case, slice(None)
        assert case.battery
        net_kw = load_kw - case.tariff.merit_order(run, sources).flexible_kw
        ceiling_kw = charging_ceiling_kw(case, run, net_kw, case.hidden_peak_kw(run, sources[0].flexible_kw))
        edges, days_kw = case.axis.day_edges.tolist(), []
        for day, (begin, end) in enumerate(pairwise(edges)):
            span = slice(begin, edges[min(day + 2, len(edges) - 1)])
            planned_kw = battery_by_rules(
                case.known_at(begin), span, stored_kwh, net_kw[span], ceiling_kw[span]
            )
            days_kw.append(planned_kw[: end - begin])
            stored_kwh += sum(case.battery.gain_kwh(kw, case.axis.step_h) for kw in days_kw[-1])
        return np.concatenate(days_kw)
