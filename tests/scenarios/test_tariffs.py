import json

import pytest

from optimizer.closed_loop import operate
from scenarios.errors import InputError
from tests.plants import best_cost, case, case_of, data, hourly, replay

WEEKDAY, WEEKEND = [[0] * 12 + [1] * 2 + [0] * 10] * 12, [[0] * 18 + [1] + [0] * 5] * 12
RATE = {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.4}], [{"rate": 2}]],
    "energyweekdayschedule": WEEKDAY,
    "energyweekendschedule": WEEKEND,
    "demandratestructure": [[{"rate": 0}], [{"rate": 7, "adj": 3}]],
    "demandweekdayschedule": WEEKDAY,
    "demandweekendschedule": WEEKEND,
    "flatdemandstructure": [[{"rate": 1}], [{"rate": 5}]],
    "flatdemandmonths": [0] * 5 + [1] + [0] * 6,
    "fixedchargefirstmeter": 90,
    "fixedchargeunits": "$/month",
}

CAP = {"max": 200, "unit": "kWh/kW"}
HOURS_OF_USE = CAP | {"rate": 3}


def tiers(*each):
    return {"energyratestructure": [list(each)] * 2}


def under_rate(write, rate, time=None, **changes):
    scenario = data(currency="USD", time={"days": 30} | (time or {}), **changes)
    return case_of(scenario | {"grid": {"urdb": str(write("r.json", json.dumps({"items": [rate]})))}})


def test_a_urdb_bill_by_hand(write):
    # June 2026 has 22 weekdays and 8 weekend days. The load is 10 kW, with 30 at 18:00 and 50 at 03:00.
    plant = under_rate(write, RATE, plant={"base_load_kw": hourly(10, h18=30, h3=50)})
    cost = replay(plant)[1].cost
    assert cost.energy == pytest.approx(30 * 300 * 0.5 + 22 * 20 * 1.5 + 8 * 30 * 1.5)
    assert (cost.demand_charge, cost.fixed_charge, plant.warnings) == (50 * 5 + 30 * 10, 90, ())


@pytest.mark.parametrize(
    ("term", "named"),
    [
        ({"demandreactivepowercharge": 0.66}, "reactive-power"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident-peak"),
        ({"flatdemandunit": "kVA"}, "per kVA"),
        (tiers({"rate": 1, "max": 9, "sell": 0.2}, {"rate": 0.5}), "tiers of its sell rates"),
        (tiers(HOURS_OF_USE, {"rate": 2, "max": 9}, {"rate": 1}), "only caps the tiers"),
        (tiers(HOURS_OF_USE, {"rate": 1}) | {"lookbackpercent": 0.8}, "ratchet on hours of use"),
        (
            tiers(CAP, {"rate": 2}, CAP | {"max": 400}, {"rate": 2, "max": 9}, {"rate": 1}),
            "later hours of use",
        ),
        ({"lookbackpercent": 0.8}, "ratchet on time-of-use"),
        ({"demandratestructure": [[{"rate": 0}], [{"rate": -2}]]}, "demand credit of 2 per kW"),
        ({"servicetype": "Delivery"}, "grid.supply_price_per_kwh"),
        ({"enddate": 1600000000}, "expired on 2020-09-13"),
    ],
)
def test_a_priced_term_that_is_not_modelled_is_named(write, term, named):
    assert named in under_rate(write, RATE | term).warnings[0]


@pytest.mark.parametrize(
    "fault",
    [{"energyratestructure": None}, {"energyweekdayschedule": [[5] * 24] * 12}, {"flatdemandmonths": "x"}],
)
def test_a_broken_rate_is_refused(write, fault):
    with pytest.raises(InputError, match="Download the rate"):
        under_rate(write, RATE | fault)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"mincharge": "n/a"}, 'mincharge holds "n/a", which is no number'),
        ({"mincharge": 5, "minchargeunits": "$/week"}, "week is missing or unknown"),
        (tiers({"rate": 1, "max": -9}, {"rate": 2}), "up_to_kwh comes to -9"),
        (tiers({"rate": 1, "max": 9, "unit": "kWh/hp"}, {"rate": 2}), "a tier is in 'kWh/hp'"),
        (tiers(CAP, {"rate": 1, "max": 9, "unit": "kWh daily"}, {"rate": 2}), "mix daily and monthly"),
        (tiers(1, 2), "no list of periods with tiers"),
        ({"flatdemandstructure": [[{"rate": 1}, {"rate": 2}]] * 2}, 'but the last needs a "max"'),
    ],
)
def test_a_fault_in_tiers_or_minimums_is_named(write, fault, named):
    with pytest.raises(InputError, match=named):
        under_rate(write, RATE | fault)


def test_numbers_may_be_text(write):
    rate = RATE | tiers({"rate": 1, "max": 900}, {"rate": 2}) | {"mincharge": 20_000}
    as_text = json.loads(json.dumps(rate), parse_int=str, parse_float=str)
    cost = replay(under_rate(write, as_text, plant={"base_load_kw": 10}))[1].cost
    assert (cost.energy, cost.fixed_charge, cost.total) == pytest.approx((900 + 6300 * 2, 90, 20_000))


def test_priced_hours_of_use_before_an_open_tier_in_kwh_keep_their_price(write):
    plant = under_rate(
        write, RATE | tiers(HOURS_OF_USE, {"rate": 1, "unit": "kWh"}), plant={"base_load_kw": 10}
    )
    assert replay(plant)[1].cost.energy == pytest.approx(2000 * 3 + 5200)


@pytest.mark.parametrize(("holidays", "prices"), [([], [2, 0.5]), (["2026-06-01"], [0.5, 2])])
def test_a_holiday_has_the_weekend_rates(write, holidays, prices):
    assert under_rate(write, RATE, {"holidays": holidays}).tariff.price_per_kwh[[12, 18]].tolist() == prices


def test_a_tier_without_a_price_is_refused(write):
    with pytest.raises(InputError, match="tier 2 of period 0 in energyratestructure has no price"):
        under_rate(
            write, RATE | {"energyratestructure": [[{"rate": 1, "max": 9}, {"unit": "kWh"}], [{"rate": 2}]]}
        )


def test_a_nested_delivery_rate_takes_a_supply_price(write):
    path = write("r.json", json.dumps({"tariff": {"response": RATE | {"servicetype": "Delivery"}}}))
    plant = case(
        currency="USD", grid={"price_per_kwh": None, "urdb": str(path), "supply_price_per_kwh": 0.25}
    )
    assert (plant.tariff.price_per_kwh[[0, 12]].tolist(), plant.warnings) == ([0.75, 2.25], ())


def test_the_optimizer_stays_out_of_a_time_of_use_demand_charge():
    plant = {"cement": {"final_t": 10}, "grid": {"price_per_kwh": hourly(2, h12=1)}}
    assert best_cost(**plant) == 100
    plant["grid"]["demand_charges"] = [{"hours": "12-13", "per_kw_month": 60}]
    assert best_cost(**plant) == 200


@pytest.mark.parametrize(
    ("ratchet", "billed_kw"),
    [
        (None, [100, 10, 10]),
        ({"share": 0.8}, [100, 80, 80]),
        ({"share": 0.8, "lookback_months": 1}, [100, 80, 10]),
        ({"share": 0.8, "months": [7]}, [100, 10, 10]),
        ({"share": 0.5, "prior_peak_kw": 300, "lookback_months": 2}, [150, 150, 50]),
    ],
)
def test_a_ratchet_and_monthly_charges(ratchet, billed_kw):
    charges = [0] * 5 + [1, 2, 3] + [0] * 4
    plant = case(
        time={"days": 92},
        plant={"base_load_kw": hourly(10, 92 * 24, h5=100)},
        grid={"demand_charge_per_kw_month": charges, "ratchet": ratchet},
    )
    assert replay(plant)[1].cost.demand_charge == billed_kw[0] + 2 * billed_kw[1] + 3 * billed_kw[2]


@pytest.mark.parametrize(("ratchet", "peak_kw"), [(None, 200), ({"share": 1}, 100)])
def test_the_weekly_plan_weighs_what_a_peak_costs_in_later_months(ratchet, peak_kw):
    # In June a second mill saves 240 for each kW. That beats one month's charge of 150, but not two.
    twin = {"kind": "cement_mill", "power_kw": 100, "rate_t_per_h": 10, "output": "cement"}
    plant = case(
        time={"days": 61},
        plant={"machines": {"twin": twin}},
        cement={"initial_t": 300, "capacity_t": 500},
        demand={"cement": {"t_per_h": {"value": 160 / 24, "monthly_factors": [1] * 6 + [0] * 6}}},
        grid={"price_per_kwh": [1] * 8 + [2] * 16, "demand_charge_per_kw_month": 150, "ratchet": ratchet},
        control={"mip_gap": 0.002, "effort": "fast"},
    )
    assert operate(plant).weekly.peak_cap_kw[0] == peak_kw


def test_a_ratchet_beside_a_rate_brings_in_last_years_peak(write):
    rate = write(
        "rate.json",
        {
            "energyratestructure": [[{"rate": "0.5"}]],
            "energyweekdayschedule": [[0.0] * 24] * 12,
            "flatdemandstructure": [[{"rate": 30}]],
        },
    )
    scenario = data(currency="USD") | {
        "grid": {"urdb": str(rate), "ratchet": {"share": 0.5, "prior_peak_kw": 200}}
    }
    assert replay(case_of(scenario))[1].cost.demand_charge == pytest.approx(100)
