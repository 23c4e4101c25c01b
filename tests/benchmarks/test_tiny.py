"""Each benchmark runs at a tiny size, so that none rots. Times are not judged."""

from pathlib import Path

import pytest

from benchmarks import buffer, clouds, combinations, interval, meters, months, odd_plants, peer, scale, search

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


def test_months(capsys):
    months.main(["--tiny"])
    printed = capsys.readouterr().out
    assert "median +" in printed
    assert "more PV raises the bill by at most" in printed


def test_the_family_is_seeded_and_holds_every_plant_tariff_and_option():
    assert months.month_scenario(5) == months.month_scenario(5) != months.month_scenario(29)
    kinds = months.layout_of, months.tariff_of, months.options_of
    assert [len(set(map(kind, months.SEEDS))) for kind in kinds] == [4, 3, 11]


def test_odd_plants(capsys):
    odd_plants.main(["--tiny"])
    assert "fast, of 1 scenarios" in capsys.readouterr().out


def test_combinations(capsys):
    combinations.main(["--tiny"])
    assert "0 of 1 combinations" in capsys.readouterr().out


@pytest.mark.thorough
def test_clouds(capsys):
    clouds.main(["scenarios/sunny.yaml", "--set", "time.days=1", "--set", "control.effort=fast"])
    assert "demand_controller true: the error takes" in capsys.readouterr().out


@pytest.mark.thorough
def test_buffer(capsys):
    buffer.main(
        ["--set", "time.days=1", "--set", "plant.machines.kiln.stops=[]", "--set", "control.effort=fast"]
    )
    assert "future 1, buffer 30 t: 0 starvations" in capsys.readouterr().out


def test_search(capsys):
    search.main(["--tiny"])
    assert "of 1 within 0.2%" in capsys.readouterr().out


@pytest.mark.thorough
def test_interval(capsys):
    interval.main(["--tiny"])
    assert "of fresh seeds" in capsys.readouterr().out


def test_scale(capsys):
    scale.main(["--tiny", "year", "years", "growth", "unused"])
    assert "15-minute steps" in capsys.readouterr().out


@pytest.mark.thorough
def test_scale_against_another_checkout(capsys):
    scale.main(["--tiny", "--against", str(ROOT), "unused"])
    assert "times as fast, cost +0.00%" in capsys.readouterr().out


@pytest.mark.thorough
def test_peer(capsys):
    peer.main(["--tiny"])
    assert "3 products, default" in capsys.readouterr().out


@pytest.mark.thorough
def test_meters(capsys):
    meters.main(["--count", "1", "--days", "3", "--saving"])
    assert "of 1 fits" in capsys.readouterr().out
