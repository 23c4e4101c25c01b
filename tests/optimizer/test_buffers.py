"""Buffer stock for the kiln, on a plant whose best buffer can be worked out by hand."""

from dataclasses import replace
from math import exp

import pytest

from agents.machine import Status
from optimizer.closed_loop import operate
from optimizer.planning.buffers import kiln_buffers
from sim.future import Future
from sim.uncertainty.known import known_case
from tests.plants import ONE_MILL, case_of, data, merged

MILL = ONE_MILL["plant"]["machines"]["mill"]

# The kiln draws 5 t/h from a 60 t silo. The mill makes 10 t/h at 10 kWh/t, so it is off for half of the day. Each
# tonne of room moves 10 kWh a day from a price of 2 to a price of 1, which saves 3,650 a year.
# The mill fails 87.6 times a year, and a mean repair drains 20 t. The kiln stops after an hour without feed.
FED_KILN = data(
    mill={"mtbf_h": 96, "mttr_h": 4},
    cement={"capacity_t": 60, "initial_t": 60, "final_t": 0},
    kiln={"inputs": {"cement": 0.5}, "start_cost": 10_000},
    grid={"price_per_kwh": [2] * 12 + [1] * 12},
    uncertainty={"breakdowns": True},
)


def changed(mill=None, kiln=None, **blocks):
    machines = {"plant": {"machines": {"mill": mill or {}, "kiln": kiln or {}}}}
    return case_of(merged(merged(FED_KILN, machines), blocks))


def buffer(**changes):
    (only,) = kiln_buffers(known_case(changed(**changes)))
    return only


def stops_per_year(buffer_t):
    return 87.6 * 20 / (60 - buffer_t) * (exp(-buffer_t / 20) - exp(-3)) * exp(-1 / 4)


def test_the_buffer_grows_until_a_tonne_avoids_no_more_than_it_costs():
    found = buffer()
    # At 10,000 a stop, the 19th tonne avoids 3,772 a year and the 20th only 3,631.
    assert found.buffer_t == pytest.approx(19.5, abs=0.5)
    assert found.holding_cost_per_year == pytest.approx(3650 * found.buffer_t)
    assert found.stops_per_year_without == pytest.approx(stops_per_year(0))
    assert found.stops_per_year == pytest.approx(stops_per_year(found.buffer_t))


def test_no_buffer_is_held_under_the_break_even_cost_of_a_stop():
    # The first tonne avoids about (87.6 * exp(-1 / 4) - 21.6) / 60 = 0.777 stops a year.
    assert buffer().break_even_stop_cost == pytest.approx(3650 / 0.777, rel=0.02)
    assert buffer(kiln={"start_cost": 4600}).buffer_t == 0 < buffer(kiln={"start_cost": 4800}).buffer_t


def test_a_stop_also_costs_the_heat_up_and_the_waste_heat():
    whr = {"whr": {"kiln": "kiln", "net_kwh_per_t": 3, "warmup_h": 1}}
    assert buffer(kiln={"heat_up_h": 2}, plant=whr).stop_cost == pytest.approx(10_000 + 1.5 * (2 * 50 + 30))


@pytest.mark.parametrize(
    ("mill", "largest_t"), [({}, 50), ({"min_on_h": 4}, 35), ({"max_starts_per_day": 2}, 25)]
)
def test_however_dear_a_stop_the_mill_keeps_room_for_a_lawful_cycle(mill, largest_t):
    # A pause of 1 h, a run of 4 h or a pause of 6 h, and one step more, at 5 t/h.
    assert buffer(mill=mill, kiln={"start_cost": 1e9}).buffer_t == pytest.approx(largest_t)


def test_under_a_flat_price_the_buffer_costs_only_starts():
    found = buffer(mill={"start_cost": 100}, grid={"price_per_kwh": 1})
    cycles_per_year = [8760 / (2 * room_t / 5) for room_t in (60, 60 - found.buffer_t)]
    assert found.holding_cost_per_year == pytest.approx(100 * (cycles_per_year[1] - cycles_per_year[0]))
    assert found.buffer_t > 0


def test_a_spare_mill_makes_the_buffer_needless():
    found = buffer(plant={"machines": {"spare": MILL}})
    assert (found.buffer_t, found.stops_per_year_without, found.break_even_stop_cost) == (0, 0, None)


def test_the_unit_of_money_does_not_move_the_buffer():
    in_millions = buffer(kiln={"start_cost": 0.01}, grid={"price_per_kwh": [2e-6] * 12 + [1e-6] * 12})
    assert in_millions.buffer_t == buffer().buffer_t


@pytest.mark.parametrize(
    ("changes", "lowest_t", "kiln_starts"),
    [
        ({}, 20, 0),
        ({"control": {"policy": "rules"}}, 20, 0),
        ({"control": {"kiln_buffer": False}}, 0, 1),
        ({"uncertainty": {"breakdowns": False}}, 0, 1),
    ],
)
def test_the_buffer_carries_the_kiln_through_a_repair(changes, lowest_t, kiln_starts):
    # The silo is at its lowest when the dear hours end at noon. Just then the mill fails for 3 h.
    plant = changed(**changes)
    trace = operate(plant, replace(Future.as_given(plant), outages={"mill": [(12, 15)]})).trace
    kiln = trace.machines["kiln"]
    assert trace.silos["cement"].level_t[11] == pytest.approx(lowest_t)
    assert (kiln.starts, (kiln.status == Status.STARVED).any()) == (kiln_starts, bool(kiln_starts))
