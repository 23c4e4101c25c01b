"""The block of sources: PV, waste heat, generators and any other. q is a combination of machines, and t a step."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from optimizer.formulation.hull import Combination, split
from optimizer.formulation.machines import throughput
from optimizer.formulation.statement import Statement
from optimizer.milp.model import Pyomo, t
from scenarios.model.assets import PowerSource


@dataclass(frozen=True)
class Offer:
    """What one source offers in one combination."""

    firm_kw: Pyomo
    flexible_kw: Pyomo
    used_kw: Pyomo
    """Of the flexible power."""


def add_sources(model: Statement, combinations: Sequence[Combination]) -> list[Sequence[Offer]]:
    """By combination, each source's offer."""
    by_source = [add_source(model, combinations, *each) for each in enumerate(model.case.sources)]
    offers: list[Sequence[Offer]] = list(zip(*by_source, strict=True))
    for q, own in zip(combinations, offers, strict=True):
        add_spinning_reserve(model, q, own)
    return offers


def add_source(
    model: Statement, combinations: Sequence[Combination], place: int, source: PowerSource
) -> list[Offer]:
    """used[t] ≤ flexible[t] · activity[t], at its cost. activity is 1, or the throughput of the unit that drives it."""
    driver = next((unit for unit in model.free if unit.name == source.machine), None)
    activities = [q.share for q in combinations]
    if driver:
        whole = throughput(model, driver, source.name, source.warmup_steps)
        most = [
            float(driver.speeds[q.commands.get(driver.name, driver.speeds.argmax())]) for q in combinations
        ]
        activities = split(model, combinations, ("activity", source.name), whole, most)
    standing = model.by_step("standing_cost", lambda window: window.sources[place].standing_cost_per_h)
    model.add_cost(model.step_h * standing * (whole if driver else 1))
    firm_kw = source.firm_kw if driver else 0  # any other firm power is part of the window's fixed load
    if source.name not in model.structure.flexible_sources:
        return [Offer(firm_kw * activity, 0, 0) for activity in activities]
    most_kw = model.by_step("flexible_kw", lambda window: window.sources[place].flexible_kw)
    cost = model.by_step("cost_per_kwh", lambda window: window.sources[place].cost_per_kwh)
    offers = []
    for q, activity in zip(combinations, activities, strict=True):
        used_kw = model.variable("used_kw", source.name, *q.index)[t]
        model.require("source", (source.name, *q.index), used_kw <= most_kw * activity)
        model.add_cost(model.step_h * cost * used_kw)
        offers.append(Offer(firm_kw * activity, most_kw * activity, used_kw))
    return offers


def add_spinning_reserve(model: Statement, q: Combination, offers: Sequence[Offer]) -> None:
    """share · Σ used[t] of the arrays ≤ Σ (flexible[t] − used[t]) over the generators that keep a reserve"""
    shares = [source.reserve_share_of_pv for source in model.case.sources]
    if keeping := [offer for offer, share in zip(offers, shares, strict=True) if share]:
        headroom_kw = pyo.quicksum(offer.flexible_kw - offer.used_kw for offer in keeping)
        solar_kw = sum(each.used_kw for each, s in zip(offers, model.case.sources, strict=True) if s.is_solar)
        model.require("spinning_reserve", q.index, max(shares) * solar_kw <= headroom_kw)
