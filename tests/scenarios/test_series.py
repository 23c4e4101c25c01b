import numpy as np
import pytest

from scenarios.errors import InputError
from tests.plants import case, hourly, replay

BERLIN = {"timezone": "Europe/Berlin"}


def prices(series, **time):
    return case(grid={"price_per_kwh": series}, time=time).tariff.price_per_kwh.tolist()


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2026-03-29", [0, 1, *range(3, 24)]),
        ("2026-10-25", [0, 1, 2, *range(2, 24)]),
        ("2026-06-01", range(24)),
    ],
)
def test_a_tariff_keeps_its_local_hours_across_clock_changes(day, hours, minutes):
    found = prices(list(range(24)), start=day, step_minutes=minutes, **BERLIN)
    assert found == np.repeat(list(hours), 60 // minutes).tolist()


def test_a_long_list_goes_by_elapsed_hours_and_must_cover_the_run():
    assert prices(list(range(25)), start="2026-10-25", **BERLIN) == list(range(25))
    with pytest.raises(InputError, match="has 25 numbers, but the run has 48 hours"):
        prices(list(range(25)), days=2)


def test_a_leap_day_does_not_shift_the_weekdays():
    weekend = {"periods": [{"weekdays": ["sat", "sun"], "value": 1}], "default": 5}
    assert prices(weekend, start="2024-02-28", days=5)[::24] == [5, 5, 5, 1, 1]


def test_periods_cross_midnight_and_share_a_step_that_they_cut():
    night = {"periods": [{"hours": "22:00-01:30", "value": 1}], "default": 3}
    assert prices(night) == hourly(3, h0=1, h1=2, h22=1, h23=1)


def test_an_hour_that_no_period_covers_is_named():
    with pytest.raises(InputError, match="no period covers Mon 2026-06-01 08:00"):
        prices([{"hours": "0-8", "value": 1}])


def test_monthly_factors_multiply():
    assert prices({"value": 2, "monthly_factors": list(range(1, 13))}, start="2026-06-30", days=2)[::24] == [
        12,
        14,
    ]


def test_one_day_of_pv_in_utc_and_in_india_time_gives_the_same_bill(write):
    def run(offset_minutes, suffix):
        rows = ["time,output"]
        for minute in range(-360, 1500, 30):  # after midnight in India
            stamp = np.datetime64("2026-06-01T00:00") + np.timedelta64(minute - 330 + offset_minutes, "m")
            rows.append(f"{stamp}{suffix},{float(600 <= minute < 840)}")
        pv = {"capacity_kw": 100, "output_per_kw": {"file": str(write("pv.csv", "\n".join(rows)))}}
        grid = {"price_per_kwh": list(range(24))}
        return replay(case(pv=pv, grid=grid, time={"timezone": "Asia/Kolkata"}), mill="#")

    (utc_trace, utc), (_, local) = run(0, "Z"), run(330, "+05:30")
    assert utc.cost == local.cost
    assert np.flatnonzero(utc_trace.pv_available_kw).tolist() == [10, 11, 12, 13]


def test_times_that_are_not_whole_steps_are_rounded_up_and_reported():
    plant = case(mill={"delay_h": 0.5})
    assert plant.machines["mill"].delay_steps == 1
    assert plant.assumptions == ("mill.delay_h is rounded up from 0.5 h to 1 h.",)


def test_weekdays_and_months_may_be_ranges_that_wrap():
    def by_day(start, **when):
        return prices({"periods": [when | {"value": 2}], "default": 1}, start=start, days=7)[::24]

    assert by_day("2026-06-01", weekdays="Mon-Fri") == [2, 2, 2, 2, 2, 1, 1]
    assert by_day("2026-06-01", weekdays=["sat-mon", "wed"]) == [2, 1, 2, 1, 1, 2, 2]
    assert by_day("2026-02-26", months="11-2") == [2, 2, 2, 1, 1, 1, 1]
