"""The baselines: how a competent operator runs the plant without an optimizer.

Every day the operator looks two days ahead and takes the machines one at a time, from the cement mills upstream.
Each gets the cheapest hours that keep its silo in its band: inside its limits throughout, and back at its usual
level by tomorrow night. Minimum times, starts per day, interlocks and the import limit are kept, and the hours of
an announced demand-response event are avoided.

Under `rules`, an hour costs its tariff. Under `solar_rules` it costs what the expected PV leaves to be bought, and
a machine sets a new monthly peak only where the cheaper hours pay for it. Under `peak_rules` the operator also
looks a week ahead, and so can stop the mills in the peak hours of busy days and make that up at the weekend.
That operator gives each product to as few mills as can be, or all work to the leanest, whichever costs less, and
runs a generator to shave the peak where that pays.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.clock import TOLERANCE_KW
from optimizer import tuning
from optimizer.baselines.assignment import ways_to_share
from optimizer.baselines.priority_list import PriorityList
from optimizer.baselines.store_rule import charging_ceiling_kw, stores_by_rules
from optimizer.heuristics.single_unit import cheapest_runs
from optimizer.heuristics.supply_cost import step_cost
from optimizer.planning.peaks import PeakTerms
from optimizer.planning.purchases import orders
from optimizer.planning.shortfall import dearest_per_kwh
from optimizer.planning.window import Window
from scenarios.arrays import Floats, Ints
from scenarios.model.equipment import Unit
from scenarios.model.merit_order import MeritOrder
from scenarios.model.schedule import CURTAIL_COLUMN
from sim.policy import Plan


def plan_by_rules(window: Window, policy: str) -> Plan:
    """Commands over the whole window."""
    case = window.case
    cap_kw, reward = _cap_kw(window), np.zeros(window.steps)
    for event in case.events:
        reward[event.steps_from(window.start)] = event.payment_per_kwh + event.penalty_per_kwh
    peaks = [terms for terms in window.peaks if policy != "rules" and terms.inside.any()]
    lists = [
        PriorityList(window, weights) for weights in ways_to_share(window, plans_week=policy == "peak_rules")
    ]
    for placed in lists:
        for unit in placed.waiting():
            felt = window.merit_order.price_per_kwh if policy == "rules" else _price_under_pv(placed, unit)
            # Sparing fuel is no reason to give up the cheap hours.
            felt, added_kw = _none_free(felt) / case.tariff.heeded.imports, unit.added_kw[1:, None]
            over_cap = placed.import_kw + window.hidden_peak_kw + added_kw > cap_kw + TOLERANCE_KW
            cost = (felt + reward + over_cap * felt.max()) * added_kw * case.axis.step_h
            placed.place(unit, _minding_peaks(placed, unit, cost, peaks))
    placed = min(lists, key=_cost_of_week) if len(lists) > 1 else lists[0]
    generators, load_kw = _generators(placed, peaks if policy == "peak_rules" else ())
    order = window.merit_order_with(generators) if generators else window.merit_order
    set_points = orders(window, placed.levels_t)
    if any(
        not (source.is_solar and source.cost_per_kwh.max() <= 0)
        and (source.cost_per_kwh > order.least_per_kwh).any()
        for source in order.sources
    ):
        set_points[CURTAIL_COLUMN] = _allowance_kw(window, order, load_kw, peaks)
    if case.stores:
        import_kw = load_kw - order.flexible_kw + order.dear_kw * (CURTAIL_COLUMN in set_points)
        highest_kw = charging_ceiling_kw(case, window.span, import_kw, window.hidden_peak_kw)
        ceiling_kw = np.where(reward > 0, 0.0, np.minimum(cap_kw - window.hidden_peak_kw, highest_kw))
        stored_kwh = {
            store.name: kwh for store, kwh in zip(case.stores, window.opening_kwh.tolist(), strict=True)
        }
        set_points |= stores_by_rules(case, window.span, stored_kwh, import_kw, ceiling_kw)
    return window.plan(placed.commands | generators, set_points)


def _raised_to(peaks: Sequence[PeakTerms], import_kw: Floats) -> list[PeakTerms]:
    return [replace(t, paid_kw=float(import_kw[t.inside].max(initial=t.paid_kw))) for t in peaks]


def _demand_charges(peaks: Sequence[PeakTerms]) -> float:
    return sum(t.charge_per_kw * t.paid_kw + t.jump * (t.paid_kw > t.sunk_kw) for t in peaks)


def _start_cost(window: Window, unit: Unit, commands: Ints) -> float:
    on = commands > 0
    return unit.start_cost * int((np.diff(on, prepend=window.bounds[unit.name].state.on) & on).sum())


def _cost_of_week(placed: PriorityList) -> tuple[int, float]:
    """The tonnes by which it misses the silos' goals and limits, and its cost."""
    window = placed.window
    cost = window.merit_order.cost_per_h(placed.load_kw).sum() * window.case.axis.step_h
    cost += _demand_charges(_raised_to(window.peaks, placed.import_kw))
    for unit in window.mills:
        cost += _start_cost(window, unit, placed.commands[unit.name])
    missed_t = sum(
        np.maximum(window.goal_t[silo] - level_t, level_t - window.ceiling_t[silo]).clip(min=0).max()
        for silo, level_t in placed.levels_t.items()
        if silo not in window.can_buy_t
    )
    return round(missed_t), float(cost)


def _generators(placed: PriorityList, peaks: Sequence[PeakTerms]) -> tuple[dict[str, Ints], Floats]:
    """As `_commit_generators`. They also hold `peaks` as low as they can, if that pays."""
    window = placed.window
    plain = _commit_generators(window, placed.load_kw, ())
    if not (peaks and plain[0]):
        return plain

    def cost(option: tuple[dict[str, Ints], Floats]) -> float:
        commands, load_kw = option
        order = window.merit_order_with(commands)
        held = _raised_to(peaks, load_kw - order.flexible_kw + window.hidden_peak_kw)
        return float(step_cost(window, order, load_kw, held, 0.0).sum()) + _demand_charges(held)

    lowest = _raised_to(peaks, placed.import_kw + window.hidden_peak_kw)
    return min(plain, _commit_generators(window, placed.load_kw, lowest), key=cost)


def _commit_generators(
    window: Window, load_kw: Floats, caps: Sequence[PeakTerms]
) -> tuple[dict[str, Ints], Floats]:
    """Their commands, and `load_kw` less their firm power. They run where they are cheaper, or needed under `caps`.

    The dearest is decided first, while the others are still relaxed, so that it runs only where they do not suffice.
    """
    case, steps, committed = window.case, window.steps, dict[str, Ints]()
    over_per_kw = tuning.LIMIT_WEIGHT * dearest_per_kwh(case) * case.axis.step_h
    generators = [unit for unit in window.free if unit.is_generator]
    for unit in sorted(
        generators, key=lambda unit: -case.driven_by(unit)[0].cost_per_kwh[window.span].mean()
    ):
        powers_kw = case.net_powers_kw(unit)
        either = (window.merit_order_with(committed | {unit.name: np.full(steps, k)}) for k in (0, 1))
        off, on = (
            step_cost(window, order, load_kw + powers_kw[k], caps, over_per_kw)
            for k, order in enumerate(either)
        )
        committed[unit.name] = cheapest_runs(
            window, unit, window.bounds[unit.name], (on - off)[None], np.zeros((3, steps)), (0, 0, 0)
        )
        load_kw = load_kw + powers_kw[committed[unit.name]]
    return committed, load_kw


def _price_under_pv(placed: PriorityList, unit: Unit) -> Floats:
    """By step, what a kWh for `unit` costs once the site's own sources are counted."""
    power_kw = unit.power_kw or 1.0
    without, with_it = placed.window.merit_order.cost_per_h(placed.load_kw + np.array([[0], [power_kw]]))
    return np.asarray((with_it - without) / power_kw)


def _allowance_kw(window: Window, order: MeritOrder, load_kw: Floats, peaks: Sequence[PeakTerms]) -> Floats:
    """The import up to which the grid displaces dearer generators: of a few levels, the cheapest with its peak."""
    levels_kw = np.linspace(0, max(load_kw.max(), 0), tuning.ALLOWANCES_TRIED)[:, None]
    flows = order.dispatch(load_kw + 0 * levels_kw, levels_kw)
    cost = order.cost_of(flows).sum(axis=1) * window.case.axis.step_h
    for terms in peaks:
        cost += terms.rise_cost((flows.import_kw * terms.inside).max(axis=1))
    return np.full(window.steps, levels_kw[cost.argmin(), 0])


def _none_free(price: Floats) -> Floats:
    """`price` raised until all of it is positive, which keeps the hours in their order."""
    least = tuning.MIN_PRICE_SHARE * (float(np.abs(price).max()) or 1.0)
    return price + max(least - float(price.min()), 0.0)


def _minding_peaks(placed: PriorityList, unit: Unit, by_point: Floats, peaks: Sequence[PeakTerms]) -> Ints:
    """The cheapest hours, or those that raise the month's peak least if they cost less with the demand charge."""
    cheapest, window = placed.cheapest_runs(unit, by_point), placed.window
    demand_kw, steps = placed.import_kw + window.hidden_peak_kw, np.arange(window.steps)
    rises = [
        terms.inside
        * (
            terms.rise_cost(demand_kw + unit.added_kw[1:, None])
            - terms.rise_cost(demand_kw[terms.inside].max())
        ).clip(min=0)
        for terms in peaks
    ]

    def under(commands: Ints, values: Floats) -> Floats:
        return np.asarray(values[commands - 1, steps] * (commands > 0))

    def charge(commands: Ints) -> float:
        return sum(float(under(commands, rise).max()) for rise in rises)

    def cost(commands: Ints) -> float:
        own = float(under(commands, by_point).sum()) + _start_cost(window, unit, commands) + charge(commands)
        return own - placed.unbought(unit) * float(unit.speeds[commands].sum())

    if not charge(cheapest):
        return cheapest
    # Hours that raise the peak no more than the unit must are as good as any.
    lowest = placed.cheapest_runs(unit, by_point + sum(rises) * window.steps)
    further = sum((rise - under(lowest, rise).max()).clip(min=0) for rise in rises)
    return min(cheapest, placed.cheapest_runs(unit, by_point + further * window.steps), key=cost)


def _cap_kw(window: Window) -> Floats:
    """By step, the import that a weekly plan asks the operator to stay under."""
    cap_kw = np.full(window.steps, np.inf)
    for terms in window.peaks:
        if terms.period in window.peak_cap_kw:
            planned_kw = max(terms.paid_kw, window.peak_cap_kw[terms.period])
            cap_kw[terms.inside] = cap_kw[terms.inside].clip(max=planned_kw)
    return cap_kw
