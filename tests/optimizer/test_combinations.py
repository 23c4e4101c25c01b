"""A few of the random combinations that `benchmarks.combinations` runs by the thousand."""

from dataclasses import replace

import pytest

from benchmarks.combinations import faults
from optimizer.closed_loop import operate
from scenarios.model.assets import Store
from tests.plants import case, hourly

QUICK = (0, 1, 3, 4, 12, 2005)
"""One for each property that is tried in turn, and one with a contract."""


@pytest.mark.parametrize(
    "seed",
    [
        *QUICK,
        *(pytest.param(seed, marks=pytest.mark.thorough) for seed in (*range(13, 30), *range(2006, 2014))),
    ],
)
def test_every_property_holds(seed):
    assert faults(seed) == {}


def test_two_half_stores_do_what_one_battery_does():
    # 100 kWh are bought at 1 in place of 3.
    blocks = {"plant": {"base_load_kw": 100}, "grid": {"price_per_kwh": hourly(3, h2=1)}}
    whole = case(battery={"energy_kwh": 100, "power_kw": 100, "round_trip_efficiency": 1}, **blocks)
    bare = case(**blocks)
    empty = {"tank": 0, "wheel": 0}
    stores = tuple(Store(50, 50, 1, 0, 0, name) for name in empty)
    halves = replace(bare, other_stores=stores, opening=replace(bare.opening, stored_kwh=empty))
    assert [operate(each).outcome.cost.total for each in (bare, whole, halves)] == pytest.approx(
        [7000, 6800, 6800]
    )
