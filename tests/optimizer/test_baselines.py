"""The two operators, and what a run may claim against them."""

import pytest

import sunkiln
from benchmarks.odd_plants import EFFORTS, faults
from optimizer.closed_loop import operate
from tests.plants import best, best_cost, case, data, hourly
from tests.random_plants import seeds

NOON_PV = {"capacity_kw": 100, "output_per_kw": hourly(0, h11=1, h12=1)}
TARIFF = {"price_per_kwh": [0.6] * 8 + [1] * 16}


def costs(**plant):
    return [best_cost(control={"policy": policy}, **plant) for policy in ("rules", "solar_rules")]


def test_an_operator_takes_every_cheaper_hour_before_a_critical_peak():
    prices = [0.3] * 8 + [0.5] * 8 + [3, 3] + [0.8] * 6
    assert costs(cement={"final_t": 180}, grid={"price_per_kwh": prices}) == [800, 800]


def test_negative_prices_keep_their_order_and_make_no_surplus():
    assert costs(cement={"final_t": 10}, grid={"price_per_kwh": hourly(-1, h9=-2)}) == [-200, -200]


def test_a_battery_is_kept_for_the_critical_peak():
    grid = {"price_per_kwh": [0.3] * 8 + [0.8] * 12 + [3] + [0.8] * 3}
    battery = {"energy_kwh": 200, "power_kw": 100}
    run = best(plant={"base_load_kw": 100}, battery=battery, grid=grid, control={"policy": "rules"})
    assert run.trace.stores_kw[20] == 100
    assert run.outcome.cost.total == pytest.approx(100 * (10 * 0.3 + 14 * 0.8))


def test_solar_rules_grind_under_the_pv():
    assert costs(cement={"final_t": 20}, pv=NOON_PV, grid=TARIFF) == [120, 0]


@pytest.mark.parametrize(("rate", "expected"), [(30, [400, 350]), (3, [220, 220])])
def test_solar_rules_set_a_new_peak_only_where_that_pays(rate, expected):
    # The cheap hour saves 50, and has 100 kW of base load. On top of it, the mill doubles the peak.
    grid = {"price_per_kwh": hourly(1.5, h3=1), "demand_charge_per_kw_month": rate}
    assert costs(plant={"base_load_kw": hourly(0, h3=100)}, cement={"final_t": 10}, grid=grid) == expected


def test_a_run_leads_with_its_smaller_saving(write):
    result = sunkiln.run(write("a.yaml", data(cement={"final_t": 20}, pv=NOON_PV, grid=TARIFF)))
    assert [(s["baseline"], s["amount"]) for s in result.summary["savings"]] == [
        ("solar_rules", 0),
        ("peak_rules", 0),
        ("rules", 120),
    ]
    assert result.summary["saving"]["amount"] == 120
    assert repr(result).index("the same as under an operator who also minds PV") < repr(result).index(
        "120 EUR"
    )
    assert [s.baseline for s in sunkiln.stress("a.yaml", runs=2).savings] == [
        "solar_rules",
        "peak_rules",
        "rules",
    ]


def test_a_run_with_more_violations_claims_no_saving(write):
    # The plan grinds for one hour under the PV, and breaks its minimum time to do so.
    path = write("a.yaml", data(mill={"min_on_h": 3}, cement={"final_t": 10}, pv=NOON_PV, grid=TARIFF))
    plan = sunkiln.run(path).schedule.assign(mill=hourly(0, h11=1))
    dear = sunkiln.load(path, {"grid.price_per_kwh": hourly(0.1, h9=1, h10=1, h13=1, h14=1)})
    result = sunkiln.run(dear, plan=plan)
    assert (result.saving.amount, result.saving.share) == (0, 0)
    assert result.saving.for_violations < 0 < result.saving.on_the_bill
    assert "no saving is claimed" in repr(result)
    assert [s.amount for s in sunkiln.stress(dear, runs=2, plan=plan).savings] == [0, 0, 0]


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("seed", seeds([1, 2, 3], thorough=[9, 44]))
def test_the_planner_is_no_worse_than_the_rules_on_odd_plants(seed, effort):
    assert faults(seed, effort) == {}


def test_stock_that_nothing_will_draw_is_not_made_for_a_weekly_plan():
    # The weekly model sees that waste heat can be exported, and not that a start costs more than that earns.
    plant = case(
        time={"days": 3},
        kiln={"must_run": False, "start_cost": 10_000},
        plant={"whr": {"kiln": "kiln", "net_kwh_per_t": 10}},
        grid={"export_limit_kw": 50, "export_price_per_kwh": 0.5},
        control={"mip_gap": 0.002},
    )
    assert operate(plant).outcome.cost.total == 0


def test_a_silo_that_starts_full_is_pointed_to_its_closing_stock(write):
    scenario = data(cement={"capacity_t": 100, "initial_t": 100}, demand={"cement": {"t_per_h": 3.1}})
    (warning,) = [text for text in sunkiln.run(write("a.yaml", scenario)).warnings if "window" in text]
    assert ("final_t" in warning, "horizon" in warning) == (True, False)


@pytest.mark.parametrize(
    ("policy", "cost"), [("solar_rules", 2600 + 3000), ("peak_rules", 2400 + 400 + 1000)]
)
def test_the_weeks_operator_shaves_a_peak_with_a_generator(policy, cost):
    # One hour has 200 kW more, and a kW costs 10. The engine gives those for 2 a kWh.
    plant = case(
        plant={"base_load_kw": hourly(100, h9=300)},
        grid={"demand_charge_per_kw_month": 300},
        generators={"engine": {"max_kw": 200, "min_kw": 1, "cost_per_kwh": 2}},
        control={"policy": policy},
    )
    assert operate(plant).outcome.cost.total == pytest.approx(cost)
