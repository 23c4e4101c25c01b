import pytest

import sunkiln
from tests.plants import data, hourly

# The mill runs from 02:00 to 06:00, at a price of 1. Any other hour costs 3.
PLANT = data(cement={"final_t": 40}, grid={"price_per_kwh": hourly(3, h2=1, h3=1, h4=1, h5=1)})


def offers(write, scenario, **options):
    table = sunkiln.flex(write("a.yaml", scenario), **options).offers
    return {
        (row.direction, row.hour, row.duration_h): (row.power_kw, row.cost, row.limit)
        for row in table.itertuples()
    }


def test_an_offer_costs_its_rebound_and_needs_notice_to_give_hours_back(write):
    found = offers(write, PLANT)
    assert found["shed", 2, 1] == (100, 200, "grid: no import")
    assert found["shed", 2, 4][:2] == (100, 800)
    assert found["shed", 3, 4][0] == found["shed", 12, 1][0] == 0
    assert found["absorb", 0, 2] == (100, 400, "machines: all on")
    assert found["absorb", 7, 1] == (0, 0, "mill: no spare hours")
    assert offers(write, PLANT, notice_h=2)["absorb", 7, 1][:2] == (100, 200)


def test_the_silo_that_sets_the_limit_is_named(write):
    tight = data(
        cement={"initial_t": 15, "min_t": 5, "capacity_t": 20},
        demand={"cement": {"t_per_h": 5}},
        grid=PLANT["grid"],
        plant={"base_load_kw": 10},
    )
    found = offers(write, tight)
    assert "cement: silo_low" in {limit for (way, _, hours), (_, _, limit) in found.items() if way == "shed"}
    assert "cement: silo_full" in {
        limit for (way, _, hours), (_, _, limit) in found.items() if way == "absorb"
    }
    assert max(power for (_, _, hours), (power, _, _) in found.items() if hours == 4) == 0


def test_a_battery_adds_to_the_offer_and_the_command_draws_heat_maps(cli, write):
    scenario = PLANT | {"battery": {"energy_kwh": 40, "power_kw": 30, "wear_cost_per_kwh": 5}}
    assert offers(write, scenario)["absorb", 0, 1][0] == pytest.approx(130)
    done = cli("flex", write("a.yaml", PLANT), "--workers", 1)
    assert (
        done.status,
        "most at 02:00: by 100 kW for an hour, at a cost of 2.00 EUR/kWh" in " ".join(done.out.split()),
    ) == (0, True)


def test_at_a_negative_price_an_offer_takes_up_the_pv_that_was_curtailed(write):
    # At noon the plant is paid 1 a kWh, so it imports all of its 30 + 100 kW, and curtails 80 kW of PV.
    scenario = data(
        cement={"final_t": 10},
        plant={"base_load_kw": 30},
        pv={"capacity_kw": 80, "output_per_kw": hourly(0, h11=1, h12=1)},
        grid={"price_per_kwh": hourly(3, h11=-0.5, h12=-1)},
        mill={"start_cost": 60},
    )
    found = offers(
        write,
        scenario | {"plant": scenario["plant"] | {"silos": {"cement": {"capacity_t": 10, "final_t": 10}}}},
    )
    assert found["shed", 12, 1][::2] == (130, "grid: no import")
    assert found["absorb", 11, 1][0] == 100
