import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import sunkiln
from optimizer.sizing import study
from tests.plants import EXACT, NOON, data, hourly, merged

# A steady 1,000 kW. Each kW of PV gives 1 kW at noon and 0.5 kW at 09:00, so at a price of 1 it saves
# 547.5 a year up to 1,000 kW, 182.5 up to 2,000 kW, and nothing beyond.
STEADY = data(
    time={"start": "2026-01-01", "days": 2},
    plant={"base_load_kw": 900},
    mill={"must_run": True},
    cement={"capacity_t": 1e6},
    pv={"output_per_kw": hourly(0, h9=0.5, h12=1)},
    economics={"pv_cost_per_kw": 3000, "lifetime_years": 10},
    sizing={"max_pv_kw": 5000},
)


def sized(write, scenario=STEADY, **options):
    overrides = options.pop("overrides", {})
    return sunkiln.size(sunkiln.load(write("a.yaml", scenario), overrides), **options)


@pytest.mark.parametrize(
    ("cost", "best_kw", "npv"), [(3000, 1000, 2_475_000), (1000, 2000, 5_300_000), (6000, 0, 0)]
)
def test_the_best_size_by_hand(write, cost, best_kw, npv):
    result = sized(write, overrides={"economics.pv_cost_per_kw": cost})
    assert result.pv_kw == pytest.approx(best_kw, rel=0.011)
    assert result.finance.npv == pytest.approx(npv, rel=0.011)
    assert result.certainty.low_kw <= best_kw <= result.certainty.high_kw
    assert {0, result.pv_kw} <= set(result.candidates["pv_kw"])
    assert len(result.candidates) <= 8
    assert ("no capacity pays" in repr(result)) == (best_kw == 0)


def test_an_aged_array_acts_as_a_smaller_one(write):
    result = sized(write, overrides={"economics.pv_degradation_per_year": 0.05})
    kws = [result.pv_kw * 0.95**n for n in range(10)]
    saved = sum(365 * (min(kw, 1000) + min(kw / 2, 1000)) for kw in kws)
    assert result.finance.npv == pytest.approx(saved - 3000 * result.pv_kw, rel=1e-3)


def test_the_command_says_when_the_limit_binds_and_reuses_its_years(cli, write):
    done = cli("size", write("a.yaml", STEADY), "--set", "sizing.max_pv_kw=654", "--workers", 1)
    assert "Build 654 kW of PV, all that sizing.max_pv_kw allows" in done.out
    assert "scaled to a year" in done.err
    summary = json.loads(Path("results/a/summary.json").read_text())["sizing"]
    table = pd.read_csv("results/a/candidates.csv")
    assert (summary["limit_binds"], table["pv_kw"].max()) == (True, 654)
    assert summary["best"]["life_cycle_cost"] == pytest.approx(table["life_cycle_cost"].min())
    assert Path("results/a/report.html").read_text(encoding="utf-8").count("data:image/svg+xml") == 5
    again = cli(
        "size",
        "a.yaml",
        "--set",
        "sizing.max_pv_kw=654",
        "--set",
        "economics.discount_rate=0.01",
        "--no-report",
    )
    # Another rate may move a candidate. The screen, the steps and the other candidates are kept.
    assert int(again.err.split()[1]) > len(table)


@pytest.mark.parametrize(("key", "says"), [("economics", "Add economics"), ("pv", "nothing to size")])
def test_what_sizing_lacks_is_named(cli, write, key, says):
    done = cli("size", write("a.yaml", STEADY), "--set", f"{key}=null")
    assert (done.status, says in done.err) == (2, True)


def test_a_failed_candidate_is_reported_and_the_rest_stand(write, monkeypatch):
    simulate = study.simulate_candidate

    def fail_if_large(case, *rest):
        if case.pv_kw > 1200:
            raise ValueError("no plan")
        return simulate(case, *rest)

    monkeypatch.setattr(study, "simulate_candidate", fail_if_large)
    result = sized(write)
    assert result.pv_kw == pytest.approx(1000, rel=0.011)
    assert any("failed and is left out: ValueError: no plan" in warning for warning in result.warnings)


def test_a_bill_that_rises_with_more_pv_widens_the_range_and_is_reported(write, monkeypatch):
    simulate = study.simulate_candidate

    def worse_if_large(case, *rest):
        record = simulate(case, *rest)
        return replace(record, row=record.row | {"bill": record.row["bill"] + 1300 * (case.pv_kw > 1200)})

    exact = sized(write)
    monkeypatch.setattr(study, "simulate_candidate", worse_if_large)
    noisy = sized(write)
    assert ["miss their best" in " ".join(result.warnings) for result in (exact, noisy)] == [False, True]
    assert noisy.certainty.low_kw < 0.8 * exact.certainty.low_kw


@pytest.mark.parametrize("policy", ["solar_rules", pytest.param("optimize", marks=pytest.mark.thorough)])
def test_representative_weeks_match_a_year_of_two_seasons(write, policy):
    seasons = {"time.days": 364, "pv.output_per_kw.monthly_factors": [1] * 6 + [0.5] * 6}
    seasons["control.policy"] = policy
    quick, full = (sized(write, overrides=seasons, quick=quick) for quick in (True, False))
    assert repr(quick).startswith("<SizeResult: Quick estimate")
    assert quick.finance.npv == pytest.approx(full.finance.npv, rel=0.002)
    assert (full.summary["sizing"]["quick_error"], "may put that off by" in repr(quick)) == (None, True)


def test_scheduling_makes_pv_worth_more_at_equal_tonnes(write):
    # Two mill-hours a day. The rules grind at night for 0.6; a schedule moves both under the PV for nothing.
    scenario = merged(NOON, {"time": {"days": 7}})
    table = sized(write, scenario, compare=True).comparison.set_index("name")
    assert table["pv_kw"].tolist() == [0, 0, 100, 0, 100, 100, 100]
    assert table.loc["PV, both", "saving"] == pytest.approx(200 * 0.6 * 3650 - 200_000)
    assert table["delivered_t_per_year"].tolist() == pytest.approx([7300] * 7)
    # An operator who minds the PV does as well, so scheduling itself earns nothing here.
    assert table.loc["PV, both", ["baseline", "saving_on_baseline"]].tolist() == [
        "PV, solar rules",
        pytest.approx(0),
    ]


# PV shines for two hours a day. Its first 10 kW meet the base load. The next 50 kW are of no use, as the mill
# stays on night power at 0.5 until PV carries half of it. With 110 kW, both are met: 120 a day are saved.
TWO_VALLEYS = data(
    time={"days": 7},
    plant={"base_load_kw": hourly(0, h11=10, h12=10)},
    cement={"capacity_t": 200, "initial_t": 100},
    demand={"cement": {"t_per_h": hourly(0, h23=20)}},
    pv={"output_per_kw": hourly(0, h11=1, h12=1)},
    grid={"price_per_kwh": [0.5] * 8 + [1] * 16},
    economics={"lifetime_years": 10},
    sizing={"max_pv_kw": 400},
    uncertainty=EXACT,
    control={"mip_gap": 0.002},
)


@pytest.mark.parametrize(
    ("policy", "cost", "best_kw", "npv"),
    [("optimize", 3000, 110, 108_000), ("optimize", 4000, 10, 33_000), ("rules", 3000, 10, 43_000)],
)
def test_the_deeper_of_two_valleys_is_found(write, policy, cost, best_kw, npv):
    result = sized(write, TWO_VALLEYS, overrides={"economics.pv_cost_per_kw": cost, "control.policy": policy})
    assert (result.pv_kw, result.finance.npv) == pytest.approx((best_kw, npv), rel=0.04)
    assert result.certainty.rival_kw is None


def test_two_valleys_of_equal_depth_are_both_named_and_not_joined(write):
    result = sized(write, TWO_VALLEYS, overrides={"economics.pv_cost_per_kw": 3650, "control.mip_gap": 0.02})
    sure = result.certainty
    assert sorted([result.pv_kw, sure.rival_kw]) == pytest.approx([10, 110], rel=0.15)
    assert not sure.low_kw < 60 < sure.high_kw
    assert "the sizes between gain less" in repr(result)


def test_several_futures_give_a_p90_under_the_mean(write):
    cloudy = {"pv.output_per_kw": [0] * 12 + [1] + [0] * 23 + [0.4] + [0] * 11, "time.days": 2}
    result = sized(
        write,
        overrides=cloudy
        | {"uncertainty.pv.model": "resample", "sizing.futures": 12, "economics.pv_cost_per_kw": 1600},
    )
    assert result.certainty.npv_p90 < result.finance.npv
    assert result.summary["sizing"]["futures"] == 12


# A battery can take 500 kWh a day from a price of 1 to the hour of 3, which saves 730 a year for each kWh.
WITH_BATTERY = data(
    time={"days": 2},
    plant={"base_load_kw": hourly(0, h18=500)},
    pv={"output_per_kw": hourly(0, h12=0.001)},
    battery={"energy_kwh": 500, "power_kw": 500},
    grid={"price_per_kwh": hourly(1, h18=3)},
    economics={"pv_cost_per_kw": 3000, "lifetime_years": 10, "battery_cost_per_kwh": 2000},
    uncertainty=EXACT,
)


@pytest.mark.parametrize(
    ("life_years", "battery_kwh", "npv"), [(10, 500, 2_650_000), (5, 500, 1_650_000), (3, 0, 0)]
)
def test_a_battery_is_sized_with_its_replacements(write, life_years, battery_kwh, npv):
    result = sized(write, WITH_BATTERY, overrides={"economics.battery_lifetime_years": life_years})
    assert (result.pv_kw, result.battery_kwh, result.finance.npv) == pytest.approx((0, battery_kwh, npv))
    assert ("No battery pays" in repr(result)) == (battery_kwh == 0)


def test_silos_that_do_a_batterys_job_more_cheaply_are_named(write):
    # Power costs 0.6 in one hour and 0.7 in another. An operator gives the cheap one to the leaner, smaller mill.
    # The import limit then leaves the dearer one to the large mill, which a schedule puts the other way round.
    large = {"kind": "cement_mill", "power_kw": 1000, "rate_t_per_h": 10, "output": "fine"}
    scenario = data(
        time={"days": 2},
        plant={"silos": {"fine": {"capacity_t": 200, "initial_t": 100}}, "machines": {"large": large}},
        cement={"capacity_t": 200, "initial_t": 100},
        demand={silo: {"t_per_h": hourly(0, h23=10)} for silo in ("cement", "fine")},
        pv={"output_per_kw": hourly(0, h11=1, h12=1)},
        battery={"energy_kwh": 20, "power_kw": 10},
        grid={"price_per_kwh": hourly(1, h2=0.6, h4=0.7), "import_limit_kw": 1000},
        economics={"pv_cost_per_kw": 2000, "lifetime_years": 10, "battery_cost_per_kwh": 9000},
        sizing={"max_pv_kw": 0},
        uncertainty=EXACT,
    )
    result = sized(write, scenario)
    assert (result.storage.silo_kwh, result.storage.silo_saving_per_year) == pytest.approx((22_000, 90 * 365))
    assert "The silos do that job more cheaply" in repr(result)


def test_the_ratchet_is_in_its_steady_state(write):
    # 1,000 kW in January and 2,000 kW in February. Once the run has repeated, January pays February's peak too.
    scenario = STEADY | {
        "time": {"start": "2026-01-01", "days": 59},
        "grid": {"price_per_kwh": 0, "demand_charge_per_kw_month": 1, "ratchet": {"share": 1}},
        "sizing": {"max_pv_kw": 0},
    }
    load = {"plant.base_load_kw": {"value": 1, "monthly_factors": [900] + [1900] * 11}}
    assert sunkiln.run(sunkiln.load(write("b.yaml", scenario), load)).cost.total == pytest.approx(3000)
    bill_per_year = sized(write, scenario, overrides=load).candidates["bill_per_year"][0]
    assert bill_per_year == pytest.approx(4000 * 365 / 59)


def test_a_reference_that_breaks_a_limit_is_reported(cli, write):
    noon_load = data(plant={"base_load_kw": hourly(0, h12=1000)}, grid={"import_limit_kw": 500})
    scenario = noon_load | {key: STEADY[key] for key in ("pv", "economics", "sizing")}
    done = cli("size", write("a.yaml", scenario), "--workers", 1, "--no-report")
    assert "With nothing built the plant has 365.0 violations" in done.err
    assert "Violations" in done.out


def test_batteries_that_tie_with_the_best_are_in_its_range(write):
    sure = sized(write, WITH_BATTERY, overrides={"economics.battery_cost_per_kwh": 7295}).certainty
    assert sure.low_battery_kwh < sure.high_battery_kwh == 500


def npv_of(write, **overrides):
    """That of the largest PV that may be built."""
    result = sized(write, overrides={"time.days": 1, "control.policy": "rules"} | overrides)
    return result.candidates.sort_values("pv_kw")["npv"].iloc[-1]


@pytest.mark.parametrize(("growth", "years"), [(None, 1 + 1.2), (0, 1 + 1), (0.1, 1 + 1.1)])
def test_export_revenue_grows_at_a_rate_of_its_own(write, growth, years):
    # Of 2,000 kW, the plant uses 2,000 kWh a day at 1 and sells 1,000 kWh at 0.5. The tariff grows by a fifth.
    economics = {"pv_cost_per_kw": 100, "lifetime_years": 2, "price_escalation_per_year": 0.2}
    keys = {"grid.export_limit_kw": 5000, "grid.export_price_per_kwh": 0.5, "sizing.max_pv_kw": 2000}
    npv = npv_of(write, economics=economics | {"export_escalation_per_year": growth}, **keys)
    assert npv == pytest.approx(365 * (2000 * 2.2 + 500 * years) - 200_000)


@pytest.mark.parametrize(("ageing", "kwh_a_day"), [(0, 50 + 50), (0.1, 50 + 45 + 90)])
def test_pv_that_stands_ages_and_so_makes_room(write, ageing, kwh_a_day):
    # 1,000 kW cover the noon, so 100 kW more help only at 09:00. In year 2 the noon lacks 100 kW, and they give 90.
    economics = {"pv_cost_per_kw": 100, "lifetime_years": 2, "pv_degradation_per_year": ageing}
    keys = {"renewables": {"roof": {"capacity_kw": 1000}}, "sizing.max_pv_kw": 100}
    assert npv_of(write, economics=economics, **keys) == pytest.approx(365 * kwh_a_day - 10_000, rel=0.01)


@pytest.mark.parametrize(("sold_for", "taxed"), [(0, 0), (0.5, 0), (0.8, 30_000)])
def test_a_sale_is_taxed_on_its_gain_over_the_book_value(write, sold_for, taxed):
    # 100 kW cost 100,000, of which half is written off in two years.
    economics = {
        "pv_cost_per_kw": 1000,
        "lifetime_years": 2,
        "tax_rate": 0.2,
        "residual_value_share": sold_for,
    }
    economics |= {"depreciation": {"straight_line_years": 4}}
    income = 2 * 54_750
    npv = income + 100_000 * (sold_for - 1) - 0.2 * (income - 50_000 + taxed)
    assert npv_of(write, economics=economics, **{"sizing.max_pv_kw": 100}) == pytest.approx(npv)


@pytest.mark.parametrize(("lasts_years", "paid"), [(None, 2 * 365 * 100 * 0.25), (1, 1000)])
def test_a_new_battery_pays_for_its_wear_or_for_its_replacement(write, lasts_years, paid):
    # It moves 100 kWh a day from a price of 1 to one of 3.
    battery = {"energy_kwh": 100, "power_kw": 100, "round_trip_efficiency": 1, "wear_cost_per_kwh": 0.25}
    economics = {"pv_cost_per_kw": 1e5, "lifetime_years": 2, "battery_cost_per_kwh": 10}
    keys = {"time.days": 1, "grid.price_per_kwh": hourly(3, h2=1), "sizing.max_battery_kwh": 100}
    keys |= {
        "uncertainty": EXACT,
        "battery": battery,
        "economics": economics | {"battery_lifetime_years": lasts_years},
    }
    assert sized(write, overrides=keys).finance.npv == pytest.approx(2 * 365 * 200 - 1000 - paid)
