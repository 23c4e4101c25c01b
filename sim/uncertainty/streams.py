"""Random streams, named by what they decide."""

import hashlib
import math

import numpy as np

from scenarios.arrays import Floats


def stream(seed: int, future: int, *names: str) -> np.random.Generator:
    """It depends on nothing but its arguments, so changing one source reshuffles no other."""
    name = int.from_bytes(hashlib.sha256("\0".join(names).encode()).digest()[:8])
    return np.random.default_rng([seed, future, name])


def correlated_normals(random: np.random.Generator, count: int, correlation: float) -> Floats:
    """Standard normals, each with `correlation` to the one before."""
    values = random.standard_normal(count).tolist()
    fresh = math.sqrt(1 - correlation**2)
    for n in range(1, count):
        values[n] = correlation * values[n - 1] + fresh * values[n]
    return np.array(values)
