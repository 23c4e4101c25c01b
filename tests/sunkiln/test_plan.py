import json
from pathlib import Path

import pandas as pd
import pytest

import sunkiln
from sunkiln.examples import FOLDER
from tests.plants import data, hourly, merged

# Two 100 kW mills and 90 t of orders each night at 23:00. Power costs 1 from 02:00 to 07:00, and 2 at other times.
MILL = {"kind": "cement_mill", "power_kw": 100, "rate_t_per_h": 10, "output": "cement"}
STATION = data(
    time={"days": 2},
    plant={"machines": {"twin": MILL}},
    cement={"capacity_t": 300, "initial_t": 100, "min_t": 50},
    demand={"cement": {"t_per_h": hourly(0, h23=90)}},
    grid={"price_per_kwh": [2] * 2 + [1] * 5 + [2] * 17},
)
NOW = {"time": "2026-06-02 00:00", "silos_t": {"cement": 100}}


def planned(write, state=None, hours=24, previous=None, **changes):
    scenario = write("a.yaml", merged(STATION, changes))
    return sunkiln.plan(scenario, merged(NOW, state or {}), hours=hours, previous=previous)


@pytest.mark.parametrize(("peak_kw", "most_kw", "cost"), [(200, 200, 900), (100, 100, 1300), (0, 100, 2300)])
def test_a_new_peak_costs_the_whole_months_charge(write, peak_kw, most_kw, cost):
    # A second mill saves 400. Its peak costs 1,000, though only 33 of that would fall on this day.
    result = planned(
        write, {"peak_kw": peak_kw}, grid={"demand_charge_per_kw_month": 10, "fixed_charge_per_month": 99}
    )
    assert (result.energy.peak_import_kw, result.cost.total) == pytest.approx((most_kw, cost))
    assert f"at or under {most_kw} kW" in repr(result)


@pytest.mark.parametrize(
    ("grid", "state"),
    [
        ({"demand_charge_per_kw_year": 10}, {"year_peak_kw": 200}),
        ({"demand_charges": [{"hours": "01:00-08:00", "per_kw_month": 10}]}, {"time_of_use_peaks_kw": [200]}),
        ({"demand_charge_per_kw_month": 10, "ratchet": {"share": 0.5}}, {"ratchet_peak_kw": 400}),
    ],
)
def test_other_peaks_so_far_are_paid_for_too(write, grid, state):
    assert planned(write, state | {"peak_kw": 100}, grid=grid).cost.total == pytest.approx(900)
    assert planned(write, {"peak_kw": 100}, grid=grid).cost.total > 1000


@pytest.mark.parametrize("start", ["2026-06-01", "2026-06-20"])
def test_the_months_energy_so_far_sets_the_tier(write, start):
    tiers = [{"up_to_kwh": 150_000, "price_per_kwh": 1}, {"price_per_kwh": 3}]
    grid = {"price_per_kwh": 0, "tiered_prices": [{"tiers": tiers}]}
    states = [{"time": start, "energy_kwh": kwh} for kwh in (0, 200_000)]
    costs = [
        planned(write, state, grid=grid, time={"start": start, "days": 1}).cost.total for state in states
    ]
    assert costs == pytest.approx([900, 2700])


def test_it_starts_at_any_step_from_the_machines_as_they_stand(write):
    machines = {"mill": {"running": True, "for_h": 1}, "twin": {"down_until": "2026-06-01 23:30"}}
    state = {
        "time": "2026-06-01 20:10",
        "machines": machines,
        "in_transit": {"cement": {"tonnes": 12, "in_h": 1}},
    }
    result = planned(
        write, state | {"silos_t": {"cement": "50%"}}, hours=12, plant={"machines": {"mill": {"min_on_h": 3}}}
    )
    assert (result.schedule.index[0].hour, len(result.schedule), result.violations) == (20, 12, ())
    assert result.schedule["mill"].tolist()[:3] == [1, 1, 0]
    assert result.timeseries["cement_t"].tolist()[:2] == [160, 182]
    assert 'down for "repair" until Tue 00:00' in result.shifts.query("machine == 'twin'")["why"].iloc[0]


def test_a_silo_under_its_safety_stock_is_led_back_at_once(write):
    result = planned(write, {"silos_t": {"cement": 10}})
    assert result.timeseries["cement_t"].tolist()[:2] == [30, 50]
    assert any("under its safety stock" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("state", "says"),
    [
        ({"silos_t": {"cemnt": 1}}, 'no silo is named "cemnt". Did you mean "cement"?'),
        ({"silos_t": {}}, "has no level for cement"),
        ({"silos_t": {"cement": -1}}, "Make it at least 0"),
        ({"time": "2026-07-01"}, "outside the scenario's run"),
        ({"machines": {"mil": {}}}, 'Did you mean "mill"?'),
        ({"machines": {"mill": {"mode": "slow"}}}, 'no mode is named "slow"'),
        ({"machines": {"mill": {"running": True, "down_until": "2026-06-03"}}}, "cannot be running and down"),
        ({"time_of_use_peaks_kw": [5]}, "this month has 0 such charges"),
        ({"peak": 3}, 'Did you mean "peak_kw"?'),
        ({"forecasts": {"pv_kw": 500}}, "pv.capacity_kw is 0"),
        ({"forecasts": {"price_per_kwh": {"file": "none.csv"}}}, "forecasts.price_per_kwh: none.csv"),
    ],
)
def test_a_fault_in_the_state_is_explained(cli, write, state, says):
    done = cli("plan", write("a.yaml", STATION), write("now.yaml", NOW | state))
    assert (done.status, says in done.err, "now.yaml:" in done.err) == (2, True, True), done.err


def test_newer_files_count_where_they_have_values(write):
    write("prices.csv", "time,price (EUR/kWh)\n" + "".join(f"2026-06-02 {h}:00,0.5\n" for h in range(20, 23)))
    write("pv.csv", "time,pv_kw\n2026-06-02 12:00,200\n2026-06-02 13:00,0\n")
    forecasts = {"price_per_kwh": {"file": "prices.csv"}, "pv_kw": {"file": "pv.csv"}}
    forecasts["demand_t_per_h"] = {"cement": hourly(0, h23=80)}
    result = planned(write, {"forecasts": forecasts}, pv={"capacity_kw": 200, "output_per_kw": 0})
    assert (result.cost.total, result.tonnes.delivered) == pytest.approx((6 * 50, 80))
    assert any("prices.csv lacks 21 of the plan's hours" in text for text in result.assumptions)


def test_prices_that_are_not_yet_published_play_no_part(write):
    def schedule(second_day):
        grid = {"price_per_kwh": hourly(2, h20=1) + second_day, "prices_published_at": "13:00"}
        return planned(write, {"time": "2026-06-01 06:00"}, hours=42, grid=grid).schedule

    pd.testing.assert_frame_equal(schedule([9] * 24), schedule([0.1] * 24))


def test_each_pause_has_its_reason(write):
    result = planned(
        write,
        {"peak_kw": 100},
        grid={"demand_charge_per_kw_month": 10},
        plant={"machines": {"twin": {"off_hours": {}}}},
    )
    why = result.shifts.query("action == 'stand'").groupby("machine")["why"].sum()
    assert why["twin"] == "it may not run in these hours."
    assert "its power would cost 2 EUR/kWh, against 1.44 when it runs" in why["mill"]


@pytest.mark.parametrize(("price", "kept"), [(0.999, True), (0.2, False)])
def test_the_previous_plan_is_kept_where_a_change_saves_next_to_nothing(write, price, kept):
    first = planned(write).schedule
    cheaper = {"forecasts": {"price_per_kwh": [2] * 2 + [1] * 5 + [price] + [2] * 16}}
    result = planned(write, cheaper, previous=first)
    assert (result.revision.kept, result.changes.empty) == (kept, kept)
    assert result.revision.saving == pytest.approx(200 * (1 - price))


def test_a_previous_plan_that_a_breakdown_voids_is_changed(write):
    down = {"machines": {"mill": {"down_until": "2026-06-03"}}}
    result = planned(write, down, previous=planned(write).schedule.iloc[:8])
    assert (result.revision.kept, result.violations) == (False, ())
    assert ("mill", "on", "off") in set(result.changes[["machine", "was", "now"]].itertuples(index=False))


def test_a_movable_stop_is_taken_once_across_plans(write):
    stops = [{"name": "liners", "hours": 30, "every_days": 3}]
    scenario = write(
        "a.yaml", merged(STATION, {"time": {"days": 3}, "plant": {"machines": {"mill": {"stops": stops}}}})
    )
    state, shifts = NOW | {"time": "2026-06-01"}, []
    for _ in range(3):
        result = sunkiln.plan(scenario, state, hours=24)
        state = result.next_state
        shifts.append(result.schedule)
    assert sunkiln.validate(scenario, pd.concat(shifts)).violations == ()


@pytest.mark.parametrize("example", [pytest.param("battery", marks=pytest.mark.thorough), "cements"])
def test_a_template_and_the_state_at_the_end_are_taken_as_they_are(cli, example):
    scenario = FOLDER / f"{example}.yaml"
    assert cli("plan", scenario, "now.yaml", "--template").status == 0
    assert cli("plan", scenario, "now.yaml", "--template").status == 2
    quickly = ("--hours", 5, "--no-report", "--set", "control.effort=fast")
    assert cli("plan", scenario, "now.yaml", "--out", "one", *quickly).status == 0
    assert cli("plan", scenario, "one/next_state.yaml", "--out", "two", *quickly).status == 0
    summary = json.loads(Path("two/summary.json").read_text())
    assert (summary["time"]["start"][11:16], summary["violations"]) == ("05:00", [])


@pytest.mark.parametrize("effort", ["fast", pytest.param("default", marks=pytest.mark.thorough)])
@pytest.mark.thorough
def test_a_month_planned_day_by_day_costs_what_the_closed_loop_does(write, effort):
    mill = MILL | {"power_kw": 3000, "rate_t_per_h": 100, "min_on_h": 3, "start_cost": 40, "delay_h": 1}
    month = {
        "time": {"start": "2026-06-01", "days": 30},
        "plant": {
            "base_load_kw": 400,
            "silos": {"cement": {"capacity_t": 6000, "min_t": 1000, "initial_t": 3000}},
            "machines": {"mill_1": mill, "mill_2": mill | {"power_kw": 1900, "rate_t_per_h": 65}},
        },
        "demand": {"cement": {"t_per_h": 90}},
        "pv": {
            "capacity_kw": 3000,
            "output_per_kw": [0] * 8 + [0.3, 0.5, 0.7, 0.8, 0.8, 0.7, 0.5, 0.3] + [0] * 8,
        },
        "grid": {
            "price_per_kwh": {
                "periods": [{"hours": "08:00-20:00", "weekdays": "mon-fri", "value": 0.16}],
                "default": 0.08,
            },
            "demand_charge_per_kw_month": 8,
        },
    }
    scenario = sunkiln.load(write("month.yaml", month), {"control.effort": effort})
    state, days = {"time": "2026-06-01", "silos_t": {"cement": 3000}, "peak_kw": 0}, []
    for _ in range(30):
        days.append(sunkiln.plan(scenario, state, hours=24))
        state = days[-1].next_state
    played = sunkiln.run(scenario, plan=pd.concat(day.schedule for day in days))
    assert played.violations == ()
    assert sum(day.cost.total for day in days) == pytest.approx(played.cost.total)
    assert played.cost.total == pytest.approx(sunkiln.run(scenario).cost.total, rel=0.01)


def test_the_next_day_goes_on_from_the_state_after_24_hours(cli, write):
    words = "plan", write("a.yaml", STATION), "--no-report", "--out"
    cli(*words, "one", write("now.yaml", NOW | {"time": "2026-06-01"}))
    done = cli(*words, "two", "one/state_in_24h.yaml", "--previous", "one/schedule.csv", "--json")
    assert json.loads(done.out)["plan"]["previous"]["kept"]
    expired = cli(*words, "three", "now.yaml", "--previous", "two/schedule.csv")
    assert (expired.status, "has no commands for now" in expired.err) == (0, True)
