"""Features that are right alone must be right together. Each case is worked out by hand."""

import pandas as pd
import pytest

import sunkiln
from tests.plants import data, hourly, merged

# A base load of 100 kW and twelve mill-hours: 3,600 kWh at 0.1.
WORKS = data(
    plant={"base_load_kw": 100},
    cement={"initial_t": 200},
    demand={"cement": {"t_per_h": 5}},
    grid={"price_per_kwh": 0.1},
    control={"mip_gap": 0.002},
)
IDLE = {"demand": {"cement": {"t_per_h": 0}}}
ENGINE = {"generators": {"engine": {"max_kw": 1000, "cost_per_kwh": 0.08}}}
DIESEL = {"generators": {"diesel": {"max_kw": 200, "must_run": True, "cost_per_kwh": 0.5}}}
DAYLIGHT = [0] * 8 + [1] * 8 + [0] * 8


def of_mill(**keys):
    return {"plant": {"machines": {"mill": keys}}}


def outage(hours):
    return {"grid": {"import_limit_kw": {"periods": [{"hours": [hours], "value": 0}]}}}


@pytest.fixture
def works(write):
    """Writes WORKS with some changes."""

    def written(*changes, name="a.yaml", **blocks):
        scenario = WORKS
        for change in (*changes, blocks):
            scenario = merged(scenario, change)
        return write(name, scenario)

    return written


def state(time, level_t=200, **keys):
    return {"time": time, "silos_t": {"cement": level_t}} | keys


def total(scenario):
    return pytest.approx(sunkiln.run(scenario).cost.total, abs=0.01)


def test_no_fuel_is_burnt_for_credits_that_lapse(works):
    exports = {"grid": {"export_limit_kw": 1000}}
    assert total(works(ENGINE, exports, grid={"export_scheme": "net_metering"})) == 3600 * 0.08
    # Paid out at the same price, all that the engine can make is worth making.
    assert total(works(ENGINE, exports, grid={"export_price_per_kwh": 0.1})) == 360 - 24_000 * 0.02


@pytest.mark.parametrize(("least", "cost"), [(0, 288), (100, 100 + 2600 * 0.08), (400, 400)])
def test_no_fuel_is_burnt_for_energy_that_a_minimum_charge_covers(works, least, cost):
    assert total(works(ENGINE, grid={"minimum_charge_per_month": 30 * least})) == cost


@pytest.mark.parametrize(("first", "later", "cost"), [(0.05, 0.2, 50 + 2600 * 0.08), (0.1, 0.05, 100 + 130)])
def test_a_plan_sees_the_price_of_each_tier(works, first, later, cost):
    # Rising: the grid gives the cheap tier and the engine the rest. Falling: the first tier is worth getting past.
    tiers = [{"up_to_kwh": 30 * 1000, "price_per_kwh": first}, {"price_per_kwh": later}]
    assert total(works(ENGINE, grid={"price_per_kwh": 0, "tiered_prices": {"tiers": tiers}})) == cost


@pytest.mark.parametrize(("least", "cost"), [(0, 55_100 - 7160), (800, 800 + 55_100 - 7960)])
def test_a_minimum_charge_uses_up_no_credit_that_could_be_carried(works, least, cost):
    # June is charged 5,800 and earns 12,960. July is charged 55,100, and sells nothing.
    grid = {"export_limit_kw": 5000, "export_scheme": "net_billing", "export_price_per_kwh": 0.06}
    grid |= {
        "fixed_charge_per_month": 500,
        "demand_charge_per_kw_month": 5,
        "minimum_charge_per_month": least,
    }
    load_kw = {"value": 1000, "monthly_factors": [1] * 5 + [0.1] + [1] * 6}
    pv = {"capacity_kw": 1000, "output_per_kw": DAYLIGHT}
    blocks = {"time": {"days": 61}, "plant": {"base_load_kw": load_kw}, "control": {"policy": "rules"}}
    assert total(works(IDLE, blocks, grid=grid, pv=pv)) == cost


@pytest.mark.parametrize(("payment", "cost"), [(0.05, 360 - 20), (1, 360 - 800 + 400 * (0.5 - 0.1))])
def test_an_engine_runs_for_an_event_only_if_that_pays_for_its_fuel(works, payment, cost):
    event = {"start": "2026-06-01 12:00", "hours": 4, "baseline_kw": 200, "payment_per_kwh": payment}
    assert total(works(DIESEL, demand_response=[event])) == cost


def test_under_a_plan_made_by_hand_sources_run_in_merit_order(works):
    hours = pd.date_range("2026-06-01", periods=24, freq="h", tz="UTC")
    plan = pd.DataFrame({"mill": [1] * 12 + [0] * 12, "diesel": 1}, hours)
    result = sunkiln.validate(works(DIESEL, grid={"demand_charge_per_kw_month": 3}), plan)
    assert result.cost.total == pytest.approx(360 + 200 * 3 / 30)


def test_a_purchase_is_of_any_size(works):
    silos = {"clinker": {"capacity_t": 50, "initial_t": 0}}
    bought = {"silos": silos, "purchases": {"clinker": {"price_per_t": 2, "max_t_per_h": 500}}}
    result = sunkiln.run(works(of_mill(inputs={"clinker": 0.7}), plant=bought))
    assert (result.violations, result.cost.total) == ((), pytest.approx(360 + 84 * 2))


@pytest.mark.parametrize("arrays", [(200, 0), (0, 200), (50, 150)])
def test_pv_needs_the_same_reserve_wherever_it_is_listed(works, arrays):
    diesel = {"max_kw": 150, "min_kw": 40, "cost_per_kwh": 0.5, "reserve_share_of_pv": 1}
    blocks = {"pv": {"capacity_kw": arrays[0], "output_per_kw": DAYLIGHT}, "generators": {"diesel": diesel}}
    blocks |= {"renewables": {"roof": {"capacity_kw": arrays[1]}}} if arrays[1] else {}
    assert total(works(IDLE, blocks, grid={"import_limit_kw": 0})) == (16 * 100 + 8 * 40) * 0.5


@pytest.mark.parametrize(
    "block", [{"pv": {"capacity_kw": 100}}, {"renewables": {"roof": {"capacity_kw": 100}}}]
)
def test_a_cloud_sets_the_same_peak_wherever_the_pv_is_listed(works, write, block):
    quarters = pd.date_range("2026-06-01", periods=96, freq="15min", tz="UTC")
    output = pd.Series([1.0] * 49 + [0.2] + [1.0] * 46, quarters, name="output_per_kw")
    pv = {"pv": {"output_per_kw": {"file": str(write("pv.csv", output.to_csv(index_label="time")))}}}
    grid = {"demand_window_minutes": 15, "demand_charge_per_kw_month": 30}
    assert sunkiln.run(works(IDLE, pv, block, grid=grid)).cost.demand_charge == pytest.approx(80)


def test_spare_pv_fills_the_battery_before_it_is_curtailed(works):
    pv = {"capacity_kw": 3000, "output_per_kw": hourly(0, h10=1, h11=1, h12=1, h13=1)}
    result = sunkiln.run(works(IDLE, pv=pv, battery={"energy_kwh": 4000, "power_kw": 2000}))
    assert result.timeseries["battery_kwh"].iloc[13] == pytest.approx(4000)


def test_a_failed_grid_takes_no_export(works):
    wind = {"renewables": {"wind": {"capacity_kw": 300, "output_per_kw": 1}}}
    exports = {"grid": {"export_limit_kw": 500, "export_price_per_kwh": 0.05}}
    changes = ({}, outage("06:00-12:00"), {"uncertainty": {"grid_outages": {"mtbf_h": 6, "mttr_h": 6}}})
    always, planned, by_chance = (
        sunkiln.run(works(IDLE, wind, exports, change)).energy.export_kwh for change in changes
    )
    assert (always, planned) == (24 * 200, 18 * 200)
    assert 0 < by_chance < always


@pytest.mark.parametrize(("hours", "steps"), [("18:00-19:00", 1), ("18:30-19:30", 2), ("18:15-18:45", 1)])
def test_an_outage_takes_every_step_that_it_touches(works, hours, steps):
    assert sunkiln.run(works(IDLE, outage(hours))).energy.unserved_kwh == 100 * steps


@pytest.mark.parametrize(("hours", "cost"), [("17:30-20:00", 5), ("17:30-20:30", 20)])
def test_peak_hours_may_end_off_the_hour(works, hours, cost):
    grid = {"price_per_kwh": hourly(0.2, h20=0.05), "demand_window_minutes": 15}
    grid |= {"demand_charges": [{"hours": hours, "per_kw_month": 30}]}
    assert total(works(plant={"base_load_kw": 0}, demand={"cement": {"t_per_h": 0.4}}, grid=grid)) == cost


def test_a_generator_is_not_serviced_in_an_outage(works):
    diesel = {"max_kw": 250, "min_kw": 30, "cost_per_kwh": 0.4, "stops": [{"every_days": 2, "hours": 3}]}
    result = sunkiln.run(works(outage("12:00-15:00"), time={"days": 2}, generators={"diesel": diesel}))
    assert (result.violations, result.energy.unserved_kwh) == ((), 0)


def test_twin_mills_are_not_serviced_together(works):
    mill = WORKS["plant"]["machines"]["mill"] | {"stops": [{"every_days": 2, "hours": 8}]}
    plant = {
        "machines": {"mill": mill, "twin": mill},
        "silos": {"cement": {"capacity_t": 60, "initial_t": 50}},
    }
    assert (
        sunkiln.run(works(plant=plant, time={"days": 2}, demand={"cement": {"t_per_h": 10}})).violations == ()
    )


@pytest.mark.parametrize(("day", "peak_kw"), [("2026-06-29", 900), ("2026-06-30", 0)])
def test_a_peak_ends_with_its_month(works, day, peak_kw):
    scenario = works(time={"start": "2026-06-29", "days": 2}, grid={"demand_charge_per_kw_month": 10})
    result = sunkiln.plan(scenario, state(f"{day} 00:00", peak_kw=900), hours=24)
    assert result.summary["plan"]["next_state"]["peak_kw"] == peak_kw


@pytest.mark.parametrize(("ratchet_peak_kw", "charge"), [(1000, 0), (0, 40 * 10)])
def test_a_ratchet_reaches_into_the_next_month(works, ratchet_peak_kw, charge):
    # July's peak is 200 kW. June's own peak has July pay for 160 kW anyway, and the earlier one for 800 kW.
    grid = {"demand_charge_per_kw_month": 10, "ratchet": {"share": 0.8}}
    scenario = works(of_mill(must_run=True), time={"start": "2026-06-30", "days": 2}, grid=grid)
    now = state("2026-06-30 00:00", peak_kw=200, ratchet_peak_kw=ratchet_peak_kw)
    assert sunkiln.plan(scenario, now).cost.demand_charge == pytest.approx(charge)


@pytest.mark.parametrize(("for_h", "made_t"), [(0.75, 20), (0.25, 17.5)])
def test_a_starts_loss_is_counted_once(works, for_h, made_t):
    now = state("2026-06-01 06:00", machines={"mill": {"running": True, "for_h": for_h}})
    result = sunkiln.plan(works(IDLE, of_mill(must_run=True, start_loss_min=30)), now, hours=2)
    assert result.timeseries["cement_t"].iloc[-1] == pytest.approx(200 + made_t)


def test_no_stop_is_dropped_for_its_name(works):
    stops = [{"every_days": 6, "hours": 2}, {"between": ["2026-06-03", "2026-06-05"], "days": 1}]
    scenario = works(of_mill(must_run=True, stops=stops), time={"days": 6})
    now = state("2026-06-02 00:00", machines={"mill": {"running": True, "stops_done": ["planned stop"]}})
    assert sunkiln.plan(scenario, now, hours=120).timeseries["mill_on"].sum() == 120 - 24


def test_a_previous_plan_is_not_kept_at_the_price_of_lost_orders(works):
    hours = pd.date_range("2026-06-01 08:00", periods=16, freq="h", tz="UTC")
    previous = pd.DataFrame({"mill": [0] * 12 + [1] * 4}, hours)
    scenario = works(
        of_mill(delay_h=1), time={"days": 3}, grid={"price_per_kwh": [0.1] * 8 + [0.3] * 12 + [0.1] * 4}
    )
    result = sunkiln.plan(scenario, state("2026-06-01 08:00", 0), previous=previous)
    assert result.summary["tonnes"]["unmet"] == pytest.approx(5)


def test_the_sheet_says_that_the_days_starts_are_used_up(works):
    now = state("2026-06-01 12:00", 10, machines={"mill": {"running": False, "starts_today": 1}})
    result = sunkiln.plan(works(of_mill(max_starts_per_day=1), time={"days": 3}), now, hours=24)
    assert "starts" in result.tables["shifts"]["why"].iloc[0]


def test_the_sheet_names_a_peak_that_is_paid_through_hours_of_use(works):
    tiers = [{"up_to_kwh_per_kw": 200, "price_per_kwh": 0.2}, {"price_per_kwh": 0.1}]
    scenario = works(time={"start": "2026-06-29", "days": 2}, grid={"tiered_prices": {"tiers": tiers}})
    said = [
        "for a higher peak"
        in repr(sunkiln.plan(scenario, state("2026-06-29", energy_kwh=100_000, peak_kw=kw)))
        for kw in (100, 200)
    ]
    assert said == [True, False]


def test_what_a_minimum_charge_still_covers_goes_from_plan_to_plan(works):
    # The minimum of 400 for both days covers the first day's 240, and 160 of the second's.
    scenario = works(IDLE, ENGINE, time={"days": 2}, grid={"minimum_charge_per_month": 30 * 200})
    spent = [
        sunkiln.plan(scenario, state("2026-06-02 00:00", totals={"energy": so_far}), hours=24)
        for so_far in (240, 400)
    ]
    assert [each.cost.total for each in spent] == pytest.approx([800 * 0.08, 2400 * 0.08])
    assert spent[0].summary["plan"]["next_state"]["totals"]["energy"] == pytest.approx(400)


def test_compare_values_equal_stock_alike(works):
    plant = {
        "silos": {"clinker": {"capacity_t": 1000, "initial_t": 500, "final_t": 0}},
        "purchases": {"clinker": {"price_per_t": 50, "max_t_per_h": 10}},
    }
    one, other = (
        works(
            of_mill(inputs={"clinker": 1}), name=f"{price}.yaml", plant=plant, grid={"price_per_kwh": price}
        )
        for price in (0.1, 0.2)
    )
    assert sunkiln.compare(one, other).summary["compare"]["cost_difference"] == pytest.approx(360)


def test_the_best_size_under_a_ppa_is_searched_for(works):
    # PV at this price never pays to own. Under the PPA, each kW up to the load earns 2,920 kWh x 0.02 a year.
    ppa = {"price_per_kwh": 0.08, "take_or_pay": True}
    economics = {"pv_cost_per_kw": 5000, "lifetime_years": 10, "ppa": ppa}
    scenario = works(IDLE, pv={"output_per_kw": DAYLIGHT}, economics=economics, control={"policy": "rules"})
    best = sunkiln.size(scenario, workers=1).summary["sizing"]["best_under_ppa"]
    assert best["npv"] == pytest.approx(100 * 2920 * 0.02 * 10, rel=0.03)


def test_the_sheet_prices_a_mill_at_part_load_by_what_it_draws(works):
    modes = {"slow": {"power_kw": 40, "rate_t_per_h": 5}}
    changes = {"plant": {"base_load_kw": 0}, "demand": {"cement": {"t_per_h": 2.5}}}
    scenario = works(of_mill(modes=modes), changes, grid={"price_per_kwh": [0.1] * 12 + [0.3] * 12})
    shifts = sunkiln.plan(scenario, state("2026-06-01"), hours=24).tables["shifts"]
    assert shifts["point"].iloc[0] == "slow"
    assert shifts["why"].iloc[1] == "its power would cost 0.3 EUR/kWh, against 0.1 when it runs."


def test_totals_go_from_plan_to_plan_in_a_run_that_begins_within_a_month(works):
    # The two days' share of the cheap tier is 4,000 kWh. The first day takes 2,400 of them.
    tiers = [{"up_to_kwh": 30 * 2000, "price_per_kwh": 0.1}, {"price_per_kwh": 0.2}]
    grid = {"price_per_kwh": 0, "tiered_prices": {"tiers": tiers}}
    scenario = works(IDLE, time={"start": "2026-06-10", "days": 2}, grid=grid)
    then = sunkiln.plan(scenario, state("2026-06-10"), hours=24).summary["plan"]["next_state"]
    assert (then["energy_kwh"], then["totals_from_day"]) == (2400, 10)
    assert sunkiln.plan(scenario, then, hours=24).cost.total == pytest.approx(160 + 160)
    assert sunkiln.plan(scenario, then | {"totals_from_day": 1}, hours=24).cost.total == pytest.approx(240)
    with pytest.raises(sunkiln.InputError, match="totals_from_day: lies after"):
        sunkiln.plan(scenario, then | {"totals_from_day": 12})
