"""Buffer stock in the silos that feed a kiln, against a breakdown of the machines that fill them.

This is the safety-stock trade-off of an economic production quantity (EPQ) model with machine breakdowns. A silo's
level cycles between its lowest planned level and its capacity. Raising the lowest level lets the kiln outlast more
repairs. It also leaves the mills less room, so they start more often and avoid fewer dear hours. The buffer is the
one at which the two expected costs add up to the least.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer import tuning
from scenarios.arrays import Floats
from scenarios.model.case import Case
from scenarios.model.equipment import Silo, Unit
from sim.accounting.stock_worth import worth_per_kwh
from sim.policy import KnownCase

_YEAR_H = 8760
_SIZES_TRIED = 101
"""From no buffer to the largest that fits, in steps of 1%."""


@dataclass(frozen=True)
class Buffer:
    """One silo's buffer, and what the model expects of it. None of this is measured in a run."""

    silo: str
    buffer_t: float
    """Above the silo's safety stock."""
    largest_t: float
    """With more, its mills could not keep their minimum times and their starts per day."""
    stop_cost: float
    """Of one stop of the kilns that it feeds."""
    break_even_stop_cost: float | None
    """Some buffer pays if a stop costs more than this. None if no buffer fits, or none would avoid a stop."""
    stops_per_year: float
    stops_per_year_without: float
    holding_cost_per_year: float
    """The mills' extra starts, and the load shifting that they give up."""

    @property
    def avoided_cost_per_year(self) -> float:
        return (self.stops_per_year_without - self.stops_per_year) * self.stop_cost


def kiln_buffers(case: KnownCase) -> list[Buffer]:
    """One for each silo that feeds a kiln from a machine that can fail, even if it holds 0 t."""
    if not (case.uncertainty.breakdowns and case.control.kiln_buffer):
        return []
    return [
        _cheapest_buffer(case, silo)
        for name, silo in case.silos.items()
        if _kilns_fed(case, name)
        and _mills(case, name)
        and any(maker.settings.mtbf_h for maker in case.makers(name))
        and case.draw_t_per_h(name)
        and silo.capacity_t > silo.min_t
    ]


def holding(case: KnownCase, buffers: Sequence[Buffer]) -> KnownCase:
    """The case whose plans keep those buffers."""
    held = {each.silo: replace(case.silos[each.silo], buffer_t=each.buffer_t) for each in buffers}
    return replace(case, silos={**case.silos, **held}) if held else case


def _kilns_fed(case: Case, silo: str) -> list[Unit]:
    return list({user.machine: user for user, _ in case.users(silo) if user.is_kiln}.values())


def _mills(case: Case, silo: str) -> list[Unit]:
    """The machines with which a plan fills `silo`."""
    return [maker for maker in case.makers(silo) if not maker.is_fixed]


def _cheapest_buffer(case: Case, silo: Silo) -> Buffer:
    room_t = silo.capacity_t - silo.min_t
    cycle = _Cycle.of(case, silo.name)
    buffers_t = np.linspace(0, max(room_t - cycle.least_room_t(), 0.0), _SIZES_TRIED)
    stop_cost = sum(_stop_cost(case, kiln) for kiln in _kilns_fed(case, silo.name))
    stops = _YEAR_H * _stops_per_h(case, silo, silo.min_t + buffers_t)
    running_cost = _YEAR_H * cycle.cost_per_h(room_t - buffers_t)
    holding_cost, avoided = (running_cost - running_cost[0]).clip(min=0), stops[0] - stops
    total = holding_cost + stop_cost * stops
    # The smallest of those that tie, or rounding would choose, and so would the unit of money.
    best = int(np.argmax(total <= total.min() + tuning.LEAST_GAIN * (stop_cost + abs(running_cost[0]))))
    helps = avoided > tuning.LEAST_GAIN
    return Buffer(
        silo.name,
        buffer_t=float(buffers_t[best]),
        largest_t=float(buffers_t[-1]),
        stop_cost=stop_cost,
        break_even_stop_cost=float((holding_cost[helps] / avoided[helps]).min()) if helps.any() else None,
        stops_per_year=float(stops[best]),
        stops_per_year_without=float(stops[0]),
        holding_cost_per_year=float(holding_cost[best]),
    )


def _stop_cost(case: Case, kiln: Unit) -> float:
    """Its start, the power to heat up, and the waste-heat power that is lost until the generator is warm."""
    lost_kw_steps = kiln.power_kw * kiln.heat_up_steps + sum(
        source.firm_kw * source.warmup_steps for source in case.driven_by(kiln)
    )
    return kiln.start_cost + lost_kw_steps * case.axis.step_h * worth_per_kwh(case)


def _stops_per_h(case: Case, silo: Silo, lowest_t: Floats) -> Floats:
    """Σ over its makers of: failures per hour · the mean of exp(−level / drain − step / mttr) over the cycle

    The drain is what the silo loses in a mean repair, while its other suppliers give their most. Repair times are
    exponential, so that is the chance that one outlasts the stock by a step, after which a kiln stops. A failure
    finds the silo at any level from `lowest_t` to the capacity alike. Two failures at once are left out.
    """
    makers, purchase = case.makers(silo.name), case.purchases.get(silo.name)
    supply_t_per_h = sum(maker.rate_t_per_h for maker in makers) + (purchase.max_t_per_h if purchase else 0.0)
    stops = np.zeros(len(lowest_t))
    for maker in makers:
        mtbf_h, mttr_h = maker.settings.mtbf_h, maker.settings.mttr_h
        short_t_per_h = case.draw_t_per_h(silo.name) - (supply_t_per_h - maker.rate_t_per_h)
        if mtbf_h and mttr_h and short_t_per_h > 0:
            drain_t = short_t_per_h * mttr_h
            outlasts = np.exp(-lowest_t / drain_t) - np.exp(-silo.capacity_t / drain_t)
            outlasts *= math.exp(-case.axis.step_h / mttr_h)
            stops += outlasts * drain_t / (silo.capacity_t - lowest_t) / (mtbf_h + mttr_h)
    return stops


@dataclass(frozen=True, eq=False)
class _Cycle:
    """A silo's mills, taken as one that fills it and then pauses."""

    mills: Sequence[Unit]
    step_h: float
    fall_t_per_h: float
    rise_t_per_h: float
    """Of the level, while the mills are off and while they are on."""
    price_per_kwh: Floats
    """By step of the mean day. PV is left out, so that every size of PV is judged with the same buffer."""

    @staticmethod
    def of(case: Case, silo: str) -> "_Cycle":
        mills = _mills(case, silo)
        steady_t_per_h = sum(maker.rate_t_per_h for maker in case.makers(silo) if maker.is_fixed)
        fall_t_per_h = max(case.draw_t_per_h(silo) - steady_t_per_h, 0.0)
        rise_t_per_h = max(sum(mill.rate_t_per_h for mill in mills) - fall_t_per_h, 0.0)
        _, time_of_day = np.unique(case.axis.minute_of_day, return_inverse=True)
        price = np.bincount(time_of_day, case.tariff.price_per_kwh) / np.bincount(time_of_day)
        return _Cycle(mills, case.axis.step_h, fall_t_per_h, rise_t_per_h, price)

    @property
    def _off_share(self) -> float:
        return self.rise_t_per_h / (self.rise_t_per_h + self.fall_t_per_h)

    def least_room_t(self) -> float:
        """For the shortest lawful run or pause. A step's rise comes on top, as whole steps seldom end at the brim."""
        starts = min(mill.max_starts_per_day or math.inf for mill in self.mills)
        pause_steps = max(
            math.ceil(len(self.price_per_kwh) * self._off_share / starts),
            *(max(mill.min_off_steps, 1) + mill.heat_up_steps for mill in self.mills),
        )
        run_steps = max(mill.shortest_run_steps for mill in self.mills)
        swing = max(pause_steps * self.fall_t_per_h, run_steps * self.rise_t_per_h)
        return (swing + self.rise_t_per_h) * self.step_h

    def cost_per_h(self, room_t: Floats) -> Floats:
        """Their starts, one for each cycle through `room_t`, less what they save by pausing in dear hours."""
        cycles_per_h = self.fall_t_per_h * self._off_share / room_t
        starts = cycles_per_h * sum(mill.start_cost for mill in self.mills)
        return np.asarray(starts - self._shifting_per_day(room_t) / 24)

    def _shifting_per_day(self, room_t: Floats) -> Floats:
        """For each gap between two prices: the gap · the kWh that the silo carries from below it to above it."""
        prices = np.unique(self.price_per_kwh)
        stock_t = np.zeros((len(prices) - 1, len(room_t)))
        for _ in range(2):  # the first day only finds the stock with which a day begins
            carried_t = np.zeros_like(stock_t)
            for price in self.price_per_kwh:
                change_t = np.where(price <= prices[:-1], self.rise_t_per_h, -self.fall_t_per_h) * self.step_h
                before_t, stock_t = stock_t, (stock_t + change_t[:, None]).clip(0, room_t)
                carried_t += (before_t - stock_t).clip(min=0)
        kwh_per_t = sum(m.power_kw - m.idle_kw for m in self.mills) / sum(m.rate_t_per_h for m in self.mills)
        return np.asarray(np.diff(prices) @ carried_t * kwh_per_t)
