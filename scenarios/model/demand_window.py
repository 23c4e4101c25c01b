"""What a meter sees inside a step, where its demand window is shorter than the step."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats


@dataclass(frozen=True, eq=False)
class WithinStep:
    """Each array has a row for each step, and a column for each of the meter's windows in it."""

    extra_load_kw: Floats
    """The base load, net of renewables with an output of their own, less its mean over the step."""
    extra_pv_share: Floats
    """PV output over its mean in the step, less 1. A random future keeps this shape."""

    def extra_kw(self, steps: slice, solar_kw: Floats) -> Floats:
        """By step and window, how far the load less PV lies over its mean."""
        return np.asarray(self.extra_load_kw[steps] - self.extra_pv_share[steps] * solar_kw[:, None])

    def hidden_peak_kw(self, steps: slice, solar_kw: Floats) -> Floats:
        """By step, the same in the highest window."""
        return np.asarray(self.extra_kw(steps, solar_kw).max(axis=1))


def within_step(base_load_kw: Floats, pv_output_per_kw: Floats, steps: int) -> WithinStep | None:
    """From series that have a value for each window of the meter. None if they are flat within every step."""
    load_kw, pv = base_load_kw.reshape(steps, -1), pv_output_per_kw.reshape(steps, -1)
    if not (np.ptp(load_kw, axis=1).any() or np.ptp(pv, axis=1).any()):
        return None
    mean_pv = pv.mean(axis=1, keepdims=True)
    return WithinStep(load_kw - load_kw.mean(axis=1, keepdims=True), (pv - mean_pv) / mean_pv.clip(min=1e-12))
