import shutil
import subprocess

import openpyxl
import pytest

import sunkiln
from tests.plants import EXACT, NOON, data, hourly, merged

# A steady 1,000 kW. Up to 1,000 kW, each kW of PV saves 547.5 a year, and then 182.5 up to 2,000 kW.
STEADY = data(
    plant={"base_load_kw": 900},
    mill={"must_run": True},
    cement={"capacity_t": 1e6},
    pv={"output_per_kw": hourly(0, h9=0.5, h12=1)},
    economics={"pv_cost_per_kw": 1000, "lifetime_years": 10},
    sizing={"max_pv_kw": 2000},
)
SILENT = merged(NOON | {"uncertainty": {}}, {"sizing": {"futures": 1}})
EVERY_LINE = {
    "pv_om_per_kw_year": 12,
    "om_escalation_per_year": 0.02,
    "price_escalation_per_year": 0.01,
    "pv_degradation_per_year": 0.005,
    "discount_rate": 0.05,
    "terms": "real",
    "inflation_per_year": 0.02,
    "tax_rate": 0.25,
    "depreciation": "macrs_5",
    "investment_tax_credit": 0.3,
    "grant_share": 0.1,
    "inverter": {"year": 6, "cost_per_kw": 90},
    "residual_value_share": 0.05,
    "carbon_price_per_t": 80,
    "debt": {"share": 0.6, "rate": 0.04, "years": 12},
    "pv_cost_falls": {"at_kw": 500, "per_doubling": 0.05},
    "ppa": {"price_per_kwh": 0.3},
    "battery_cost_per_kwh": 100,
    "battery_om_per_kwh_year": 2,
    "battery_lifetime_years": 4,
}


def sized(write, scenario, **changes):
    return sunkiln.size(write("a.yaml", merged(scenario, changes)))


def test_the_steps_lead_from_the_ideal_npv_to_the_one_to_expect(write):
    result = sized(write, SILENT, economics={"tax_rate": 0.25, "depreciation": [1]})
    steps, sizing = dict(result.steps.to_numpy()), result.summary["sizing"]
    assert list(steps) == ["ideal", "forecast_errors", "tax"]
    assert (steps["ideal"], result.finance.npv) == pytest.approx((238_000, 0.75 * 238_000))
    assert result.expected.npv == steps["tax"] == pytest.approx(0.75 * steps["forecast_errors"])
    # The operator leaves the mill on night power, so the PV earns nothing.
    assert sizing["npv_under_rules"]["rules"] == pytest.approx(-0.75 * 200_000)
    assert sizing["schedules_worth"]["rules"] == pytest.approx(result.expected.npv + 0.75 * 200_000)
    assert any("takes a usual one, 12%" in text for text in result.assumptions)


def test_breakdowns_lower_the_npv_to_expect_and_leave_the_best_as_it_is(write):
    fails = {"plant": {"machines": {"mill": {"mtbf_h": 6, "mttr_h": 12}}}}
    result = sized(write, SILENT, economics={"pv_cost_per_kw": 500}, **fails)
    assert result.steps["name"].tolist()[-1] == "breakdowns_and_orders"
    assert result.expected.npv < result.finance.npv == pytest.approx(388_000)
    assert "expected_cash_flow" in result.tables
    assert len(sized(write, SILENT, uncertainty={"breakdowns": False}, **fails).steps) == 2


def test_a_stated_forecast_error_is_the_one_to_expect(write):
    result = sized(write, SILENT, uncertainty={"pv": {"model": "as_given", "forecast_rmse_per_kw": 0.3}})
    assert result.steps["npv"].tolist() == pytest.approx([238_000, result.finance.npv])
    assert not any("usual one" in text for text in result.assumptions)


def test_the_flat_part_is_simulated_and_its_smallest_size_is_named(write):
    # At 1,820 a kW, the second megawatt earns 5,000: well within 0.1% of the bill.
    result = sized(write, STEADY, economics={"pv_cost_per_kw": 1820})
    tie, simulated_kw = result.summary["sizing"]["smallest_tie"], result.candidates["pv_kw"]
    assert (result.pv_kw, tie["pv_kw"]) == pytest.approx((2000, 1000), rel=0.05)
    assert tie["capital_freed"] == pytest.approx(1820 * (result.pv_kw - tie["pv_kw"]))
    assert simulated_kw[simulated_kw >= tie["pv_kw"]].diff().max() < 350
    assert result.summary["sizing"]["last_megawatt_irr"] == pytest.approx(0, abs=0.002)
    assert "less capital" in repr(result)


def test_a_size_with_no_smaller_tie_is_its_own_smallest_tie(write):
    # At 100 a kW, every kW up to the limit earns many times its price.
    result = sized(write, STEADY, economics={"pv_cost_per_kw": 100}, sizing={"max_pv_kw": 1000})
    assert result.summary["sizing"]["smallest_tie"] == {
        "pv_kw": 1000,
        "npv": pytest.approx(result.finance.npv),
        "capital_freed": 0,
        "irr_of_the_rest": None,
    }
    assert "less capital" not in repr(result)


def test_each_size_is_priced_under_each_outlook(write):
    write("dear.yaml", "extends: a.yaml\neconomics: {pv_cost_per_kw: 1100}")
    outlooks = {
        "=free mornings": {"grid": {"price_per_kwh": hourly(1, h9=0)}, "from_year": 3},
        "dear PV": {"file": "dear.yaml"},
    }
    result = sized(write, STEADY, sizing={"outlooks": outlooks})
    table = result.outlooks.set_index(["outlook", "pv_kw"])["npv"]
    assert table["as given", 2000] == pytest.approx(5_300_000)
    assert table["=free mornings", 2000] == pytest.approx(5_300_000 - 8 * 365_000)
    assert table["dear PV", 2000] == pytest.approx(5_100_000)
    least = result.summary["sizing"]["least_regret"]
    assert least["regret"] == pytest.approx(result.outlooks.groupby("pv_kw")["regret"].max().min())
    assert least["pv_kw"] < result.pv_kw


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ("sizing.outlooks={x: {file: none.yaml}}", "sizing.outlooks.x: none.yaml"),
        ("sizing.outlooks={x: {file: yuan.yaml}}", "its money is CNY, not EUR"),
        ("sizing.outlooks={x: {grid: {price: 1}}}", "sizing.outlooks.x.grid.price"),
        ("economics.depreciation=[0.7, 0.7]", "add up to 1.4"),
        ("economics.depreciation=macrs_7", "macrs_5"),
        ("economics.depreciation={years: 7}", "straight_line_years"),
        ("economics.inflation_per_year=0.02", "belongs to terms: real"),
    ],
)
def test_a_fault_in_the_investment_keys_is_explained(cli, write, setting, says):
    write("yuan.yaml", "extends: a.yaml\ncurrency: CNY")
    done = cli("size", write("a.yaml", STEADY), "--set", setting)
    assert (done.status, says in done.err) == (2, True), done.err


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_the_workbooks_formulas_give_the_npv_and_follow_a_changed_rate(write, tmp_path):
    rest = {"battery": {"energy_kwh": 500, "power_kw": 500}, "grid": {"co2_kg_per_kwh": 0.5}, "name": "=1+1"}
    result = sized(write, STEADY, economics=EVERY_LINE, uncertainty=EXACT, **rest)
    result.save("out", report=False, xlsx=True)
    stored = openpyxl.load_workbook("out/results.xlsx", data_only=True)["live_cash_flow"]
    book = openpyxl.load_workbook("out/results.xlsx")
    book.save("same.xlsx")  # openpyxl drops the stored values, so LibreOffice must calculate
    next(row for row in book["inputs"].rows if row[0].value == "discount_rate")[1].value = 0.09
    book.save("changed.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    line = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "new",
        "same.xlsx",
        "changed.xlsx",
    ]
    subprocess.run(line, check=True, capture_output=True, timeout=120)
    same, changed = (
        openpyxl.load_workbook(f"new/{name}.xlsx", data_only=True) for name in ("same", "changed")
    )

    def npv(book):
        return next(row[1] for row in book["live_cash_flow"].values if row[0] == "npv")

    assert result.battery_kwh > 0
    for calculated, kept in zip(same["live_cash_flow"].values, stored.values, strict=True):
        assert calculated == pytest.approx(kept, abs=1e-4)
    at_nine = result.sensitivity.query("key == 'discount_rate' and value == 0.09")[
        "npv_of_recommended"
    ].item()
    assert (npv(same), npv(changed)) == pytest.approx((result.finance.npv, at_nine))
    assert same["about"]["A1"].value == "=1+1"


def test_a_ppa_is_named_where_owning_does_not_pay(write):
    result = sized(write, STEADY, economics={"pv_cost_per_kw": 9000, "ppa": {"price_per_kwh": 0.5}})
    best = result.summary["sizing"]["best_under_ppa"]
    assert (result.pv_kw, "Your PPA does better" in repr(result)) == (0, True)
    assert best["npv"] == pytest.approx(1825 * (min(best["pv_kw"], 1000) + best["pv_kw"] / 2), rel=0.01)
