"""Generators, contracts and margins as the commands show them, and the examples that use them."""

import base64
import re
from pathlib import Path

import pytest

import sunkiln
from optimizer.sizing.sample_weeks import sample_weeks
from optimizer.sizing.screen import screen_bills
from scenarios.build.case import build_case
from sunkiln.examples import FOLDER
from tests.plants import data, hourly

# A steady 1,000 kW, of which each kW of PV gives 1 kW at noon.
STEADY = {
    "time": {"start": "2026-01-01", "days": 2},
    "plant": {"base_load_kw": 900},
    "mill": {"must_run": True},
    "cement": {"capacity_t": 1e6},
    "pv": {"output_per_kw": hourly(0, h12=1)},
    "economics": {"pv_cost_per_kw": 100, "lifetime_years": 10},
    "sizing": {"max_pv_kw": 200},
}
COAL = {"max_kw": 1000, "min_kw": 500, "cost_per_kwh": 0.5, "must_run": True, "co2_kg_per_kwh": 1}
WIND = {"capacity_kw": 100, "output_per_kw": 1}


def loaded(write, overrides, **blocks):
    return sunkiln.load(write("a.yaml", data(**STEADY | blocks)), overrides)


def charts(folder):
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    return [base64.b64decode(each).decode() for each in re.findall(r"svg\+xml;base64,([\w+/=]+)", page)]


@pytest.mark.parametrize("name", ["india_captive", "germany_grinding", "weak_grid", "china_capacity_charge"])
def test_an_example_runs_from_the_files_that_are_written_for_it(cli, name):
    assert cli("example", name).status == 0
    result = sunkiln.run(sunkiln.load(f"{name}.yaml", {"time.days": 7, "control.effort": "fast"}))
    assert not result.violations


@pytest.mark.thorough
def test_the_example_with_coincident_peaks_avoids_the_four_that_have_an_alert():
    result = sunkiln.run(FOLDER / "ontario_peaks.yaml")
    assert (result.summary["peak_avoidance"]["saved"], result.violations) == (
        pytest.approx(4 * 60 * 4500),
        (),
    )


def test_bought_material_is_named_as_part_of_the_cost():
    scenario = sunkiln.load(FOLDER / "germany_grinding.yaml", {"time.days": 2, "control.policy": "rules"})
    assert "starts and bought material cost" in repr(sunkiln.run(scenario))


def test_size_counts_the_co2_of_a_generator_and_draws_every_source(write):
    result = sunkiln.size(loaded(write, {"generators.coal": COAL, "renewables.wind": WIND}))
    assert result.finance.co2_avoided_t == pytest.approx(200 * 365 * 10 / 1000)
    result.save("out")
    (monthly,) = [svg for svg in charts("out") if "Energy (MWh)" in svg]
    assert "coal" in monthly and "wind" in monthly


def test_size_gives_a_shortfall_in_money(write):
    orders = {"demand.cement": {"t_per_h": 1000, "margin_per_t": 3}}
    result = sunkiln.size(loaded(write, orders))
    table = result.candidates
    assert table["unmet_t_per_year"].min() > 0
    assert list(table["lost_margin_per_year"]) == pytest.approx(list(3 * table["unmet_t_per_year"]))
    assert any("of margin" in warning for warning in result.warnings)


def test_the_screen_lets_pv_displace_fuel_down_to_the_least_load(write):
    case = build_case(loaded(write, {"generators.coal": COAL, "renewables.wind": WIND}))
    bills = screen_bills(case, 1000).arrays["fixed"][0]
    assert bills[0] - bills[-1] == pytest.approx(2 * (1000 - 500 - 100) * 0.5)


@pytest.mark.parametrize(
    "bar",
    [
        {"plant.machines.mill.off_hours": [{"hours": "00:00-06:00"}]},
        {"grid.import_limit_kw": {"periods": [{"hours": "00:00-06:00", "value": 900}]}},
    ],
)
def test_the_screen_moves_no_mill_into_hours_in_which_it_cannot_run(write, bar):
    prices = {"periods": [{"hours": "00:00-06:00", "value": 0.1}], "default": 1}
    overrides = {
        "grid.price_per_kwh": prices,
        "grid.demand_charge_per_kw_month": 1e-9,
        "demand.cement.t_per_h": 2,
    }
    case = build_case(loaded(write, overrides | bar, mill={}, cement={"capacity_t": 200, "initial_t": 100}))
    bills = {load: figures[0] for load, figures in screen_bills(case, 1000).arrays.items()}
    assert bills["moved"][0] == pytest.approx(bills["fixed"][0])


def test_flex_and_the_report_name_off_hours(write):
    overrides = {"plant.machines.mill.off_hours": [{"hours": "00:00-06:00"}], "demand.cement.t_per_h": 2}
    overrides |= {"time.days": 1, "grid.demand_charge_per_kw_month": 1, "plant.base_load_kw": 0}
    scenario = loaded(write, overrides, mill={}, cement={"capacity_t": 200, "initial_t": 100})
    offers = sunkiln.flex(scenario).tables["flex"].query("direction == 'absorb' and hour == 2")
    assert set(offers["limit"]) == {"mill: off_hours"}
    sunkiln.run(scenario).save("out")
    assert any("Off hours" in svg for svg in charts("out"))


def test_a_peak_that_is_billed_in_kva_is_shown_in_kva(cli, write):
    grid = {"power_factor": 0.8, "demand_charge_per_kw_month": 1}
    assert re.search(r"apparent power( +1,250)+ +kVA", cli(write("a.yaml", data(**STEADY, grid=grid))).out)


def test_a_weekly_service_does_not_let_sample_weeks_live_off_their_stock(write):
    service = {"stops": [{"hours": 6, "every_days": 7}]}
    case = build_case(loaded(write, {"time.days": 56, "demand.cement.t_per_h": 2}, mill=service))
    for week, _ in sample_weeks(case):
        assert week.silos["cement"].final_t == week.opening.level_t["cement"]


def test_the_price_of_bought_material_does_not_blur_the_best_size(write):
    def tolerance(price_per_t):
        overrides = {
            "plant.silos.clinker": {"capacity_t": 100, "initial_t": 50},
            "plant.purchases.clinker": {"price_per_t": price_per_t, "max_t_per_h": 20},
            "plant.machines.mill.inputs": {"clinker": 1},
        }
        return sunkiln.size(loaded(write, overrides)).certainty.tolerance

    assert tolerance(1000) == pytest.approx(tolerance(1))
