"""The stock that bridges a machine's long stops, as an operator reckons it: by rates and usual draws."""

import numpy as np

from scenarios.arrays import Bools, Floats, Span, episodes, within
from scenarios.model.case import Case
from scenarios.model.equipment import Machine, Unit


class Stock:
    """Day by day, the silos that stop filling when `machine` stops. Each is followed twice.

    With all its suppliers flat out, it must not fall under its safety stock. With only those that must run, it must
    not overflow. Arrays have a column for each silo of the first kind, and then for each of the second.
    """

    def __init__(self, case: Case, machine: Machine) -> None:
        halted = {name for name in case.machines if machine in case.chain(name)}
        silos = [case.silos[s] for s in sorted({u.output for u in case.mills if u.machine in halted})]
        self.silos, opening_t = silos, [case.opening.stock_t(silo.name) for silo in silos]
        self.opening_t = np.tile(opening_t, 2)
        self.floor_t = np.minimum(np.tile([silo.min_t for silo in silos], 2), self.opening_t)
        self.capacity_t = np.tile([silo.capacity_t for silo in silos], 2)
        self.is_flat_out = np.repeat([True, False], len(silos))
        own_t, others_t = np.zeros((2, case.axis.steps, 2, len(silos)))
        draws, step_h = _draws_t_per_h(case), case.axis.step_h
        for n, silo in enumerate(silos):
            others_t[:, :, n] = -draws[silo.name][:, None] * step_h
            if silo.name in case.purchases:
                others_t[:, 0, n] += case.purchases[silo.name].most_t(step_h)
            for name, unit in sorted({unit.machine: unit for unit in case.makers(silo.name)}.items()):
                speeds = [unit.speeds.max(), unit.speeds[1:].min() * unit.must_run]
                made_t = np.outer(_can_produce(case, unit), speeds) * unit.rate_t_per_h * step_h
                (own_t if name in halted else others_t)[:, :, n] += made_t
        self._flat_out_t = own_t[:, 0], others_t[:, 0]
        self._own_t, self._others_t = (
            np.add.reduceat(by_step.reshape(case.axis.steps, -1), case.axis.day_edges[:-1])
            for by_step in (own_t, others_t)
        )

    def fall_t(self, span: Span) -> dict[str, float]:
        """By silo, what it loses in those steps while the machine makes nothing, and all others run flat out."""
        falls_t = -self._flat_out_t[1][slice(*span)].sum(axis=0)
        return {s.name: float(np.clip(t, 0, s.capacity_t)) for s, t in zip(self.silos, falls_t, strict=True)}

    def to_bridge_t(self, end: int, share: float) -> dict[str, Floats]:
        """By silo, the least stock before each step, and after the last, that bridges the stops before `end`.

        In between, the machine makes that `share` of what it could.
        """
        own_t, others_t = self._flat_out_t
        change_t = others_t + share * own_t
        change_t[end:] = 0
        gained_t = np.vstack([np.zeros(len(self.silos)), np.cumsum(change_t, axis=0)])
        to_fall_t = gained_t - np.minimum.accumulate(gained_t[::-1])[::-1]
        return {
            silo.name: np.where(fall_t > 0, silo.min_t + fall_t, 0).clip(max=silo.capacity_t)
            for silo, fall_t in zip(self.silos, to_fall_t.T, strict=True)
        }

    def after(self, day: int, level_t: Floats, idle_share: Floats) -> tuple[Floats, Floats]:
        """The levels at the day's end, and the tonnes that lacked or found no room.

        Each row of `level_t` is one course, in which the machine makes nothing for the first `idle_share` of the day.
        """
        harm_t, idle = np.zeros(len(level_t)), idle_share[:, None]
        for moved_t in (idle * self._others_t[day], (1 - idle) * (self._others_t[day] + self._own_t[day])):
            level_t = level_t + moved_t
            beyond_t = np.where(self.is_flat_out, self.floor_t - level_t, level_t - self.capacity_t)
            harm_t += beyond_t.clip(min=0).sum(axis=1)
            level_t = level_t.clip(self.floor_t, self.capacity_t)
        return level_t, harm_t


def _can_produce(case: Case, unit: Unit) -> Bools:
    """The steps outside its usual stops and its off hours, once it has heated up."""
    steps, opening = case.axis.steps, case.opening.machines[unit.machine]
    barred = [m.stopped(steps, movable_too=True) | case.off_hours[m.name] for m in case.chain(unit.machine)]
    runs = episodes(~np.any(barred, axis=0))
    ready = [b + max(unit.heat_up_steps - opening.age_steps * (opening.on and not b), 0) for b, _ in runs]
    return within(zip(ready, (end for _, end in runs), strict=True), steps)


def _draws_t_per_h(case: Case) -> dict[str, Floats]:
    """By silo and step: its orders, and its users' usual draw, which rises and falls with the draw on their silos."""
    draws: dict[str, Floats] = {}
    for silo in case.silos_downstream_first():
        draws[silo] = case.demand_t_per_h.get(silo, np.zeros(case.axis.steps))
        for user, ratio in sorted(case.users(silo), key=lambda pair: pair[0].name):
            onward = draws.get(user.output, np.zeros(1))
            swing = onward / onward.mean() if onward.any() and not user.must_run else 1.0
            draws[silo] = draws[silo] + ratio * user.rate_t_per_h * case.busy_share(user) * swing
    return draws
