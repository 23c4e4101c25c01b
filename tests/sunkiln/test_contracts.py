"""Power from elsewhere, coincident peaks, contracts by period and bills that begin on any day, each by hand."""

import datetime as dt

import pytest

import sunkiln
from optimizer.closed_loop import by_rules, operate
from scenarios.errors import InputError
from scenarios.model.axis import build_axis
from sim.future import Future
from tests.plants import best, best_cost, case, case_of, data, drawn, hourly, merged, replay

STEADY = {"plant": {"base_load_kw": 100}}
NIGHT = {"name": "night", "hours": "00:00-08:00"}


def farm(kw=100, output=1, **off_site):
    return {"renewables": {"farm": {"capacity_kw": kw, "output_per_kw": output, "off_site": off_site}}}


def lines(future=None, **changes):
    return replay(case(**merged(STEADY, changes)), future)[1].cost.as_dict()


def test_what_arrives_is_credited_and_the_peak_stays_on_the_meter():
    keys = merged(farm(losses=0.1, wheeling_per_kwh=0.1), {"renewables": {"farm": {"price_per_kwh": 0.5}}})
    grid = {"demand_charge_per_kw_month": 30}
    assert lines(grid=grid)["total"] == pytest.approx(2400 + 100)
    bill = lines(grid=grid, **keys)
    wanted = {"energy": 240, "off_site_energy": 1200, "wheeling": 216, "demand_charge": 100}
    assert {key: bill[key] for key in wanted} == pytest.approx(wanted)


# 400 kW arrive for four hours, which leaves a surplus of 1,200 kWh. The night, at 0.5, needs 800 kWh, and the rest of
# the day, at 1, needs 1,200 kWh.
NOON_FARM = {"kw": 400, "output": hourly(0, h10=1, h11=1, h12=1, h13=1)}
TWO_PRICES = {"price_per_kwh": [0.5] * 8 + [1] * 16}


@pytest.mark.parametrize(
    ("bank", "total", "lapsed_kwh"),
    [
        (None, 1600, 1200),
        ({"slots": [NIGHT]}, 400, 0),
        ({"slots": [NIGHT], "keeps": 0.5}, 1000, 0),
        ({}, 1600 * (1 - 1200 / 2000), 0),
        ({"slots": [NIGHT], "max_share_of_use": 0.25}, 1000, 600),
        ({"slots": [NIGHT], "max_share_of_use": 0.25, "lapsed_price_per_kwh": 0.1}, 940, 600),
        ({"slots": [{"name": "day", "hours": "08:00-18:00"}]}, 1000, 600),
        ({"slots": [NIGHT, {"name": "day", "hours": "08:00-20:00"}], "draws_on": {"night": "day"}}, 600, 0),
    ],
)
def test_a_bank_by_hand(bank, total, lapsed_kwh):
    _, outcome = replay(case(grid=TWO_PRICES, **STEADY, **farm(**NOON_FARM, bank=bank)))
    energy = outcome.off_site
    assert (outcome.cost.total, energy.lapsed_kwh) == pytest.approx((total, lapsed_kwh))
    assert (energy.generated_kwh, energy.credited_kwh) == (1600, 400)


def test_a_bank_lapses_with_the_bill():
    # Only 23 June has sun. Its surplus covers the next day too, unless a new bill begins on that day.
    keys = farm(4800, hourly(0, 48, h12=1), bank={}) | {"time": {"start": "2026-06-23", "days": 2}}
    assert (lines(**keys)["total"], lines(grid={"billing_day": 24}, **keys)["total"]) == pytest.approx(
        (0, 2400)
    )


def test_nothing_is_banked_in_an_outage():
    keys = farm(300, hourly(0, h12=1, h13=1), bank={}) | {
        "uncertainty": {"grid_outages": {"mtbf_h": 99, "mttr_h": 1}}
    }
    plant = case(**merged(STEADY, keys))
    outage = Future(plant.pv_output_per_kw, {}, grid_outages=[(12, 13)])
    assert (lines(**keys)["total"], lines(outage, **keys)["total"]) == pytest.approx((1800, 2000))


@pytest.mark.parametrize("policy", ["optimize", "solar_rules", "peak_rules", "rules"])
@pytest.mark.parametrize(("farm_kw", "total"), [(200, 400 + 800 + 100), (500, 400)])
def test_mills_move_to_where_banked_energy_would_lapse(policy, farm_kw, total):
    # The mill needs two hours. It takes the night at 0.5, unless the day's bank has energy to spare.
    keys = farm(farm_kw, NOON_FARM["output"], bank={"slots": [NIGHT]})
    keys |= {"cement": {"final_t": 20}, "control": {"policy": policy}}
    assert best_cost(grid=TWO_PRICES, **STEADY, **keys) == pytest.approx(total)


@pytest.mark.parametrize("policy", ["optimize", "solar_rules"])
def test_an_engine_gives_only_what_does_not_arrive(policy):
    engine = {"generators": {"engine": {"max_kw": 100, "cost_per_kwh": 0.5}}, "control": {"policy": policy}}
    assert best_cost(**STEADY, **engine) == pytest.approx(1200)
    assert best_cost(**STEADY, **engine, **farm(60)) == pytest.approx(480)


def test_no_operator_stops_an_engine_for_a_little_energy_that_would_lapse():
    # With the engine on all day, 200 kWh lapse. A plan takes just those. Importing all day for them would cost 2,200.
    keys = {"generators": {"engine": {"max_kw": 100, "cost_per_kwh": 0.5, "must_run": True}}} | STEADY
    keys |= farm(200, hourly(0, h12=1), bank={})
    costs = [best_cost(control={"policy": policy}, **keys) for policy in ("solar_rules", "optimize")]
    assert costs == pytest.approx([1200, 1100])


def peaks(alerts, came="2026-06-01 01:00"):
    terms = {"per_kw_year": 50, "count": 5, "peaks": [came], "alerts": alerts}
    return {
        "cement": {"final_t": 20},
        "grid": {"price_per_kwh": hourly(1, h0=0.5, h1=0.5), "coincident_peaks": terms},
    }


@pytest.mark.parametrize("policy", ["optimize", "rules"])
@pytest.mark.parametrize(("chance", "total"), [(0.5, 200), (0.05, 100 + 1000), (None, 100 + 1000)])
def test_an_alert_is_heeded_if_its_chance_pays(policy, chance, total):
    # The peak bills 10 a kW. Leaving the two cheap hours costs 0.5 a kWh, which pays from a chance of a tenth.
    alerts = [{"start": "2026-06-01 00:00", "hours": 2, "chance": chance}] if chance else []
    assert best_cost(control={"policy": policy}, **peaks(alerts)) == pytest.approx(total)


def test_no_engine_starts_for_a_peak_without_an_alert():
    engine = {"generators": {"engine": {"max_kw": 100, "cost_per_kwh": 2, "must_run": True}}}
    cost = best(**STEADY, **engine, **merged(peaks([]), {"cement": {"final_t": 0}})).outcome.cost.as_dict()
    assert (cost["generator_fuel"], cost["coincident_peaks"]) == pytest.approx((0, 1000))


@pytest.mark.parametrize(("notice_h", "first_hours"), [(None, "##"), (1, "..")])
def test_an_alert_changes_no_decision_before_its_notice(notice_h, first_hours):
    alert = {"start": "2026-06-01 05:00", "hours": 2, "chance": 1, "notice_h": notice_h}
    keys = merged(peaks([alert]), {"grid": {"price_per_kwh": hourly(1, h0=0.6, h1=0.6, h5=0.5, h6=0.5)}})
    on = drawn(best(**keys).trace.machines["mill"].on)
    assert (on[:2], on[5:7]) == (first_hours, "..")


def test_a_run_says_what_avoiding_the_peaks_saved_and_cost(write):
    result = sunkiln.run(
        write("a.yaml", data(**peaks([{"start": "2026-06-01 00:00", "hours": 2, "chance": 0.5}])))
    )
    assert result.summary["peak_avoidance"] == pytest.approx({"saved": 1000, "cost": 100})
    assert "saves 1,000 EUR on the grid's peaks, and avoiding them costs 100" in result._page().answer


def by_period(**contract):
    terms = {"demand_kw": 200, "min_billed_share": 1, "excess_per_kw_month": 60} | contract
    return {
        "price_per_kwh": 0,
        "demand_charges": [{"hours": "18:00-21:00", "per_kw_month": 30, "contract": terms}],
    }


@pytest.mark.parametrize(
    ("load_kw", "tolerance", "total"), [(150, 0.05, 200), (208, 0.05, 208), (208, 0, 224), (220, 0.05, 260)]
)
def test_a_contract_by_period_has_a_floor_and_a_tolerance(load_kw, tolerance, total):
    # A day pays a thirtieth of the month.
    bill = lines(
        plant={"base_load_kw": hourly(999, h18=load_kw, h19=0, h20=0)}, grid=by_period(tolerance=tolerance)
    )
    assert bill["total"] == pytest.approx(total)


@pytest.mark.parametrize("policy", ["optimize", "solar_rules"])
@pytest.mark.parametrize(("dear", "mill_on"), [(1, False), (2, True)])
def test_a_plan_weighs_the_leap_at_the_end_of_a_tolerance(policy, dear, mill_on):
    # With the mill, 18:00 has 251 kW against a limit of 250. That bills 51 more, and 102 of excess, not 2.
    grid = by_period(tolerance=0.25) | {"price_per_kwh": hourly(dear, h18=0)}
    run = best(plant={"base_load_kw": 151}, cement={"final_t": 10}, grid=grid, control={"policy": policy})
    assert run.trace.machines["mill"].on[18] == mill_on


def test_a_yearly_charge_by_period_is_paid_once_on_the_years_peak():
    keys = {
        "time": {"start": "2026-01-30", "days": 4},
        "plant": {"base_load_kw": hourly(0, 96, h18=100, h90=300, h5=999)},
    }
    grid = {"price_per_kwh": 0, "demand_charges": [{"hours": "18:00-19:00", "per_kw_year": 365}]}
    assert lines(grid=grid, **keys)["demand_charge"] == pytest.approx(300 * 4)


@pytest.mark.parametrize(("billing_day", "total"), [(1, 1500 * 8 + 1000 * 23 * 31 / 30), (24, 1500 * 31)])
def test_one_peak_is_billed_from_the_billing_day(billing_day, total):
    load = {"value": 1000, "monthly_factors": [1, 1, 1, 1, 1.5, 1, 1, 1, 1, 1, 1, 1]}
    grid = {"price_per_kwh": 0, "demand_charge_per_kw_month": 31, "billing_day": billing_day}
    bill = lines(time={"start": "2026-05-24", "days": 31}, plant={"base_load_kw": load}, grid=grid)
    assert bill["total"] == pytest.approx(total)


def test_a_bill_of_the_31st_begins_on_a_shorter_months_last_day():
    axis = build_axis(dt.date(2026, 1, 31), 59, billing_day=31)
    assert [each.tolist() for each in axis.days_by_month] == [[28, 31], [28, 31]]


def planned(write, scenario, state, hours):
    return sunkiln.plan(write("a.yaml", scenario), write("s.yaml", state), hours=hours)


def test_a_plan_carries_its_bank_and_its_peaks_until_the_bill_ends(write):
    grid = by_period(tolerance=0.05) | {"price_per_kwh": 1, "billing_day": 3}
    scenario = data(time={"days": 4}, grid=grid, **STEADY, **farm(4800, hourly(0, 96, h12=1), bank={}))
    state = {"time": "2026-06-01 00:00", "silos_t": {"cement": 0}, "time_of_use_peaks_kw": [0]}
    first = planned(write, scenario, state, 24)
    assert first.next_state["totals"]["banked_kwh_other"] == pytest.approx(4700)
    assert first.next_state["time_of_use_peaks_kw"] == [100]
    second = planned(write, scenario, first.next_state, 24)
    assert second.cost.energy == pytest.approx(0, abs=1e-6)
    assert second.next_state["totals"]["banked_kwh_other"] == 0
    assert planned(write, scenario, second.next_state, 24).cost.energy == pytest.approx(2400)


def test_a_plan_expects_the_alerts_charge_and_gives_it_as_the_reason_for_a_pause(write):
    alert = {"start": "2026-06-01 00:00", "hours": 2, "chance": 0.5}
    state = {"time": "2026-06-01 00:00", "silos_t": {"cement": 0}}
    result = planned(write, data(**STEADY, **peaks([alert], came="2026-06-01 09:00")), state, 24)
    assert result.cost.as_dict()["coincident_peaks"] == pytest.approx(0.5 * 10 * 100)
    assert "one of the grid's peaks may come" in result.shifts.to_string()


def test_the_baseline_is_billed_the_real_peak_too():
    assert operate(by_rules(case(**peaks([])))).outcome.cost.as_dict()["coincident_peaks"] == pytest.approx(
        1000
    )


ALERT = {"start": "2026-06-01 00:00", "hours": 2, "chance": 0.5}
TWO_BANKS = merged(farm(bank={}), {"renewables": {"wind": farm(bank={"keeps": 0.5})["renewables"]["farm"]}})


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (farm(bank={"keeps": 1.1}), "bank.keeps"),
        (
            farm(bank={"slots": [NIGHT, {"hours": "07:00-09:00"}]}),
            "night and slot_2 overlap on Mon 2026-06-01 07:00",
        ),
        (farm(bank={"slots": [{"hours": "07:30-09:00"}]}), "inside a step"),
        (farm(bank={"slots": [NIGHT], "draws_on": {"other": "nigt"}}), 'Did you mean "night"'),
        (TWO_BANKS, "one meter has one bank"),
        (farm() | {"grid": {"tiered_prices": {"tiers": [{"price_per_kwh": 1}]}}}, "prices in tiers"),
        (peaks([ALERT | {"start": "2026-07-01 00:00"}]), "alerts.0: lies outside the period"),
        (peaks([ALERT, ALERT]), "alerts.1: overlaps"),
        ({"grid": {"demand_charges": [{"hours": "01:00-02:00"}]}}, "per_kw_year"),
        ({"grid": {"billing_day": 32}}, "billing_day"),
    ],
)
def test_a_faulty_contract_gets_one_message(keys, says):
    with pytest.raises(InputError) as raised:
        case_of(data(**keys))
    assert (len(raised.value.problems), says in str(raised.value)) == (1, True), raised.value
