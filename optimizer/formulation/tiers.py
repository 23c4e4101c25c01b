"""The block of tiered energy prices. e is the month's energy, P its peak, s a set of hours, and j a tier."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from optimizer.formulation.bill import Bill, states_charge
from optimizer.milp.model import Label, Pyomo
from optimizer.planning.window import Window
from scenarios.model.charges.energy import ENERGY
from scenarios.model.charges.tiers import ENERGY_KWH, TieredEnergy, share_of_limits
from scenarios.schema.power import EnergyTier


@states_charge(TieredEnergy)
def add_tiered_energy(bill: Bill, charge: TieredEnergy) -> None:
    """Σ share[s] · cost[s](e) + mean_price[s] · (e[s] − share[s] · e), at the shares and mean prices that are expected

    With one set of hours in a month, that is exactly its cost. With several, the true cost is not linear in their
    shares, and this is its tangent.
    """
    assert bill.tariff.expected
    expected = bill.tariff.read(bill.tariff.expected)
    mean_prices, expected_kw = charge.mean_prices(expected), charge.peak_kw(expected).tolist()
    for month in bill.months:
        total_kwh, amount = bill.total(ENERGY_KWH, month), 0
        sets = np.unique(charge.which[bill.tariff.months.of_step == month]).tolist()
        for place, (tiers, mean_price) in enumerate(zip(charge.tiers, mean_prices, strict=True)):
            own, all_kwh = charge.register_of(place), expected.total(ENERGY_KWH)[month]
            if sets == [place] and expected.total(own)[month] == all_kwh:
                amount += _cost(bill, tiers, (place, month), expected_kw[month])
            elif place in sets or expected.total(own)[month]:
                share = float(np.clip(expected.total(own)[month] / all_kwh, 0, 1)) if all_kwh > 0 else 0.0
                amount += share * _cost(bill, tiers, (place, month), expected_kw[month])
                amount += float(mean_price[month]) * (bill.total(own, month) - share * total_kwh)
        bill.charge(ENERGY, month, amount)


def _cost(bill: Bill, tiers: Sequence[EnergyTier], at: tuple[int, int], expected_kw: float) -> Pyomo:
    """price[1] · e + Σ (price[j+1] − price[j]) · max(0, e − end[j]), where end[j] is the largest limit up to j's"""
    month, months = at[1], bill.tariff.months
    total_kwh = bill.total(ENERGY_KWH, month)
    own = [k for k in bill.own_peaks() if bill.model.structure.peaks[k].months == (month,)]
    limits = [
        tuple(
            np.inf if each is None else each * float(share_of_limits(tier, months)[month])
            for each in (tier.up_to_kwh, tier.up_to_kwh_per_kw)
        )
        for tier in tiers[:-1]
    ]

    def apart(window: Window) -> float:
        most_kw = max((terms.paid_kw for terms in window.peaks), default=0) + window.most_demand_kw.max()
        ends = [
            limit * scale
            for each in limits
            for limit, scale in zip(each, (1, most_kw), strict=True)
            if limit < np.inf
        ]
        return bill.most_kwh(ENERGY_KWH, month)(window) + max(ends)

    def limit_kwh(label: Label, kwh: float, hours: float, peak_kw: Pyomo) -> Pyomo:
        parts = [kwh] * (kwh < np.inf) + ([hours * peak_kw] if hours < np.inf else [])
        return bill.smallest(label, parts, apart)

    cost, ends_kwh = tiers[0].price_per_kwh * total_kwh, []
    for j, (tier, later) in enumerate(pairwise(tiers)):
        if min(limits[j]) == np.inf:
            break
        rise, peak_kw = later.price_per_kwh - tier.price_per_kwh, bill.model.billed_kw(own[0]) if own else 0
        ends_kwh.append(limit_kwh(("tier_limit", *at, j), limits[j][0], limits[j][1], peak_kw))
        if rise < 0:
            end_kwh = bill.largest(("tier_end", *at, j), ends_kwh)
            cost += rise * bill.largest(("over_tier", *at, j), [0, total_kwh - end_kwh], apart)
        elif rise > 0:  # a higher peak would pay here, but the solver would raise it without using any power
            fixed_kwh = max(
                min(kwh, hours * expected_kw if hours < np.inf else hours) for kwh, hours in limits[: j + 1]
            )
            cost += rise * bill.largest(("over_tier", *at, j), [0, total_kwh - fixed_kwh])
    return cost
