"""The weekly model. m is a unit, s a silo, b a stage, c a load block, q a combination and k a demand period.

It counts hours and knows no minimum times or delays, and no starts but those after a quota's blocks. Its plan is
advice to the monthly plan.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pyomo.environ as pyo

from optimizer import tuning
from optimizer.formulation.charges import add_billed_demand
from optimizer.milp.model import UNBOUNDED, Model, Pyomo
from optimizer.planning.peaks import ratchets
from optimizer.planning.shortfall import ShortfallPrices, shortfall_prices
from optimizer.weekly.combinations import Combinations
from optimizer.weekly.data import InitialConditions, Parameters
from optimizer.weekly.layout import Layout
from optimizer.weekly.quotas import (
    above_restarts,
    add_heat_up_stock,
    add_quota_days,
    add_restarts,
    lost_in_heat_up_t,
    quota_days_at,
)
from optimizer.weekly.stock import comfortable_t, is_small, steady_t
from scenarios.arrays import Floats
from scenarios.model.assets import Store, pooled
from scenarios.model.equipment import Silo, Unit

Prices = Mapping[str, ShortfallPrices]


class WeeklyModel(Model[Parameters]):
    """With the sets and the parameters that several rules share."""

    def __init__(self, layout: Layout, combinations: Combinations) -> None:
        super().__init__()
        self.layout, self.case, self.silos = layout, layout.case, sorted(layout.case.silos)
        self.stages, self.blocks = range(len(layout.edges) - 1), range(len(layout.stage))
        self.combinations = range(len(combinations.load_kw))
        self.blocks_of = [np.flatnonzero(layout.stage == b).tolist() for b in self.stages]
        self.place = {unit.name: number for number, unit in enumerate(layout.planned)}
        self.hours = self.parameter("hours", len(self.blocks), lambda data: data.initial.hours)
        self.caution = self.parameter("caution", 1, lambda data: data.is_cautious)[0]
        self.able_h = self.parameter(
            "able_h",
            (len(self.place), len(self.blocks)),
            # A reader outlives the compilation, so one that held `self` would keep all of Pyomo's objects alive.
            lambda data: np.reshape(
                [data.initial.by_block(layout.able[unit.name]) for unit in layout.planned],
                (-1, len(layout.stage)),
            ),
        )

    def of_silos(
        self, name: str, silos: list[str], size: int, read: Callable[[InitialConditions, Silo], Floats]
    ) -> dict[str, Pyomo]:
        """For each silo, a parameter of `size` entries."""

        def reader(silo: Silo) -> Callable[[Parameters], Floats]:
            return lambda data: read(data.initial, silo)

        return {silo: self.parameter(name, size, reader(self.case.silos[silo])) for silo in silos}

    def flow_t(self, silo: str, blocks: list[int]) -> Pyomo:
        """What the planned units and its purchase add to it in those load blocks."""
        flows = [(m, rate) for m in self.layout.planned for name, rate, _ in m.flows_t_per_h if name == silo]
        bought_t = (self.var.bought_t[silo, c] for c in blocks if silo in self.case.purchases)
        return pyo.quicksum(bought_t) + pyo.quicksum(
            rate * self.weighted_h(unit, unit.speeds, c) for unit, rate in flows for c in blocks
        )

    def weighted_h(self, unit: Unit, by_command: Floats, block: int) -> Pyomo:
        """Its hours in a load block, those at each operating point times that point's entry of `by_command`."""
        own, *modes = by_command[1:].tolist()
        in_modes = (
            (each - own) * self.var.mode_h[unit.name, mode, block] for mode, each in enumerate(modes, start=2)
        )
        return own * self.var.run_h[unit.name, block] + pyo.quicksum(in_modes)

    def net_kwh(self, unit: Unit, block: int) -> Pyomo:
        """What it adds to the load in a load block, less the firm power that it drives."""
        return self.weighted_h(unit, self.case.net_powers_kw(unit), block)


def build_model(layout: Layout, combinations: Combinations) -> WeeklyModel:
    """Minimise energy and demand charges, less export revenue, plus the prices of strain and shortfall."""
    model, case = WeeklyModel(layout, combinations), layout.case
    model.var.run_h = pyo.Var(list(model.place), model.blocks, within=pyo.NonNegativeReals)
    # A safety stock is judged once a day here, so the ranks are spaced by days and not by hours.
    prices = shortfall_prices(case, (layout.end - layout.start) * case.axis.step_h / 24)
    prices = above_restarts(prices, layout)
    modes = [(unit.name, mode) for unit in layout.planned for mode in range(2, len(unit.points) + 1)]
    model.var.mode_h = pyo.Var(modes, model.blocks, within=pyo.NonNegativeReals)
    add_purchases(model)
    add_quota_days(model, layout)
    add_stop_choice(model)
    add_restarts(model, layout)
    add_run_hours(model)
    add_mode_hours(model)
    add_one_product_at_a_time(model)
    add_spare_hours(model, prices)
    add_stock_balance(model, prices)
    add_stock_limits(model, prices)
    add_heat_up_stock(model, layout)
    add_small_silos(model, prices)
    add_combinations(model, combinations)
    if case.stores:
        add_stores(model, pooled(case.stores))
    add_peaks(model)
    return model


def add_purchases(model: WeeklyModel) -> None:
    """bought[s,c] ≤ what can be delivered in c, at its price"""
    purchases, step_h = model.case.purchases, model.case.axis.step_h
    model.var.bought_t = pyo.Var(list(purchases), model.blocks, within=pyo.NonNegativeReals)
    rates = [purchase.most_t(step_h, model.layout.span) / step_h for purchase in purchases.values()]
    shape = len(purchases), len(model.blocks)
    most_t = model.parameter(
        "can_buy_t", shape, lambda data: np.reshape([*map(data.initial.by_block, rates)], shape)
    )
    model.upper_bounds.append((model.var.bought_t, most_t))
    model.add_cost(
        *(each.price_per_t * model.var.bought_t[s, c] for s, each in purchases.items() for c in model.blocks)
    )


def add_stop_choice(model: WeeklyModel) -> None:
    """Σ begin[stop, option] = 1, and stopped[m,b] = Σ begin of m's options that cover b + its quota's off[b] ≤ 1"""
    var, stops = model.var, model.layout.open_stops
    halted = model.layout.halted
    options = [(n, o) for n, (_, stop) in enumerate(stops) for o in range(len(stop.options))]
    var.begin = pyo.Var(options, within=pyo.Binary)
    may_begin = model.parameter(
        "may_begin", len(options), lambda data: [data.chosen.get(n, o) == o for n, o in options]
    )
    model.upper_bounds.append((var.begin, may_begin))
    var.stopped = pyo.Var(halted, model.stages, bounds=(0, 1))
    for n, (_, stop) in enumerate(stops):
        model.require("one_date", (n,), pyo.quicksum(var.begin[n, o] for o in range(len(stop.options))) == 1)
    for name in halted:
        for b in model.stages:
            covering = (
                var.begin[n, o]
                for n, (owner, stop) in enumerate(stops)
                for o, (first, last) in enumerate(stop.options)
                if owner == name and first <= model.layout.edges[b] < last
            )
            off = quota_days_at(model, model.layout, name, b)
            model.require("stopped", (name, b), var.stopped[name, b] == pyo.quicksum([*covering, *off]))


def add_run_hours(model: WeeklyModel) -> None:
    """run_h[m,c] ≤ able_h[m,c] · (1 − stopped[m,b]), with equality if m must run, and ≤ run_h[needed,c]"""
    var, layout, case = model.var, model.layout, model.case
    model.upper_bounds.append((var.run_h, model.able_h))
    for unit in layout.planned:
        links = [link.name for link in case.chain(unit.machine) if link.name in layout.halted]
        needed = [
            each.name for each in case.units_of.get(unit.needs_running or "", ()) if each.name in model.place
        ]
        for c, b in enumerate(layout.stage.tolist()):
            at, able_h = (unit.name, c), model.able_h[model.place[unit.name], c]
            for link in links:
                model.require("stop", (*at, link), var.run_h[at] <= able_h * (1 - var.stopped[link, b]))
            if unit.must_run:
                model.require(
                    "must_run",
                    at,
                    var.run_h[at] >= able_h * (1 - sum(var.stopped[link, b] for link in links)),
                )
            elif needed:
                model.require(
                    "interlock", at, var.run_h[at] <= pyo.quicksum(var.run_h[name, c] for name in needed)
                )


def add_mode_hours(model: WeeklyModel) -> None:
    """Σ mode_h[m,mode,c] ≤ run_h[m,c]. A mode's power is priced here and not by combination."""
    var, layout = model.var, model.layout
    price = model.parameter(
        "price",
        len(model.blocks),
        lambda data: data.initial.mean_by_block(data.initial.case.tariff.price_per_kwh[layout.span]),
    )
    for unit in layout.planned:
        modes = range(2, len(unit.points) + 1)
        for c in model.blocks if modes else ():
            run_h = var.run_h[unit.name, c]
            model.require(
                "one_mode", (unit.name, c), sum(var.mode_h[unit.name, n, c] for n in modes) <= run_h
            )
            model.add_cost(price[c] * (model.net_kwh(unit, c) - model.case.net_power_kw(unit) * run_h))


def add_one_product_at_a_time(model: WeeklyModel) -> None:
    """Σ run_h[p,c] over a mill's products ≤ able_h[c]"""
    for name, products in model.case.units_of.items():
        for c in model.blocks if len(products) > 1 else ():
            run_h = pyo.quicksum(model.var.run_h[p.name, c] for p in products)
            model.require("one_product", (name, c), run_h <= model.able_h[model.place[products[0].name], c])


def add_spare_hours(model: WeeklyModel, prices: Prices) -> None:
    """Σ run_h[m,c] ≤ a share of Σ able_h[m,c] + strain_h[m,b]: the last hours of a week are kept in reserve"""
    mills = {
        name: products
        for name, products in sorted(model.case.units_of.items())
        if products[0].name in model.place and not products[0].must_run
    }
    model.var.strain_h = pyo.Var(list(mills), model.stages, within=pyo.NonNegativeReals)
    for name, products in mills.items():
        first = products[0]
        for b, blocks in enumerate(model.blocks_of):
            strain_h = model.var.strain_h[name, b]
            run_h = pyo.quicksum(model.var.run_h[p.name, c] for p in products for c in blocks)
            able_h = pyo.quicksum(model.able_h[model.place[first.name], c] for c in blocks)
            model.require("spare_hours", (name, b), run_h <= tuning.EASY_SHARE * able_h + strain_h)
            model.add_cost(
                prices[first.output].target
                * tuning.STRAIN_PRICE
                * first.rate_t_per_h
                * model.caution
                * strain_h
            )


def add_stock_balance(model: WeeklyModel, prices: Prices) -> None:
    """level[s,b] = level[s,b−1] + fixed[s,b] + Σ flow[m,s] · run_h[m,c] − heat_up[s,b] + short − refused"""
    var, step_h = model.var, model.case.axis.step_h
    for name in ("level_t", "short_t", "refused_t"):
        var.add_component(name, pyo.Var(model.silos, model.stages, within=pyo.NonNegativeReals))
    opening_t = model.of_silos(
        "opening_t", model.silos, 1, lambda at, silo: np.array(at.opening_t(silo.name))
    )
    fixed_t = model.of_silos(
        "fixed_t",
        model.silos,
        len(model.stages),
        lambda at, silo: at.by_stage(at.layout.fixed_t[silo.name] / step_h),
    )
    for s in model.silos:
        for b in model.stages:
            before_t = var.level_t[s, b - 1] if b else opening_t[s][0]
            moved_t = (
                fixed_t[s][b] + model.flow_t(s, model.blocks_of[b]) + var.short_t[s, b] - var.refused_t[s, b]
            )
            moved_t -= lost_in_heat_up_t(model, model.layout, s, b)
            model.require("stock_balance", (s, b), var.level_t[s, b] == before_t + moved_t)
            var.level_t[s, b].setub(model.case.silos[s].capacity_t)
            model.add_cost(prices[s].unmet * var.short_t[s, b] + prices[s].refused * var.refused_t[s, b])


def add_stock_limits(model: WeeklyModel, prices: Prices) -> None:
    """level ≥ floor − under; low − tight ≤ level ≤ high + tight; |level − steady| ≤ drift"""
    var, ends = model.var, model.layout.edges[1:]
    for name in ("under_t", "tight_t", "drift_t"):
        var.add_component(name, pyo.Var(model.silos, model.stages, within=pyo.NonNegativeReals))
    floor_t = model.of_silos("floor_t", model.silos, len(ends), _floor_t)
    days = model.parameter("days", len(ends), _days)
    cautious_days = model.parameter("cautious_days", len(ends), lambda data: _days(data) * data.is_cautious)
    # Drift only keeps a plan calm. It is no cost, so it must not pay for a restart.
    drift_price = 0.0 if model.layout.open_quotas else tuning.DRIFT_PRICE
    for s in model.silos:
        steady = steady_t(model.case, model.case.silos[s], ends)
        low_t, high_t = comfortable_t(model.case, model.case.silos[s], steady)
        per_day = prices[s].target / 7
        for b in model.stages:
            level_t, at = var.level_t[s, b], (s, b)
            model.require("silo_low", at, level_t + var.under_t[at] >= floor_t[s][b])
            model.require("room_below", at, level_t + var.tight_t[at] >= low_t[b])
            model.require("room_above", at, level_t - var.tight_t[at] <= high_t[b])
            model.require("drift_down", at, level_t + var.drift_t[at] >= steady[b])
            model.require("drift_up", at, level_t - var.drift_t[at] <= steady[b])
            model.add_cost(
                prices[s].safety_per_h * days[b] * var.under_t[at],
                per_day * cautious_days[b] * var.tight_t[at],
                per_day * drift_price * cautious_days[b] * var.drift_t[at],
            )


def _floor_t(initial: InitialConditions, silo: Silo) -> Floats:
    ends = initial.layout.edges[1:]
    floor_t = np.full(len(ends), float(silo.min_t))
    floor_t[-1] = max(silo.min_t, steady_t(initial.case, silo, ends)[-1])
    return np.where(ends > initial.state.step, floor_t, -UNBOUNDED)


def _days(data: Parameters) -> Floats:
    """How long each stage's closing level counts. The run's last counts for at least a day."""
    days = data.initial.by_stage(data.initial.ahead / 24)
    return np.append(days[:-1], max(days[-1], 1))


def add_small_silos(model: WeeklyModel, prices: Prices) -> None:
    """|net flow into s during block c| ≤ swing[s,c] + overrun[s,c]

    A small silo keeps its machine running through dear hours, and through the hours that set the peak.
    """
    case, blocks = model.case, len(model.blocks)
    silos = [name for name in model.silos if is_small(case, case.silos[name])]
    model.var.overrun_t = pyo.Var(silos, model.blocks, within=pyo.NonNegativeReals)
    swing_t = model.of_silos("swing_t", silos, blocks, _swing_t)
    fixed_t = model.of_silos(
        "fixed_t",
        silos,
        blocks,
        lambda at, silo: at.by_block(at.layout.fixed_t[silo.name] / case.axis.step_h),
    )
    for s in silos:
        for c in model.blocks:
            moved_t, overrun_t = fixed_t[s][c] + model.flow_t(s, [c]), model.var.overrun_t[s, c]
            model.require("swing_up", (s, c), moved_t <= swing_t[s][c] + overrun_t)
            model.require("swing_down", (s, c), -moved_t <= swing_t[s][c] + overrun_t)
            model.add_cost(prices[s].safety_per_h * model.caution * overrun_t)


def _swing_t(initial: InitialConditions, silo: Silo) -> Floats:
    """A small silo can swing through its range once in each stretch of a price band."""
    # Whole steps of its machines keep it from being quite full or empty when a band begins.
    step_t = max(
        (m.rate_t_per_h * initial.case.axis.step_h for m in initial.case.makers(silo.name)), default=0.0
    )
    range_t = max(silo.capacity_t - silo.min_t - step_t, (silo.capacity_t - silo.min_t) / 2)
    return initial.by_block(initial.layout.stretches_per_h * range_t)


def add_combinations(model: WeeklyModel, combinations: Combinations) -> None:
    """Σ share_h[q,c] = hours[c]; share_h[q,c] ≤ fitting_h[q,c]; Σ count[q,group] · share_h[q,c] = the group's run_h"""
    var, shape = model.var, (len(model.combinations), len(model.blocks))
    var.share_h = pyo.Var(model.combinations, model.blocks, within=pyo.NonNegativeReals)
    counts = combinations.counts.T.tolist()
    for c in model.blocks:
        share_h = [var.share_h[q, c] for q in model.combinations]
        model.require("all_hours", (c,), pyo.quicksum(share_h) == model.hours[c])
        for group, count in zip(combinations.groups, counts, strict=True):
            on_h = pyo.quicksum(n * hours for n, hours in zip(count, share_h, strict=True) if n)
            model.require(
                "group_hours", (group[0], c), on_h == pyo.quicksum(var.run_h[name, c] for name in group)
            )
    model.upper_bounds.append((var.share_h, model.parameter("fitting_h", shape, lambda data: data.fitting_h)))
    model.unit_costs.append((var.share_h, model.parameter("cost_per_h", shape, lambda data: data.cost_per_h)))


def add_stores(model: WeeklyModel, store: Store) -> None:
    """Σ excess[q,c] · share_h[q,c] ≤ discharge[c] ≤ the block's import, and η² · Σ charge = Σ discharge in each stage

    excess is a combination's import over its cap. Each flow is at most what all stores together can move in the
    block's stretches. They carry nothing from week to week, but they bear on each month's peak.
    """
    var, layout, shape = model.var, model.layout, (len(model.combinations), len(model.blocks))
    var.charge_kwh, var.discharge_kwh = (pyo.Var(model.blocks, within=pyo.NonNegativeReals) for _ in range(2))
    movable_kw = (layout.stretches_per_h * store.energy_kwh).clip(max=store.power_kw)
    movable_kwh = model.parameter(
        "movable_kwh",
        shape[1],
        lambda data: data.initial.by_block(np.where(data.is_cautious, movable_kw, store.power_kw)),
    )
    price = model.parameter(
        "price",
        shape[1],
        lambda data: data.initial.mean_by_block(data.initial.case.tariff.price_per_kwh[layout.span]),
    )
    excess_kw = model.parameter(
        "excess_kw",
        shape,
        lambda data: data.initial.mean_by_block(data.excess_kw.clip(0, store.power_kw)) * data.is_cautious,
    )
    import_kw = model.parameter("import_kw", shape, lambda data: data.initial.mean_import_kw)
    model.upper_bounds += [(var.charge_kwh, movable_kwh), (var.discharge_kwh, movable_kwh)]
    for c in model.blocks:
        given_kwh, shares = var.discharge_kwh[c], model.combinations
        model.require(
            "shave", (c,), given_kwh >= pyo.quicksum(excess_kw[q, c] * var.share_h[q, c] for q in shares)
        )
        model.require(
            "use", (c,), given_kwh <= pyo.quicksum(import_kw[q, c] * var.share_h[q, c] for q in shares)
        )
        model.add_cost(price[c] * (var.charge_kwh[c] - given_kwh) + store.wear_cost_per_kwh * given_kwh)
    for b, blocks in enumerate(model.blocks_of):
        gained_kwh = pyo.quicksum(
            store.efficiency**2 * var.charge_kwh[c] - var.discharge_kwh[c] for c in blocks
        )
        model.require("store_cycle", (b,), gained_kwh == 0)


def add_peaks(model: WeeklyModel) -> None:
    """net[c] + Σ power[m] · run_h[m,c] ≤ hours[c] · peak[k] for c in period k, and peak[k] ≥ least_peak[k]

    This bounds mean import only. A cap binds whole machines, through fitting_h.
    """
    var, layout, periods = model.var, model.layout, list(model.layout.period_blocks)
    add_billed_demand(model, len(periods), ratchets(model.case, periods), lambda data: data.initial.peaks)
    per_kw = model.parameter(
        "charge", len(periods), lambda data: [t.charge_per_kw for t in data.initial.peaks]
    )
    model.unit_costs.append((var.rise_kw, per_kw))
    least_kw = model.parameter("least_peak_kw", len(periods), lambda data: list(data.least_peak_kw.values()))
    net_kwh = model.parameter("net_kwh", len(model.blocks), lambda data: data.initial.by_block(layout.net_kw))
    for place, k in enumerate(periods):
        model.require("least_peak", (k,), var.peak_kw[place] >= least_kw[place])
        for c in layout.period_blocks[k].tolist():
            load_kwh = pyo.quicksum(model.net_kwh(unit, c) for unit in layout.planned)
            if model.case.stores:
                load_kwh += var.charge_kwh[c] - var.discharge_kwh[c]
            model.require("peak", (k, c), net_kwh[c] + load_kwh <= model.hours[c] * var.peak_kw[place])
