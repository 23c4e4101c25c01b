"""The baseline: how a competent operator runs the plant without an optimizer.

Every day the operator looks two days ahead and takes the machines one at a time, from the cement mills upstream.
Each gets the hours that keep its silo in its band (inside its limits throughout, and back at its usual level by
tomorrow night): valley tariff first, then flat, and the peak only when stock allows nothing else. Minimum times,
starts per day, interlocks and the import limit are kept. PV and the demand charge play no part. The hours
of an announced demand-response event are avoided like a higher peak.
"""

import numpy as np

from agents.plant import PlantState
from scenarios.arrays import Floats
from scenarios.inputs.case import Case
from sim.battery_rule import battery_by_rules
from sim.board import Board
from sim.freedom import commit_steps
from sim.guide import Guide, SteadyGuide
from sim.outlook import Outlook, look_ahead
from sim.policy import Forecast, Plan

_MIN_PRICE_SHARE = 1e-3


class RulePolicy:
    def __init__(self, case: Case, guide: Guide | None = None) -> None:
        self.case = case
        self.guide = guide or SteadyGuide(case)
        self.day_steps = case.axis.steps_in(24)
        self.horizon_steps = 2 * self.day_steps

    def decide(self, state: PlantState, forecast: Forecast) -> Plan:
        guidance = self.guide.advise(state, state.step + len(forecast.pv_output_per_kw))
        plan = plan_by_rules(self.case, look_ahead(self.case, state, forecast, guidance))
        return plan.first(commit_steps(self.case, state, self.day_steps))


def plan_by_rules(case: Case, outlook: Outlook) -> Plan:
    """Orders over the whole window."""
    board = Board(case, outlook)
    price = tier_prices(case.tariff.price_per_kwh[outlook.window])
    budget_kw, reward = _budget_kw(case, outlook), np.zeros(outlook.steps)
    for event in outlook.events:
        reward[event.steps_from(outlook.start)] = event.payment_per_kwh + event.penalty_per_kwh
    for machine in board.waiting():
        over_budget = board.import_kw + machine.power_kw > budget_kw + 1e-6
        board.place(
            machine, (price + reward + over_budget * price.max()) * machine.power_kw * case.axis.step_h
        )
    if case.battery is None:
        return Plan(board.on)
    ceiling_kw = np.where(reward > 0, 0.0, charging_ceiling_kw(case, board.import_kw, budget_kw))
    battery_kw = battery_by_rules(
        case.battery,
        outlook.battery_kwh,
        board.import_kw,
        price,
        ceiling_kw,
        case.axis.step_h,
        outlook.ends_run,
    )
    return Plan(board.on, battery_kw=battery_kw, pv_available_kw=outlook.pv_available_kw)


def charging_ceiling_kw(case: Case, import_kw: Floats, budget_kw: Floats) -> Floats:
    """Under a demand charge, a battery is not charged over the peak that the machines set."""
    peak_kw = float(import_kw.max()) if case.tariff.demand_periods else np.inf
    return budget_kw.clip(max=min(case.tariff.import_limit_kw, peak_kw))


def tier_prices(price: Floats) -> Floats:
    """Prices as an operator sees them: valley, flat and peak, each a third of the hours, and none free."""
    ordered = np.sort(price)
    middle_rank = (np.searchsorted(ordered, price, "left") + np.searchsorted(ordered, price, "right")) / 2
    tier = (3 * middle_rank / len(price)).astype(int)
    means = np.bincount(tier, price) / np.bincount(tier).clip(min=1)
    return np.asarray(means[tier].clip(min=_MIN_PRICE_SHARE * (float(np.abs(price).max()) or 1.0)))


def _budget_kw(case: Case, outlook: Outlook) -> Floats:
    """By step, the import that a weekly plan asks the operator to stay under."""
    budget_kw = np.full(outlook.steps, np.inf)
    steps = outlook.start + np.arange(outlook.steps)
    for number, planned_kw in outlook.peak_budget_kw.items():
        inside = np.isin(steps, case.tariff.demand_periods[number].steps)
        budget_kw[inside] = budget_kw[inside].clip(max=max(planned_kw, outlook.peaks_kw[number]))
    return budget_kw
