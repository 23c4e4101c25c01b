"""Day types brought to a given yield."""

from scipy.optimize import brentq

from scenarios.arrays import Floats

_MAX_POWER = 3.0


def dimmed(peaks: Floats, weights: Floats, total: float) -> Floats:
    """`peaks`, each between 0 and 1, changed so that their weighted sum is `total`.

    They are raised to a power, which leaves sunny days as they are, and scaled for whatever remains.
    """

    def excess(power: float) -> float:
        return float(peaks**power @ weights) - total

    if excess(0) <= 0:
        return peaks**0
    peaks = peaks ** (_MAX_POWER if excess(_MAX_POWER) >= 0 else brentq(excess, 0, _MAX_POWER))
    return peaks * (total / float(peaks @ weights) if total else 0.0)
