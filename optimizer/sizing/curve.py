"""Figures between the simulated capacities."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from scenarios.arrays import Floats


class Curve:
    """A yearly figure at any capacity: exact where simulated, and between those points it follows `shape`."""

    def __init__(
        self, pv_kw: Sequence[float], values: Sequence[float], shape: Callable[[Floats], Floats]
    ) -> None:
        self._shape = shape
        self._kw = np.array(pv_kw, dtype=float)
        self._rest = np.array(values) - shape(self._kw)
        self._spline = PchipInterpolator(self._kw, self._rest) if len(self._kw) > 1 else None

    def __call__(self, pv_kw: Floats) -> Floats:
        shaped = self._shape(pv_kw)
        if self._spline is None:
            return np.asarray(shaped + self._rest[0])
        inside_kw, slopes = pv_kw.clip(self._kw[0], self._kw[-1]), np.diff(self._rest) / np.diff(self._kw)
        return np.asarray(
            shaped
            + self._spline(inside_kw)
            + (pv_kw - inside_kw) * np.where(pv_kw > inside_kw, slopes[-1], slopes[0])
        )
