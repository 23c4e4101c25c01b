"""Quotas of stop days, on plants whose answers can be worked out by hand."""

import datetime as dt
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sunkiln
from benchmarks.combinations import faults
from benchmarks.combined_plants import FIRST_WITH_QUOTA
from optimizer import tuning
from optimizer.closed_loop import by_rules, operate
from optimizer.weekly.planner import WeeklyPlanner
from scenarios.arrays import episodes
from scenarios.errors import InputError
from scenarios.model.quota import Quota
from sim.future import Future
from tests.plants import broken_rules, case_of, drawn, merged, replay

QUOTA = {"name": "winter", "between": ["2026-06-01", "2026-06-12"], "days": 4, "min_block_days": 2}


def plant(silo=None, kiln=None, quota=None, others=(), **blocks):
    """Twelve days. The silo gains 240 t on a day on which the kiln burns, and loses 480 t on a day off."""
    burner = {"kind": "kiln", "power_kw": 100, "rate_t_per_h": 30, "output": "clinker"}
    stops = [merged(QUOTA, quota or {}), *others]
    scenario = {
        "currency": "CNY",
        "time": {"start": "2026-06-01", "days": 12},
        "plant": {
            "silos": {"clinker": {"capacity_t": 1160, "initial_t": 100} | (silo or {})},
            "machines": {"kiln": burner | {"stops": stops} | (kiln or {})},
        },
        "demand": {"clinker": {"t_per_h": 20}},
        "grid": {"price_per_kwh": 1},
        "control": {"effort": "fast"},
    }
    return merged(scenario, blocks)


ROOMY = {"capacity_t": 20_000, "initial_t": 10_000, "final_t": 5000}


def by_day(operation, machine="kiln"):
    return drawn(operation.trace.machines[machine].on.reshape(-1, 24).any(axis=1))


def hours_of(days):
    return "".join(24 * mark for mark in days)


def dear_on(*days):
    return {"price_per_kwh": [2 if day in days else 1 for day in range(12) for _ in range(24)]}


def test_a_silo_that_bridges_two_days_splits_the_quota():
    for case in (case_of(plant()), by_rules(case_of(plant()))):
        run = operate(case)
        assert (by_day(run), broken_rules(run.outcome)) == ("####..####..", [])
    unsplit = operate(by_rules(case_of(plant(quota={"min_block_days": None}))))
    assert unsplit.outcome.violations


@pytest.mark.parametrize(
    ("kiln", "days", "cost"),
    [
        ({"start_cost": 2000}, "#..####...##", 7 * 2400 + 2 * 2000),
        ({"start_cost": 5000}, "#######.....", 7 * 2400 + 2 * 2400),
    ],
)
def test_it_is_split_only_where_that_pays_for_the_restart(kiln, days, cost):
    # A dear day costs 2,400 more. One block at the run's end needs no restart, but leaves two dear days.
    run = operate(case_of(plant(ROOMY, kiln, {"days": 5}, grid=dear_on(1, 2, 7, 8, 9))))
    assert (by_day(run), broken_rules(run.outcome)) == (days, [])
    assert run.outcome.cost.total == pytest.approx(cost)


def test_a_split_is_not_made_if_its_heat_up_loses_clinker_that_is_needed():
    # Eight days make 5,760 t, and each restart loses 360 t. The closing stock allows for one.
    def blocks(heat_up_h):
        silo, window = ROOMY | {"final_t": 9600}, {"between": ["2026-06-01", "2026-06-11"]}
        run = operate(case_of(plant(silo, {"heat_up_h": heat_up_h}, window, grid=dear_on(1, 2, 7, 8))))
        assert broken_rules(run.outcome) == []
        return len(episodes(~run.trace.machines["kiln"].on))

    assert (blocks(0), blocks(12)) == (2, 1)


@pytest.mark.parametrize("most_entries", [tuning.MAX_BRANCHED_ENTRIES, 0])
def test_both_searches_take_the_dear_days_and_move_an_overhaul_too(monkeypatch, most_entries):
    monkeypatch.setattr(tuning, "MAX_BRANCHED_ENTRIES", most_entries)
    overhaul = {"name": "overhaul", "between": ["2026-06-01", "2026-06-07"], "days": 1}
    run = operate(case_of(plant(ROOMY, others=[overhaul], grid=dear_on(1, 2, 5, 8, 9))))
    assert (by_day(run), broken_rules(run.outcome)) == ("#..##.##..##", [])


@pytest.mark.parametrize(("min_t", "heat_up_h", "blocks"), [(0, 0, 1), (200, 0, 2), (0, 12, 2)])
def test_no_restart_is_spared_at_the_cost_of_the_silos_limits(min_t, heat_up_h, blocks):
    # The silo is full after four days, and one block then leaves 140 t. A heat-up of 12 h takes 240 t more.
    silo = {"capacity_t": 2100, "initial_t": 1100, "min_t": min_t, "final_t": min_t}
    kiln = {"start_cost": 50_000, "heat_up_h": heat_up_h}
    run = operate(case_of(plant(silo, kiln, {"between": ["2026-06-01", "2026-06-11"]})))
    assert (len(episodes(~run.trace.machines["kiln"].on)), broken_rules(run.outcome)) == (blocks, [])


def test_an_operator_fills_the_silo_before_a_block():
    # The kiln need not run, and the stock's steady path stays at 100 t.
    case = case_of(plant({"capacity_t": 1300}, {"must_run": False, "rate_t_per_h": 40}))
    assert broken_rules(operate(by_rules(case)).outcome) == []


def test_an_operator_takes_one_block_where_the_stock_bridges_it():
    orders = {"clinker": {"t_per_h": [10 if 5 <= day < 9 else 20 for day in range(12) for _ in range(24)]}}
    assert case_of(plant(ROOMY, demand=orders)).machines["kiln"].stops[0].usual == (5 * 24, 9 * 24)


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ("#..#####..##", None),
        ("....########", None),
        ("#...########", "off for only 3 of the 4 whole days"),
        ("#...####.###", "the block from Tue 9 Jun 00:00 is too short to count, with 1 of at least 2 days"),
        ("#.....######", "kiln must run but stops for 24 h"),
    ],
)
def test_a_plan_by_hand_may_take_any_lawful_blocks(days, words):
    _, outcome = replay(case_of(plant(ROOMY)), kiln=hours_of(days))
    assert [words in each.message for each in outcome.violations] == [True] * bool(words)


def test_another_movable_stop_leaves_the_quota_the_pause_that_it_needs():
    overhaul = {"name": "overhaul", "between": QUOTA["between"], "days": 1}
    case = case_of(plant(ROOMY, others=[overhaul]))
    assert broken_rules(replay(case, kiln=hours_of("#..##...####"))[1]) == []
    assert broken_rules(replay(case, kiln=hours_of("#..##..#####"))[1]) != []


def test_the_cheapest_blocks_are_those_that_trying_all_finds():
    random, window = np.random.default_rng(0), (dt.date(2026, 6, 1), dt.date(2026, 6, 9))
    for days, least, held in product((2, 3, 5), (1, 2, 3), ((), ((0, 0),))):
        open_days = tuple((day, day + 1) for day in range(9) if day != days)
        quota, cost = Quota("", window, open_days, days, least, held=held), random.random(8)
        lawful = [
            cost[off].sum()
            for off in map(np.array, product((False, True), repeat=8))
            if off.sum() == days
            and all(end - begin >= least or (held and not begin) for begin, end in quota.blocks(off))
        ]
        assert quota.fits == bool(lawful)
        assert not lawful or cost[quota.cheapest(cost)].sum() == pytest.approx(min(lawful))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quota": {"days": 13}}, "13 days do not fit from 2026-06-01 to 2026-06-12"),
        ({"quota": {"min_block_days": 5}}, "a block of 5 days is longer than the whole quota of 4"),
        (
            {"quota": {"between": None, "start": "2026-06-02"}},
            "min_block_days belongs to a stop inside a window",
        ),
        ({"others": [{"start": "2026-06-02", "days": 8}]}, "do not fit between this machine's other stops"),
        (
            {"others": [{"between": QUOTA["between"], "days": 9}]},
            "do not fit between this machine's other stops",
        ),
        ({"others": [QUOTA | {"name": "again"}]}, 'its window overlaps that of the quota "winter"'),
    ],
)
def test_a_quota_that_cannot_fit_gets_one_message(changes, words):
    with pytest.raises(InputError) as error:
        case_of(plant(**changes))
    (problem,) = error.value.problems
    assert words in problem and "plant.machines.kiln.stops" in problem


def test_a_run_bears_its_share_of_a_longer_window():
    case = case_of(plant(ROOMY, quota={"between": ["2026-05-20", "2026-06-12"], "days": 8}))
    assert case.machines["kiln"].stopped(288, movable_too=True).sum() == 4 * 24
    assert "holds 12 of the 24 days" in case.assumptions[0] and "4 of the 8 stop days" in case.assumptions[0]


def test_a_block_under_way_is_finished_and_counted(write):
    # Without that block, the plan would wait for the dear days at the end.
    scenario = write("a.yaml", plant(ROOMY, {"start_cost": 10}, grid=dear_on(8, 9, 10, 11)))
    kiln = {"quota_days_served": 0, "quota_block_since": "2026-06-03"}
    state = {"time": "2026-06-03 18:00", "silos_t": {"clinker": 10_000}, "machines": {"kiln": kiln}}
    result = sunkiln.plan(scenario, state, hours=48)
    assert drawn(result.timeseries["kiln_on"]) == 30 * "." + 18 * "#"
    assert result.tables["quota_blocks"]["days"].tolist() == [2, 2]
    assert result.next_state["machines"]["kiln"]["quota_days_served"] == 2
    assert "quota_block_since" not in result.next_state["machines"]["kiln"]


@pytest.mark.thorough
@pytest.mark.parametrize("hours", [24, 18])
def test_plans_from_day_to_day_serve_the_quota(write, hours):
    scenario, on = write("a.yaml", plant()), []
    state = {"time": "2026-06-01 00:00", "silos_t": {"clinker": 100}}
    for _ in range(288 // hours):
        result = sunkiln.plan(scenario, state, hours=hours)
        assert (result.violations, [w for w in result.warnings if "quota" in w]) == ((), [])
        state, on = result.next_state, [*on, *result.timeseries["kiln_on"]]
    assert drawn(on) == hours_of("####..####..")


@pytest.mark.thorough
def test_a_state_that_can_no_longer_meet_the_quota_is_told_so(write):
    state = {"time": "2026-06-10 00:00", "silos_t": {"clinker": 10_000}}
    result = sunkiln.plan(write("a.yaml", plant(ROOMY)), state, hours=24)
    assert not result.timeseries["kiln_on"].any()
    assert "Give quota_days_served" in " ".join(result.warnings)
    assert "4 more days are due, and only 3 fit" in " ".join(result.warnings)


@pytest.mark.thorough
def test_the_report_and_the_workbook_list_the_blocks(write, tmp_path):
    result = sunkiln.run(write("a.yaml", plant()))
    result.save(tmp_path / "out", xlsx=True)
    blocks = pd.read_excel(tmp_path / "out" / "results.xlsx", "quota_blocks")
    assert [(start[:10], days) for start, days in zip(blocks["start"], blocks["days"], strict=True)] == [
        ("2026-06-05", 2),
        ("2026-06-11", 2),
    ]
    assert "Quotas of stop days" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_repair_lengthens_a_block_that_is_too_short(write):
    times = pd.date_range("2026-06-01", periods=288, freq="h", name="time")
    given = pd.DataFrame({"kiln": [int(mark == "#") for mark in hours_of("#..#####.###")]}, times)
    result = sunkiln.validate(write("a.yaml", plant(ROOMY)), given, repair=True)
    assert [each.rule for each in result.violations] == ["stop"]
    assert (result.repaired["kiln"].to_numpy() != given["kiln"].to_numpy()).sum() == 24


@pytest.mark.thorough
def test_a_generator_serves_its_quota_when_the_grid_is_cheapest():
    engine = {"max_kw": 100, "cost_per_kwh": 0.5, "stops": [QUOTA]}
    grid = dear_on(0, 1, 2, 3, 4, 5, 10, 11)
    scenario = plant(ROOMY, {"stops": []}, grid=grid, generators={"engine": engine})
    run = operate(case_of(scenario))
    assert (by_day(run, "engine"), broken_rules(run.outcome)) == ("######....##", [])


@pytest.mark.thorough
def test_a_backtest_takes_the_metered_blocks_as_planned(write):
    times = pd.date_range("2026-06-01", periods=288, freq="h", name="time")
    on = np.array([mark == "#" for mark in hours_of("#..#####..##")])
    grinds = times.hour < 8
    loads = {"kiln_kw": 100 * on, "mill_kw": 200 * grinds}
    meter = pd.DataFrame({"import_kw": 10 + sum(loads.values())} | loads, times)
    mill = {"kind": "cement_mill", "power_kw": 200, "rate_t_per_h": 1, "output": "cement"}
    grinding = {"machines": {"mill": mill}, "silos": {"cement": {"capacity_t": 100, "initial_t": 50}}}
    scenario = plant(ROOMY, plant=grinding, demand={"cement": {"t_per_h": 1 / 3}})
    result = sunkiln.backtest(write("a.yaml", scenario), write("meter.csv", meter.to_csv()))
    assert result.saving.amount == pytest.approx(0, abs=1)
    assert not [words for words in result.assumptions if "without notice" in words]


@pytest.mark.thorough
def test_a_previous_plan_that_begins_a_block_stands(write):
    # An operator would stop on other days than the dear ones that the plan takes.
    scenario = write("a.yaml", plant(ROOMY, grid=dear_on(5, 6, 7, 8)))
    state = {
        "time": "2026-06-05 00:00",
        "silos_t": {"clinker": 10_000},
        "machines": {"kiln": {"quota_days_served": 0}},
    }
    first = sunkiln.plan(scenario, state, hours=48)
    assert drawn(first.timeseries["kiln_on"]) == hours_of("#.")
    assert sunkiln.plan(scenario, state, hours=48, previous=first.schedule).revision.kept


def test_blocks_that_are_not_yet_near_move_when_stock_runs_short():
    case = case_of(plant({"capacity_t": 5000, "initial_t": 1000, "final_t": 0}, grid=dear_on(0, 1, 6, 7)))
    planner, future = WeeklyPlanner(case), Future.as_given(case)

    def blocks(day, level_t):
        state = replace(case.opening, step=24 * day, level_t={"clinker": level_t})
        planner.plan(state, future.forecast(case, state.step, 24), 288)
        return [(begin // 24, end // 24) for spans in planner.record.blocks.values() for begin, end in spans]

    assert blocks(0, 1000) == [(0, 2), (6, 8)]
    # From an empty silo, it takes four days to make what two days off use.
    first, second = blocks(4, 0)
    assert first == (0, 2) and second[0] >= 8 and second[1] - second[0] == 2


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(FIRST_WITH_QUOTA + 8, FIRST_WITH_QUOTA + 13))
def test_every_property_of_the_combinations_holds_with_a_quota(seed):
    assert faults(seed) == {}
