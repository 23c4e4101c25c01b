"""Own supply, part load and shifts, each with and without its rule. A 100 kW mill makes 10 t/h at 1 per kWh."""

import pytest

from optimizer.closed_loop import by_rules, operate, with_services_placed
from tests.plants import best, best_cost, broken_rules, case, drawn, hourly, replay

FOUR_HOURS = {"final_t": 40}
ALL_DAY = {"must_run": True}
NOON_PV = {"capacity_kw": 100, "output_per_kw": hourly(0, h12=1)}


def engine(**keys):
    return {"engine": {"max_kw": 200, "cost_per_kwh": 0.5} | keys}


def test_a_generator_runs_where_it_is_cheaper_than_the_grid():
    assert best_cost(cement=FOUR_HOURS) == 400
    assert best_cost(cement=FOUR_HOURS, generators=engine()) == 200
    assert best_cost(cement=FOUR_HOURS, generators=engine(cost_per_kwh=hourly(2, h3=0.5))) == 350


def test_output_under_the_minimum_load_is_dumped_and_paid():
    assert best_cost(cement=FOUR_HOURS, generators=engine(min_kw=150)) == 4 * 150 * 0.5
    assert best_cost(cement=FOUR_HOURS, generators=engine(min_kw=150, must_run=True)) == 24 * 150 * 0.5


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 200),
        ({"start_cost": 70}, 270),
        ({"start_cost": 300}, 400),
        ({"stops": [{"start": "2026-06-01 02:00", "hours": 22}]}, 300),
        ({"min_off_h": 23, "initially": {"running": False, "for_h": 0}}, 350),
    ],
)
def test_a_generator_keeps_the_rules_of_a_machine(keys, cost):
    assert best_cost(cement=FOUR_HOURS, generators=engine(min_kw=100, **keys)) == cost


def test_spinning_reserve_curtails_pv():
    def noon_cost(share):
        small = engine(max_kw=50, min_kw=10, must_run=True, reserve_share_of_pv=share)
        return best_cost(mill=ALL_DAY, pv=NOON_PV, generators=small) - 23 * (25 + 50)

    assert noon_cost(share=0) == 10 * 0.5
    assert noon_cost(share=0.5) == 10 * 0.5 + 10  # 40 kW of headroom carry 80 kW of PV


def test_a_renewable_is_paid_for_what_is_used_or_for_all():
    wind = {"capacity_kw": 300, "output_per_kw": hourly(0, h5=1), "price_per_kwh": 0.2}
    assert best_cost(cement=FOUR_HOURS, renewables={"wind": wind}) == 300 + 100 * 0.2
    assert best_cost(cement=FOUR_HOURS, renewables={"wind": wind | {"take_or_pay": True}}) == 300 + 300 * 0.2


def test_pv_already_built_follows_the_sun_of_the_new_pv():
    no_new_pv = NOON_PV | {"capacity_kw": 0}
    assert best_cost(cement=FOUR_HOURS, pv=no_new_pv, renewables={"roof": {"capacity_kw": 60}}) == 340


def test_a_plan_keeps_out_of_planned_load_shedding():
    grid = {"price_per_kwh": hourly(2, h3=1)}
    assert best_cost(cement={"final_t": 10}, grid=grid) == 100
    assert best_cost(cement={"final_t": 10}, grid=grid | {"import_limit_kw": hourly(500, h3=0)}) == 200


@pytest.mark.parametrize(
    ("order", "limit_kw", "tripped"),
    [
        ([], 160, {"mill"}),
        (["small"], 160, {"small"}),
        ([], 50, {"mill", "small"}),
        ([], 40, {"mill", "small", "kiln"}),
    ],
)
def test_machines_trip_in_the_stated_order_with_the_kiln_last(order, limit_kw, tripped):
    small = {"kind": "cement_mill", "power_kw": 20, "rate_t_per_h": 2, "output": "cement"}
    plant = case(
        kiln={},
        plant={"trip_order": order, "machines": {"small": small}},
        grid={"import_limit_kw": hourly(500, h3=limit_kw)},
    )
    trace, outcome = replay(plant, mill="#", small="#", kiln="#")
    assert {name for name, machine in trace.machines.items() if not machine.on[3]} == tripped
    assert outcome.energy.unserved_kwh == sum(plant.units[name].power_kw for name in tripped)
    assert ("supply_short", 3) in [(rule, step) for rule, _, step in broken_rules(outcome)]


def test_a_mode_makes_the_same_tonnes_with_less_power():
    slow = {"modes": {"slow": {"power_kw": 30, "rate_t_per_h": 5}}}
    assert best_cost(cement=FOUR_HOURS, mill=slow) == 8 * 30
    # 200 t take 16 full and 8 slow hours, or 20 full ones.
    assert best_cost(cement={"final_t": 200}, mill=slow) == 16 * 100 + 8 * 30


def test_a_kiln_is_turned_down_in_dear_hours():
    line = {"clinker": {"final_t": 230}, "grid": {"price_per_kwh": hourly(1, h3=5, h4=5)}}
    assert best_cost(kiln=ALL_DAY, **line) == 50 * (22 + 10)
    assert (
        best_cost(kiln=ALL_DAY | {"modes": {"low": {"power_kw": 30, "rate_t_per_h": 5}}}, **line)
        == 50 * 22 + 300
    )


def test_idle_power_is_drawn_while_off():
    assert best_cost(cement=FOUR_HOURS, mill={"idle_kw": 5}) == 400 + 20 * 5


def test_a_start_loses_part_of_a_step():
    assert replay(case(), mill="##.#.")[0].machines["mill"].output_t.sum() == 30
    assert replay(case(mill={"start_loss_min": 15}), mill="##.#.")[0].machines["mill"].output_t.sum() == 25
    assert best_cost(cement=FOUR_HOURS, mill={"start_loss_min": 15}) == 500


def test_a_run_fits_between_the_off_hours():
    night = {"cement": {"final_t": 20}, "grid": {"price_per_kwh": hourly(3, h1=1, h2=1)}}
    ban = [{"hours": "00:00-01:00"}, {"hours": "02:00-06:00"}]
    assert best_cost(**night) == 200
    assert best_cost(mill={"off_hours": ban}, **night) == 400
    assert best_cost(mill={"off_hours": ban, "min_on_h": 2}, **night) == 600
    assert broken_rules(replay(case(mill={"off_hours": ban}), mill="#.")[1]) == [("off_hours", "mill", 0)]


@pytest.mark.parametrize("holidays", [["2026-10-01"], {"country": "CN"}])
def test_a_holiday_is_no_other_weekday(holidays):
    thursday = {"start": "2026-10-01"}
    orders = {"cement": {"t_per_h": {"default": 0, "periods": [{"weekdays": "mon-fri", "value": 1}]}}}
    assert case(time=thursday, demand=orders).demand_t_per_h["cement"].sum() == 24
    plant = case(
        time=thursday | {"holidays": holidays}, demand=orders, mill={"off_hours": [{"weekdays": ["holiday"]}]}
    )
    assert plant.demand_t_per_h["cement"].sum() == 0
    assert plant.off_hours["mill"].all()


def test_a_recurring_service_takes_the_dearest_hours_that_it_may():
    service = {"hours": 2, "every_days": 1, "within": {"hours": "06:00-18:00"}}
    grid = {"price_per_kwh": hourly(1, h2=9, h3=9, h10=4, h11=4)}
    assert best_cost(mill=ALL_DAY, grid=grid) == 100 * (20 + 18 + 8)
    operation = best(mill=ALL_DAY | {"stops": [service]}, grid=grid)
    assert drawn(operation.trace.machines["mill"].on) == "#" * 10 + ".." + "#" * 12


def test_material_is_bought_where_that_is_cheaper_and_up_to_its_rate():
    def cost(price_per_t, max_t_per_h):
        purchases = {"cement": {"price_per_t": price_per_t, "max_t_per_h": max_t_per_h}}
        return best_cost(cement={"final_t": 44}, plant={"purchases": purchases})

    assert cost(price_per_t=4, max_t_per_h=11) == 44 * 4
    assert cost(price_per_t=4, max_t_per_h=1) == 24 * 4 + 200
    assert cost(price_per_t=40, max_t_per_h=11) == 500


def test_a_lost_tonne_costs_its_margin():
    without, with_margin = (
        replay(case(demand={"cement": {"t_per_h": 1, "margin_per_t": margin}}))[1] for margin in (0, 30)
    )
    assert with_margin.comparable_cost - without.comparable_cost == 24 * 30


def test_a_mill_with_products_can_be_needed_and_have_a_movable_stop():
    mill = {
        "products": {"a": {}, "b": {"rate_t_per_h": 5}},
        "stops": [{"between": ["2026-06-01", "2026-06-02"], "days": 1}],
    }
    two_days = {"time": {"days": 2}, "mill": mill, "clinker": {"final_t": 10}}
    assert best_cost(kiln={"must_run": False}, **two_days) == 50
    assert best_cost(kiln={"must_run": False, "needs_running": "mill"}, **two_days) == 150


@pytest.mark.parametrize("policy", ["rules", "solar_rules"])
def test_an_operator_starts_the_generator_for_an_outage(policy):
    outage = {"import_limit_kw": hourly(500, h3=0)}
    outcome = operate(
        by_rules(case(mill=ALL_DAY, generators=engine(cost_per_kwh=3), grid=outage), policy)
    ).outcome
    assert (outcome.cost.total, broken_rules(outcome)) == (2300 + 300, [])


def test_the_pause_after_a_trip_counts_from_the_trip():
    def rules_broken(limit_kw):
        plant = case(mill={"min_off_h": 3}, grid={"import_limit_kw": hourly(500, h1=limit_kw)})
        return {rule for rule, _, _ in broken_rules(replay(plant, mill="##..#")[1])}

    assert rules_broken(limit_kw=500) == {"min_off"}
    assert rules_broken(limit_kw=0) == {"supply_short"}


def test_a_baselines_overhaul_falls_in_the_slack_season_that_its_stock_can_bridge():
    # June takes 2 t/h of clinker and July 18. At their mean, the stop would have to wait for more stock.
    stop = {"name": "overhaul", "days": 5, "between": ["2026-06-21", "2026-07-10"]}
    orders = {"value": 2, "monthly_factors": [1] * 6 + [9] * 6}
    plant = case(
        time={"start": "2026-06-21", "days": 20},
        mill={"rate_t_per_h": 20, "inputs": {"clinker": 1}},
        kiln={"rate_t_per_h": 20, "stops": [stop]},
        clinker={"initial_t": 300},
        demand={"cement": {"t_per_h": orders}},
    )
    assert with_services_placed(plant).machines["kiln"].stops[0].usual == (0, 120)
