"""The switchboard, which joins the blocks: the balance of power, and the connection. t is a step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from optimizer.formulation.hull import Combination, split
from optimizer.formulation.sources import Offer, add_sources
from optimizer.formulation.statement import Statement
from optimizer.formulation.stores import add_store
from optimizer.milp.model import Pyomo, t
from optimizer.planning.shortfall import import_excess_per_kwh
from scenarios.model.assets import pooled


class Exchange(NamedTuple):
    """The flows of step t, in one combination or in all together."""

    import_kw: Pyomo
    export_kw: Pyomo
    dumped_kw: Pyomo
    used_kw: Pyomo
    """Of the sources' flexible power."""
    unused_kw: Pyomo
    discharge_kw: Pyomo


def add_power(model: Statement, combinations: Sequence[Combination]) -> Exchange:
    """All variables and rules of power. Returns the flows of all combinations together."""
    case, structure = model.case, model.structure
    offers = add_sources(model, combinations)
    by_store = [add_store(model, combinations, *each) for each in enumerate(case.stores)]
    stores_kw = [
        (sum(each[n][0] for each in by_store), sum(each[n][1] for each in by_store))
        for n in range(len(combinations))
    ]
    parts = [
        add_power_balance(model, *each)
        for each in zip(combinations, _loads_kw(model, combinations), offers, stores_kw, strict=True)
    ]
    flows = Exchange(*map(sum, zip(*parts, strict=True)))
    if structure.chooses_direction:
        add_one_direction(model, flows)
    if structure.wasting_could_pay and structure.could_dump:
        add_firm_power_first(model, flows)
    return flows


def _loads_kw(model: Statement, combinations: Sequence[Combination]) -> list[Pyomo]:
    """By combination, its share of the fixed load and what the free units add."""
    others = [unit for unit in model.free if unit.name not in combinations[0].commands]
    others_kw = pyo.quicksum(
        kw * at
        for unit in others
        for kw, at in zip(unit.added_kw[1:].tolist(), model.at_point[unit.name], strict=True)
    )
    least_kw, most_kw = (sum(float(extreme(unit.added_kw)) for unit in others) for extreme in (min, max))
    parts_kw = split(
        model, combinations, ("other_kw",), others_kw - least_kw, [most_kw - least_kw] * len(combinations)
    )
    fixed_kw = model.by_step("fixed_kw", lambda window: window.fixed_load_kw + least_kw)
    return [
        (fixed_kw + sum(float(model.case.units[name].added_kw[n]) for name, n in q.commands.items()))
        * q.share
        + kw
        for q, kw in zip(combinations, parts_kw, strict=True)
    ]


def most_import_kw(model: Statement) -> Pyomo:
    """The tightest big-M for import."""
    return model.by_step("most_import_kw", lambda window: window.most_import_kw)


def _most_dumped_kw(model: Statement) -> Pyomo:
    return model.by_step("most_dumped_kw", lambda window: window.most_dumped_kw)


def add_power_balance(
    model: Statement, q: Combination, load_kw: Pyomo, offers: Sequence[Offer], stores_kw: tuple[Pyomo, Pyomo]
) -> Exchange:
    """import[t] + Σ sources' (firm[t] + used[t]) − dumped[t] + discharge[t] = load[t] + charge[t] + export[t]"""
    tariff, (charge_kw, discharge_kw) = model.case.tariff, stores_kw
    import_kw = model.variable("import_kw", *q.index)[t]
    export_kw = dumped_kw = 0
    if tariff.export_limit_kw:
        export_kw = model.variable("export_kw", *q.index)[t]
        limit_kw = model.by_step("export_limit_kw", lambda window: window.most_export_kw)
        model.require("export_limit", q.index, export_kw <= limit_kw * q.share)
    if model.structure.could_dump:
        dumped_kw = model.variable("dumped_kw", *q.index)[t]
        model.require("most_dumped", q.index, dumped_kw <= _most_dumped_kw(model) * q.share)
    used_kw = pyo.quicksum(offer.used_kw for offer in offers)
    own_kw = pyo.quicksum(offer.firm_kw for offer in offers) + used_kw - dumped_kw + discharge_kw
    model.require("power_balance", q.index, import_kw + own_kw == load_kw + charge_kw + export_kw)
    add_import_limit(model, q, import_kw)
    unused_kw = pyo.quicksum(offer.flexible_kw for offer in offers) - used_kw
    return Exchange(import_kw, export_kw, dumped_kw, used_kw, unused_kw, discharge_kw)


def add_import_limit(model: Statement, q: Combination, import_kw: Pyomo) -> None:
    """import[t] ≤ limit[t]; in the elastic model, plus a priced excess

    The limit holds any bar on a peak. With hull rows, no combination that would pass it gets a share of the step.
    """
    limit_kw = model.by_step(
        "import_limit_kw", lambda window: np.minimum(window.import_limit_kw, window.most_import_kw)
    )
    excess_kw = model.variable("excess_kw", *q.index)[t] if model.structure.elastic else 0
    model.require("import_limit", q.index, import_kw <= limit_kw * q.share + excess_kw)
    if model.structure.elastic:
        price = model.by_step(
            "excess_price", lambda w: import_excess_per_kwh(w.case, w.shortfall_prices, w.hours)
        )
        model.add_cost(price * model.step_h * excess_kw)


def add_one_direction(model: Statement, flows: Exchange) -> None:
    """import[t] = 0 or export[t] = 0"""
    exporting = model.variable("exporting", within=pyo.Binary)[t]
    most_kw = model.by_step("most_export_kw", lambda window: window.most_export_kw)
    model.require("exporting", (), flows.export_kw <= most_kw * exporting)
    model.require("importing", (), flows.import_kw <= most_import_kw(model) * (1 - exporting))


def add_firm_power_first(model: Statement, flows: Exchange) -> None:
    """dumped[t] > 0 only where import[t], every source's used[t] and discharge[t] are 0"""
    dumping = model.variable("dumping", within=pyo.Binary)[t]
    flexible_kw = model.by_step("flexible_kw", lambda window: sum(s.flexible_kw for s in window.sources))
    model.require("dumping", (), flows.dumped_kw <= _most_dumped_kw(model) * dumping)
    model.require("firm_before_grid", (), flows.import_kw <= most_import_kw(model) * (1 - dumping))
    model.require("firm_before_flexible", (), flows.used_kw <= flexible_kw * (1 - dumping))
    if most_kw := pooled(model.case.stores).power_kw:
        model.require("firm_before_stores", (), flows.discharge_kw <= most_kw * (1 - dumping))
