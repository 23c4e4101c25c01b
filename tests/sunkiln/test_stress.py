import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sunkiln
from optimizer.studies import stress
from scenarios.build.case import build_case
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner
from sunkiln.output.tables import to_csv
from sunkiln.studies.stress.result import stress_case
from tests.plants import data, hourly

CERTAIN = data(
    time={"days": 2},
    kiln={"inputs": {"cement": 0.5}},
    mill={"mtbf_h": 20, "mttr_h": 4},
    cement={"initial_t": 20, "capacity_t": 100},
    pv={"capacity_kw": 100, "output_per_kw": hourly(0, 48, h12=1, h36=0.3)},
    grid={"price_per_kwh": [2] * 16 + [1] * 8},
    control={"effort": "fast", "mip_gap": 0.002},
)
UNCERTAIN = CERTAIN | {
    "uncertainty": {"breakdowns": True, "pv": {"cloud_sd": 0.2, "forecast_rmse_per_kw": 0.1}}
}


def runs_csv(path, runs=6, **options):
    return to_csv(sunkiln.stress(path, runs=runs, **options).runs)


def test_without_uncertainty_every_run_equals_run(write):
    result, single = sunkiln.stress(write("a.yaml", CERTAIN), runs=3), sunkiln.run("a.yaml")
    assert result.runs["cost"].tolist() == [single.cost.total] * 3
    assert result.runs["rules_cost"].tolist() == [single.saving.baseline_cost] * 3
    assert "no uncertainty" in result.warnings[0]


def test_a_plan_replanning_and_the_rules_meet_the_same_futures_and_any_run_replays(cli, write):
    cli(write("a.yaml", CERTAIN), "--no-report")
    done = cli(
        "stress", write("b.yaml", UNCERTAIN), "--plan", "results/a/schedule.csv", "--runs", 8, "--workers", 1
    )
    table = pd.read_csv("results/b/runs.csv").set_index("run")
    assert (done.status, len(table), table["cost"].nunique() > 4) == (0, 8, True)
    assert Path("results/b/report.html").read_text(encoding="utf-8").count("data:image/svg+xml") == 6
    replayed = [
        sunkiln.run("b.yaml", future=5, plan="results/a/schedule.csv"),
        sunkiln.run("b.yaml", future=5),
        sunkiln.run(sunkiln.load("b.yaml", {"control.policy": "rules"}), future=5),
    ]
    assert [run.cost.total for run in replayed] == pytest.approx(
        table.loc[5, ["cost", "replan_cost", "rules_cost"]].tolist()
    )


def test_a_margin_costs_money_and_feeds_the_kiln(write):
    result = sunkiln.stress(
        sunkiln.load(write("a.yaml", UNCERTAIN), {"control.margin_h": 8, "plant.silos.cement.initial_t": 40}),
        runs=25,
    )
    with_margin, without = result.controls["replan"], result.controls["no_margin"]
    assert with_margin.mean_kiln_starved_h < without.mean_kiln_starved_h
    assert without.extra_cost.mean < 0
    assert without.fails_first["silo_low: cement"] == without.chances["kiln_starved"].share > 0


def test_runs_are_the_same_on_two_workers_and_when_resumed(write):
    alone = runs_csv(write("a.yaml", UNCERTAIN))
    assert runs_csv("a.yaml", workers=2) == alone
    runs_csv("a.yaml", runs=3, cache="kept")
    next(Path("kept").iterdir()).write_bytes(b"damaged")
    assert runs_csv("a.yaml", cache="kept") == alone
    assert len(list(Path("kept").iterdir())) == 24
    assert runs_csv(sunkiln.load("a.yaml", {"seed": 2}), cache="kept") != alone


def test_one_failed_run_loses_no_other_but_makes_the_study_incomplete(cli, write, monkeypatch):
    play = stress.play

    def fail_once(plant, future, schedule):
        if future == 2:
            raise ValueError("boom")
        return play(plant, future, schedule)

    monkeypatch.setattr(stress, "play", fail_once)
    result = sunkiln.stress(write("a.yaml", UNCERTAIN), runs=3, compare_runs=0)
    assert result.runs["error"].fillna("").tolist() == ["", "ValueError: boom", ""]
    assert (result.summary["stress"]["runs"], result.summary["stress"]["failed"]) == (2, 1)
    assert "first run 2: ValueError: boom" in result.warnings[0]
    done = cli("stress", "a.yaml", "--runs", 3, "--compare-runs", 0, "--workers", 1, "--no-report")
    assert (done.status, "Incomplete: 1 of 3 runs failed" in done.out) == (3, True)
    assert done.err.endswith(f"1 of 3 runs failed. The results were written to {Path('results/a')}.\n")


def test_jobs_are_taken_only_as_fast_as_their_records_are_used():
    taken = []

    def jobs():
        for number in range(10_000):
            taken.append(number)
            yield Job(lambda _: Record({}), None)

    next(Runner().run(jobs()))
    assert len(taken) == 1


@pytest.mark.thorough
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_runs(write, tmp_path):
    distributed = pytest.importorskip("distributed")
    alone = runs_csv(write("a.yaml", UNCERTAIN), runs=12)
    environment = os.environ | {"PYTHONPATH": str(Path(sunkiln.__file__).parents[1])}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        folders = [tmp_path / name for name in ("one", "two")]
        workers = [
            subprocess.Popen(
                command, cwd=folder.mkdir() or folder, env=environment, stderr=subprocess.DEVNULL
            )
            for folder in folders
        ]
        try:
            cluster.wait_for_workers(2, timeout=60)
            done = []

            def kill_one_midway():
                done.append(1)
                if len(done) == 8:
                    workers[0].kill()

            with Runner(scheduler=cluster.scheduler_address) as runner:
                runner.on_record = kill_one_midway
                result = stress_case(build_case(sunkiln.load("a.yaml")), None, 12, None, runner)
            assert (to_csv(result.runs), workers[0].poll() is not None) == (alone, True)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
