"""The battery, and any other store of energy. Power is positive while it discharges."""

from collections.abc import Sequence

from agents.clock import Clock
from scenarios.model.assets import Store


class StoreAgent:
    """Follows its set-points as far as its limits allow. The switchboard calls it in each step."""

    def __init__(self, clock: Clock, spec: Store, stored_kwh: float) -> None:
        self.clock, self.spec, self.stored_kwh = clock, spec, stored_kwh
        self.set_points_kw = [0.0] * clock.steps
        self._reserve_kwh = [0.0] * clock.steps
        self.power_kw = clock.series()
        self.levels_kwh = clock.series()

    @property
    def most_kw(self) -> float:
        """What it could give for one step."""
        return min(self.spec.power_kw, self.spec.power_to_gain_kw(-self.stored_kwh, self.clock.step_h))

    def take_set_points(self, power_kw: Sequence[float]) -> None:
        """Take set-points from now on. The last plan must leave the closing charge, so keep that in reserve."""
        steps = slice(self.clock.step, self.clock.step + len(power_kw))
        self.set_points_kw[steps], self._reserve_kwh[steps] = power_kw, [0.0] * len(power_kw)
        if steps.stop == self.clock.steps:
            planned_kwh = self.stored_kwh
            for step, kw in enumerate(power_kw, start=steps.start):
                possible_kw = min(max(kw, -self.spec.power_kw), self.spec.power_kw)
                planned_kwh += self.spec.gain_kwh(possible_kw, self.clock.step_h)
                self._reserve_kwh[step] = planned_kwh = min(max(planned_kwh, 0), self.spec.energy_kwh)

    def give(self, wanted_kw: float, outlet_kw: float, short_kw: float) -> float:
        """As near `wanted_kw` as it can. The site can take `outlet_kw`, and lacks `short_kw` without it."""
        spec, step, step_h = self.spec, self.clock.step, self.clock.step_h
        most_kw = spec.power_to_gain_kw(self._reserve_kwh[step] - self.stored_kwh, step_h)
        least_kw = max(spec.power_to_gain_kw(spec.energy_kwh - self.stored_kwh, step_h), -spec.power_kw)
        planned_kw = max(min(wanted_kw, most_kw, spec.power_kw, max(outlet_kw, 0.0)), least_kw)
        # Keeping the site supplied comes before any plan.
        self.power_kw[step] = max(planned_kw, min(short_kw, self.most_kw))
        self.stored_kwh += spec.gain_kwh(self.power_kw[step], step_h)
        self.levels_kwh[step] = self.stored_kwh
        return self.power_kw[step]
