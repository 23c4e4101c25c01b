"""What `run` and `stress` say of the lower bound and of the demand controller."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from agents.demand_controller import Shed
from sunkiln.studies.run.result import run_case
from tests.plants import case, data, hourly

ORDERS = {"cement": {"t_per_h": hourly(0, h20=30)}}


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_an_optimized_run_says_what_a_better_schedule_could_save(cli, write):
    plant = write("plant.yaml", data(demand=ORDERS, mill={"min_on_h": 4}))
    words = " ".join(cli(plant, "--out", "out", "--no-report").out.split())
    assert "less than 300 EUR, so a better one could save at most 100 EUR (25.0%)." in words
    assert summary()["bound"] == pytest.approx({"cost": 300, "gap": 0.25})
    assert "controller" not in words
    assert "demand_controller" not in summary()
    cli(plant, "--out", "out", "--no-report", "--set", "control.policy=rules")
    assert summary()["bound"] is None


def test_the_controllers_actions_are_counted_and_listed(write):
    result = run_case(case(demand=ORDERS, control={"demand_controller": True}))
    sheds = Shed(3, "mill", "held"), Shed(4, "mill", "held"), Shed(9, "mill", "tripped")
    replace(result, _trace=replace(result._trace, sheds=sheds)).save("out")
    assert summary()["demand_controller"] == {"actions": 3, "held": 2, "tripped": 1}
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("took 3 actions", "2026-06-01 09:00", "start held back"))


@pytest.mark.parametrize("is_on", [True, False])
def test_stress_gives_the_mean_count_only_with_a_controller(cli, write, is_on):
    plant = write("plant.yaml", data(demand=ORDERS, control={"demand_controller": is_on}))
    done = cli("stress", plant, "--runs", 2, "--workers", 1, "--out", "out", "--no-report")
    assert ("controller" in done.out) == is_on
    assert summary()["stress"]["mean_controller_actions"] == (0 if is_on else None)
