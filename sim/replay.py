"""A fixed schedule as a policy."""

import numpy as np

from agents.plant import PlantState
from scenarios.inputs.case import Case
from scenarios.inputs.schedule import Schedule
from sim.battery_rule import battery_by_rules
from sim.freedom import ages
from sim.policy import Forecast, Plan
from sim.rules import charging_ceiling_kw, tier_prices


class Replay:
    """Plays its schedule whatever happens. The schedule is taken to be made for the scenario's given PV output."""

    horizon_steps = 0

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule = case, schedule

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        case, on, battery_kw = self.case, self.schedule.on, self.schedule.battery_kw
        pv_available_kw = case.pv_kw * case.pv_output_per_kw
        if case.battery and battery_kw is None:
            net_kw = case.base_load_kw - pv_available_kw
            for name, machine in sorted(case.machines.items()):
                net_kw += machine.power_kw * on[name] - case.whr_kw(
                    machine, ages(on[name], state.machines[name])
                )
            days = np.split(case.tariff.price_per_kwh, case.axis.day_edges[1:-1])
            tiers = np.concatenate([tier_prices(price) for price in days])
            ceiling_kw = charging_ceiling_kw(case, net_kw, np.full(len(net_kw), np.inf))
            battery_kw = battery_by_rules(
                case.battery, state.battery_kwh, net_kw, tiers, ceiling_kw, case.axis.step_h, True
            )
        return Plan(on, battery_kw=battery_kw, pv_available_kw=pv_available_kw)
