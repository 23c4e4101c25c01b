"""A batch gives every record or ends with a message, whatever becomes of its workers."""

import importlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import sunkiln
from scenarios.errors import RunError
from sim.batch.installation import differences, import_fault, installed
from sim.batch.jobs import Job, Record
from sim.batch.runner import Runner
from tests.plants import case, data

ROOT = Path(sunkiln.__file__).parents[1]
JOBS = """
import os, time
from pathlib import Path
from sim.batch.jobs import Record

def job(case, folder, n, signals=()):
    # Each attempt leaves a line. The first ones end their own process, one with each of `signals`.
    log = Path(folder, f"{n}.log")
    with log.open("a") as file:
        file.write("attempt\\n")
    for number in signals[len(log.read_text().split()) - 1 :][:1]:
        os.kill(os.getpid(), number)
        time.sleep(60)
    return Record({"n": n})

def needs_a_library(case, n):
    import only_on_some_workers
    return Record({"n": n})
"""
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture
def batch(write, tmp_path, monkeypatch):
    """Numbered jobs that count their attempts. `signals` says, by number, how a job's first workers end."""
    write("numbered.py", JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "numbered", raising=False)
    module, plant = importlib.import_module("numbered"), case()

    def jobs(count, signals=None):
        return [Job(module.job, plant, (str(tmp_path), n, (signals or {}).get(n, ()))) for n in range(count)]

    def attempts():
        return [len(log.read_text().split()) for log in sorted(tmp_path.glob("*.log"))]

    return SimpleNamespace(jobs=jobs, attempts=attempts, module=module)


def numbers(runner, jobs):
    return [record.row["n"] for record in runner.run(jobs)]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler without workers. `worker` starts one, with a folder of its own first on its import path."""
    distributed = pytest.importorskip("distributed")
    processes = []

    def start(module, *words, files=None):
        folder = tmp_path / f"computer{len(processes)}"
        folder.mkdir()
        for name, text in (files or {}).items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        line = [sys.executable, "-m", f"distributed.cli.{module}", *words, "--host", "127.0.0.1"]
        line += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder, tmp_path, ROOT)))}
        processes.append(subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
    ) as local:

        def worker(files=None):
            known = set(local.scheduler.workers)
            start("dask_worker", local.scheduler_address, "--nthreads", "1", "--no-nanny", files=files)
            local.wait_for_workers(len(known) + 1, timeout=60)
            return (set(local.scheduler.workers) - known).pop()

        try:
            yield SimpleNamespace(address=local.scheduler_address, worker=worker, start=start)
        finally:
            for process in processes:
                process.kill()
                process.wait()


OLD_NUMBA = {"numba-0.1.dist-info/METADATA": "Name: numba\nVersion: 0.1\n"}
NO_SUNKILN = {"sim.py": "raise ModuleNotFoundError(\"No module named 'sim'\")"}


def test_a_terminated_or_killed_worker_is_replaced_and_only_its_own_run_is_made_again(batch):
    with Runner(workers=2) as runner:
        assert numbers(runner, batch.jobs(5, {1: (signal.SIGTERM, KILL)})) == [0, 1, 2, 3, 4]
    assert (batch.attempts(), runner.repeated, runner.warnings) == ([1, 3, 1, 1, 1], 2, ())


def test_a_run_that_is_lost_again_and_again_ends_the_study_and_the_others_are_kept(tmp_path):
    def job(_, n):
        if n == 1:
            raise MemoryError
        return Record({"n": n})

    with pytest.raises(RunError, match=r"lost 3 times: it ran out of memory.*so it resumes"):
        list(Runner(folder=tmp_path).run(Job(job, case(), (n,)) for n in range(3)))
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.thorough
def test_a_run_that_kills_every_worker_ends_the_study(batch):
    with Runner(workers=2) as runner, pytest.raises(RunError, match="lost 3 times: its worker"):
        numbers(runner, batch.jobs(1, {0: (KILL,) * 9}))
    assert batch.attempts() == [3]


@pytest.mark.parametrize(
    "where", ["here", *(pytest.param(name, marks=pytest.mark.thorough) for name in ("processes", "dask"))]
)
def test_an_interrupted_study_resumes_without_repeating_a_finished_run(batch, request, tmp_path, where):
    options = {"folder": tmp_path / "kept", "workers": 2 if where == "processes" else 1}
    if where == "dask":
        cluster = request.getfixturevalue("cluster")
        cluster.worker()
        options["scheduler"] = cluster.address
    with pytest.raises(KeyboardInterrupt), Runner(**options) as runner:
        for record in runner.run(batch.jobs(10)):
            if record.row["n"] == 2:
                raise KeyboardInterrupt
    kept = len(list(options["folder"].iterdir()))
    with Runner(**options) as runner:
        assert numbers(runner, batch.jobs(10)) == list(range(10))
    assert (batch.attempts()[:3], runner.reused) == ([1, 1, 1], kept)


def test_what_differs_is_named():
    here = {"Python": "3.11", "sunkiln": "abc", "numba": "0.61", "scipy": "1.1", "simpy": "4"}
    there = here | {"Python": "3.12", "sunkiln": "abd", "numba": "0.60", "scipy": None}
    assert differences(there, here) == (
        "Python is 3.12 instead of 3.11, the source of sunkiln differs, "
        "numba is 0.60 instead of 0.61, scipy is not installed"
    )
    errors = [ModuleNotFoundError(f"No module named '{name}'") for name in ("sim", "sim.batch.new", "pvlib")]
    assert list(map(import_fault, errors)) == [
        "sunkiln is not installed",
        "the source of sunkiln differs",
        "pvlib is not installed",
    ]


def test_an_unfit_worker_is_named_and_gets_no_jobs(cli, write, cluster):
    words = (
        "stress",
        write("a.yaml", data(control={"policy": "rules"})),
        "--runs",
        2,
        "--no-report",
        "--json",
        "--scheduler",
    )
    fault = f"On the Dask worker {cluster.worker(OLD_NUMBA)}, numba is 0.1 instead of {installed()['numba']}."
    done = cli(*words, cluster.address)
    assert (done.status, done.err.count("\n"), fault in done.err) == (3, 1, True)
    cluster.worker()
    done = cli(*words, cluster.address)
    summary = json.loads(done.out)
    assert (done.status, summary["stress"]["runs"], summary["stress"]["failed"]) == (0, 2, 0)
    assert summary["warnings"][-1].startswith(fault)


@pytest.mark.thorough
def test_workers_that_join_later_are_checked_and_take_over(batch, cluster):
    cluster.worker()
    late = []
    with Runner(scheduler=cluster.address) as runner:
        # The first record brings two more workers, and job 2 kills the worker that it runs on.
        runner.on_record = lambda: late or late.extend([cluster.worker(NO_SUNKILN), cluster.worker()])
        assert numbers(runner, batch.jobs(6, {2: (KILL,)})) == list(range(6))
    assert [text.partition(". ")[0] for text in runner.warnings] == [
        f"On the Dask worker {late[0]}, sunkiln is not installed"
    ]


@pytest.mark.thorough
def test_refused_runs_go_to_another_worker(batch, cluster):
    lacking = cluster.worker()
    cluster.worker({"only_on_some_workers.py": ""})
    with Runner(scheduler=cluster.address) as runner:
        jobs = [Job(batch.module.needs_a_library, None, (n,)) for n in range(8)]
        assert numbers(runner, jobs) == list(range(8))
    assert [text.partition(". ")[0] for text in runner.warnings] == [
        f"On the Dask worker {lacking}, only_on_some_workers is not installed"
    ]


@pytest.mark.thorough
def test_a_scheduler_without_sunkiln_is_named(batch, cluster, tmp_path):
    import distributed

    file = tmp_path / "scheduler.json"
    cluster.start("dask_scheduler", "--port", "0", "--scheduler-file", str(file), files=NO_SUNKILN)
    with distributed.Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
        address = client.scheduler.address
    with Runner(scheduler=address) as runner, pytest.raises(RunError) as stop:
        numbers(runner, batch.jobs(1))
    assert str(stop.value).startswith(
        f"The Dask scheduler at {address} cannot be used: sunkiln is not installed."
    )
