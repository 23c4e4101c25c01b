"""Capacities that pay only together, the conditions of the ranking, and the range of the NPV."""

import numpy as np
import pytest

import sunkiln
from optimizer.sizing import study
from optimizer.sizing.conditions import as_if_repeated, at_useful_effort
from optimizer.sizing.interval import npv_range
from optimizer.sizing.owner_prices import OwnerPrices
from optimizer.sizing.years import simulate_candidate
from scenarios.build.case import build_case
from sim.batch.runner import Runner
from sunkiln.cli import invocation
from tests.plants import EXACT, NOON, case, case_of, data, hourly, merged

# A steady 1,000 kW at a price of 0.2, and four hours of sun. A kW of PV saves 2,920 in ten years, if all is used.
# The first 1,000 kW pay alone. Each further one needs 4 kWh of battery, up to 6,000 kW and 20,000 kWh.
TOGETHER = data(
    time={"days": 1},
    plant={"base_load_kw": 900},
    mill={"must_run": True},
    cement={"capacity_t": 1e6},
    pv={"output_per_kw": hourly(0, h0=1, h1=1, h2=1, h3=1)},
    battery={"energy_kwh": 400, "power_kw": 100, "round_trip_efficiency": 1, "initial_kwh": 0},
    grid={"price_per_kwh": 0.2},
    economics={"pv_cost_per_kw": 1000, "lifetime_years": 10, "battery_cost_per_kwh": 200},
    uncertainty=EXACT,
    control={"mip_gap": 0.002, "effort": "fast"},
)
ERRING = {"uncertainty": {"pv": {"forecast_rmse_per_kw": 0.3}}}


def sized(write, scenario, **changes):
    return sunkiln.size(write("a.yaml", merged(scenario, changes)))


@pytest.mark.parametrize(
    ("per_kwh", "design", "npv"), [(200, (6000, 20_000), 7_520_000), (500, (1000, 0), 1_920_000)]
)
def test_pv_and_a_battery_that_pay_only_together_are_found(write, per_kwh, design, npv):
    result = sized(write, TOGETHER, economics={"battery_cost_per_kwh": per_kwh})
    assert (result.pv_kw, result.battery_kwh, result.finance.npv) == pytest.approx((*design, npv), rel=0.005)


def test_an_array_that_fills_a_battery_loses_all_that_it_ages(write):
    # In year 2 it gives a tenth less. Without the battery, 6,000 kW would lose nothing by that.
    economics = {"pv_cost_per_kw": 100, "battery_cost_per_kwh": 10, "lifetime_years": 2}
    result = sized(
        write, TOGETHER, economics=economics | {"pv_degradation_per_year": 0.1}, sizing={"max_pv_kw": 6000}
    )
    assert result.finance.npv == pytest.approx(1.9 * 365 * 4800 - 600_000 - 200_000, rel=0.005)


@pytest.mark.parametrize(("initial_kwh", "best_kwh"), [(0, 20_000), (200, 40_000)])
def test_the_capacity_model_by_hand(write, initial_kwh, best_kwh):
    # A battery that opens half full must close so, and has only its other half for the day's surplus.
    scenario = sunkiln.load(write("a.yaml", merged(TOGETHER, {"battery": {"initial_kwh": initial_kwh}})))
    with Runner() as runner:
        model = study.prepare_study(scenario, build_case(scenario), False, runner).model
    assert model.best(np.array([100, 10]), np.zeros(2), np.full(2, np.inf), 1) == pytest.approx(
        [6000, best_kwh]
    )
    saved = model.figures(np.zeros(2))["cost"] - model.figures(np.array([500.0, 0]))["cost"]
    assert saved == pytest.approx(500 * 4 * 365 * 0.2)


def test_candidates_are_ranked_under_the_conditions_of_the_headline(write):
    # With exact forecasts, 100 kW gain 18,000. A mill that is down half the time loses more than that.
    keys = {
        "economics": {"pv_cost_per_kw": 4200},
        "sizing": {"futures": 2},
        "control": {"policy": "solar_rules"},
    }
    fails = {"plant": {"machines": {"mill": {"mtbf_h": 6, "mttr_h": 12}}}}
    assert sized(write, NOON, **keys).finance.npv == pytest.approx(18_000)
    assert sized(write, NOON, **keys, **fails).pv_kw == 0


def test_the_npv_has_a_range_that_says_what_it_covers(write):
    fails = {
        "plant": {"machines": {"mill": {"mtbf_h": 3, "mttr_h": 2}}},
        "economics": {"pv_cost_per_kw": 500},
    }
    result = sized(
        write, merged(NOON, ERRING), sizing={"futures": 3}, control={"policy": "solar_rules"}, **fails
    )
    sizing, sure = result.summary["sizing"], result.certainty
    assert sure.npv_p90 < result.expected.npv < sure.npv_p10
    assert result.expected.npv == pytest.approx(result.candidates["npv"].max())
    assert sizing["range_covers"] == ["forecast errors", "breakdowns"]
    assert "and leaves out weather years and prices" in repr(result)


def test_a_plant_with_nothing_to_decide_needs_one_future(write):
    result = sized(
        write, TOGETHER | {"battery": None, "uncertainty": {}}, economics={"battery_cost_per_kwh": None}
    )
    assert (result.summary["sizing"]["range_futures"], result.certainty.npv_p90) == (1, None)
    assert "rests on one future" in repr(result)


def test_the_range_by_hand():
    # Mean 10, standard deviation 2, and Student's t of 1.886 at two degrees of freedom.
    half = 1.8856 * 2 * (1 + 1 / 3) ** 0.5
    assert npv_range([8, 10, 12]) == pytest.approx((10 - half, 10 + half), abs=1e-3)


def test_a_range_from_three_futures_holds_a_fourth_eight_times_in_ten():
    futures = np.random.default_rng(1).normal(size=(600, 4))
    inside = [low <= own[3] <= high for own in futures for low, high in [npv_range(own[:3])]]
    assert np.mean(inside) == pytest.approx(0.8, abs=0.04)


def test_days_that_the_seed_shuffles_differ_among_the_futures(write):
    pv = {"site": {"latitude_deg": 30, "longitude_deg": 0}, "day_shares": {"sunny": 0.5, "overcast": 0.5}}
    result = sized(write, TOGETHER | {"pv": pv, "battery": None}, economics={"battery_cost_per_kwh": None})
    assert result.summary["sizing"]["range_covers"] == ["the order of the days"]
    assert result.certainty.npv_p90 < result.certainty.npv_p10


@pytest.mark.parametrize(
    ("output", "says"),
    [
        (
            {"value": 0.2, "monthly_factors": [0.5] * 5 + [1] + [0.5] * 6},
            "1,752 kWh/kW, 85% more than the whole year's 948",
        ),
        (0.2, "1,752 kWh/kW, as a whole year's does"),
    ],
)
def test_a_short_run_says_how_far_its_yield_is_from_the_years(write, output, says):
    result = sized(write, NOON | {"pv": {"output_per_kw": output}}, sizing={"max_pv_kw": 0})
    assert says in " ".join(result.warnings)


@pytest.mark.parametrize(("policy", "opening_t"), [("optimize", 120), ("rules", 100)])
def test_a_run_opens_with_the_buffer_against_clouds_that_it_closes_with(policy, opening_t):
    keys = {
        "pv": {"capacity_kw": 100},
        "grid": {"demand_charge_per_kw_month": 1},
        "control": {"policy": policy},
    }
    plant = case_of(merged(merged(NOON, ERRING), keys))
    assert as_if_repeated(plant).opening.level_t["cement"] == pytest.approx(opening_t)


@pytest.mark.parametrize(("per_kwh", "used_kwh", "bill"), [(0, 600, 0), (0.8, 0, 360)])
def test_schedules_leave_pv_that_a_ppa_makes_dearer_than_the_night(per_kwh, used_kwh, bill):
    plant = case_of(merged(NOON, {"pv": {"capacity_kw": 100}}))
    row = simulate_candidate(plant, 1, OwnerPrices(pv_used_per_kwh=per_kwh)).row
    assert (row["pv_used_kwh"], row["bill"]) == pytest.approx((used_kwh, bill), abs=1e-6)


@pytest.mark.parametrize(("per_t", "co2_t", "bill"), [(0, 2.4, 2160), (400, 1.2, 2400)])
def test_schedules_stop_an_engine_that_a_carbon_price_makes_dearer_than_the_grid(per_t, co2_t, bill):
    engine = {"max_kw": 100, "cost_per_kwh": 0.9, "co2_kg_per_kwh": 1}
    plant = case(plant={"base_load_kw": 100}, generators={"engine": engine}, grid={"co2_kg_per_kwh": 0.5})
    row = simulate_candidate(plant, 1, OwnerPrices(carbon_per_t=per_t)).row
    assert (row["co2_t"], row["bill"]) == pytest.approx((co2_t, bill))


def test_a_long_sizing_shows_its_best_so_far_and_resumes(cli, write, monkeypatch):
    made, simulate = [], study.simulate_candidate

    def interrupted(plant, *rest):
        made.append(plant.pv_kw)
        if len(made) == 5:
            raise KeyboardInterrupt
        return simulate(plant, *rest)

    monkeypatch.setattr(study, "simulate_candidate", interrupted)
    monkeypatch.setattr(invocation, "_LONG_S", -1)
    path = write("a.yaml", merged(TOGETHER, {"battery": None, "economics": {"battery_cost_per_kwh": None}}))
    first = cli("size", path, "--workers", 1, "--no-report", "--set", "control.policy=rules")
    assert (first.status, "Best of 4 candidates so far: 1,000 kW of PV" in first.err) == (3, True)
    assert cli("size", path, "--workers", 1, "--no-report", "--set", "control.policy=rules").status == 0
    assert len(made) > 6
    assert not set(made[:4]) & set(made[4:])


FLAT = TOGETHER | {"battery": None, "pv": None, "economics": {"pv_cost_per_kw": 1000, "lifetime_years": 10}}


@pytest.mark.parametrize("off_site", [None, {}])
@pytest.mark.parametrize(("cost_per_kw", "best_kw"), [(1000, 2000), (5000, 0)])
def test_wind_is_sized_on_site_and_off(write, off_site, cost_per_kw, best_kw):
    # Up to 2,000 kW, each kW saves 0.5 · (0.2 - 0.1) an hour: 4,380 in ten years, of which upkeep takes 100.
    size = {"max_kw": 9000, "cost_per_kw": cost_per_kw, "om_per_kw_year": 10}
    wind = {"capacity_kw": 0, "output_per_kw": 0.5, "price_per_kwh": 0.1, "off_site": off_site, "size": size}
    result = sized(write, FLAT, renewables={"wind": wind})
    assert result.summary["sizing"]["best"]["renewables_kw"] == {"wind": best_kw}
    assert result.finance.npv == pytest.approx(best_kw * (4280 - cost_per_kw))


def test_a_banked_farm_is_sized_with_the_roof(write):
    # The roof covers its four hours for 0.068 a kWh. The farm then covers the other twenty, for 0.1 / 0.8.
    off_site = {"bank": {"keeps": 0.8}}
    farm = {"capacity_kw": 0, "price_per_kwh": 0.1, "off_site": off_site, "size": {"max_kw": 20_000}}
    result = sized(
        write, FLAT | {"pv": TOGETHER["pv"]}, renewables={"farm": farm}, control={"policy": "rules"}
    )
    assert (result.pv_kw, result.renewables_kw["farm"]) == pytest.approx((1000, 6250), rel=0.005)
    assert "1,000 kW of PV and 6,250 kW of farm" in repr(result)
    result.save("out", xlsx=True)


@pytest.mark.parametrize(("tolerance", "best_kw"), [(0, 1000), (0.25, 800)])
def test_the_contract_demand_is_chosen(write, tolerance, best_kw):
    # From 3,000 kW, it saves 2,000 kW at 10 a month. With a tolerance, a smaller contract costs no more.
    contract = {"demand_kw": 3000, "min_billed_share": 1, "excess_per_kw_month": 20, "tolerance": tolerance}
    grid = {"demand_charge_per_kw_month": 10, "contract": contract}
    result = sized(write, FLAT, grid=grid, sizing={"contract": True})
    assert result.contract_demand_kw == best_kw
    assert result.finance.npv == pytest.approx(2000 * 10 * 3650 / 30)


@pytest.mark.parametrize(
    ("breakdowns", "control", "effort"),
    [(True, {}, "fast"), (False, {}, "default"), (True, {"effort": "default"}, "default")],
)
def test_runs_with_breakdowns_are_planned_fast_unless_an_effort_is_stated(breakdowns, control, effort):
    plant = case_of(merged(NOON, {"uncertainty": {"breakdowns": breakdowns}, "control": control}))
    assert at_useful_effort(plant).control.effort == effort
