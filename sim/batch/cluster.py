"""Jobs on a Dask cluster, sent only to workers that compute as this process does."""

import logging
import pickle
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from scenarios.errors import InputError, RunError
from sim.batch.installation import PYTHON, SUNKILN, Installation, differences, import_fault, installed
from sim.batch.jobs import Job, LostRunError, Record, UnfitWorkerError, perform_sent
from sim.batch.pools import JOBS_PER_WORKER, Pool

_CONNECT_S = 20
_SURVEY_S = 1
"""How often the scheduler is asked which workers it has."""
_DASK = "distributed"
_DASK_LOGS = ("distributed.client", "distributed.batched", "tornado.application")
_NAMED_WORKERS = 3
_ADVICE = "Install the same versions there as on this computer, and restart Dask there."


class DaskPool(Pool):
    """Each worker is checked before it gets a job, also one that joins later."""

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._threads: dict[str, int] = {}
        """By address, of the workers that are fit."""
        self._faults: dict[str, str] = {}
        """By address, of the others."""
        self._allowed: dict[Future[Record], frozenset[str]] = {}
        """The workers that may run each job under way."""
        self._surveyed_at = -float("inf")
        self._has_begun = False
        for name in _DASK_LOGS:
            logging.getLogger(name).addFilter(self._is_news)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Dask logs a broken connection and its attempts to mend it with tracebacks, which bury our message."""
        is_broken = bool(record.exc_info and isinstance(record.exc_info[1], OSError))
        return self._client.status == "running" and not is_broken

    def slots(self) -> int:
        with self._connected():
            if not self._has_begun:
                self._check_scheduler()
            if not self._threads or time.monotonic() > self._surveyed_at + _SURVEY_S:
                self._wait_for_a_fit_worker()
        self._has_begun = True
        return JOBS_PER_WORKER * sum(self._threads.values())

    def submit(self, job: Job) -> Future[Record]:
        self.slots()
        with self._connected():
            executor = self._client.get_executor(pure=False, workers=list(self._threads))
            # As bytes, since Dask would take the job's dataclasses apart in search of its own collections.
            future: Future[Record] = executor.submit(_perform_on_worker, pickle.dumps(job), installed())
        self._allowed[future] = frozenset(self._threads)
        return future

    def record(self, finished: Future[Record]) -> Record:
        is_withdrawn = self._allowed.pop(finished, None) is None
        if finished.cancelled():  # unless we did that, Dask did, to every job of a scheduler that is gone
            raise LostRunError("its worker left the cluster") if is_withdrawn else self._scheduler_lost()
        error = finished.exception()
        if isinstance(error, UnfitWorkerError):
            fault, address = error.args
            self._leave_out({address: fault})
        elif error and not isinstance(error, LostRunError):
            raise LostRunError(f"Dask reports {type(error).__name__}")
        return finished.result()

    def _check_scheduler(self) -> None:
        """It unpickles each task but computes nothing, so its numerical libraries do not matter."""
        try:
            found = self._client.run_on_scheduler(_installation)
        except (ImportError, AttributeError) as error:
            found = error
        if fault := _fault(found, {name: _installation()[name] for name in (PYTHON, SUNKILN, _DASK)}):
            raise RunError(f"The Dask scheduler at {self._address} cannot be used: {fault}. {_ADVICE}")

    def _wait_for_a_fit_worker(self) -> None:
        """Workers may be starting, or restarting. If a study finds only unfit ones at first, it says so at once."""
        deadline = time.monotonic() + _CONNECT_S
        self._survey()
        while not self._threads:
            if time.monotonic() > deadline or (self._faults and not self._has_begun):
                raise RunError(
                    f"No Dask worker can make the runs. {' '.join(_by_fault(self._faults))} {_ADVICE}"
                    if self._faults
                    else "The Dask scheduler has no worker. Start one and run the command again."
                )
            time.sleep(_SURVEY_S)
            self._survey()

    def _survey(self) -> None:
        """Forget the workers that have left, check those that are new, and withdraw the jobs that none can run."""
        present: dict[str, int] = self._client.nthreads()
        self._threads = {address: n for address, n in self._threads.items() if address in present}
        self._faults = {address: fault for address, fault in self._faults.items() if address in present}
        if new := sorted(present.keys() - self._threads.keys() - self._faults.keys()):
            answers = self._client.run(_installation, workers=new, on_error="return")
            faults = {
                address: _fault(answer, _installation())
                for address, answer in answers.items()
                if not isinstance(answer, OSError)  # it is leaving, or else it is asked again next time
            }
            self._threads |= {address: present[address] for address, fault in faults.items() if not fault}
            self._leave_out({address: fault for address, fault in faults.items() if fault})
        for future, allowed in list(self._allowed.items()):
            # Dask moves a lost worker's jobs only among those allowed. A restarted worker has a new address.
            if allowed.isdisjoint(present) and future.cancel():
                del self._allowed[future]
        self._surveyed_at = time.monotonic()

    def _leave_out(self, faults: Mapping[str, str]) -> None:
        new = {address: fault for address, fault in faults.items() if address not in self._faults}
        self._faults |= new
        self._threads = {address: n for address, n in self._threads.items() if address not in new}
        self.warnings += tuple(f"{text} The runs went to other workers. {_ADVICE}" for text in _by_fault(new))

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask tells of a lost scheduler by many kinds of error, depending on the moment."""
        if self._client.status != "running":  # a call would only wait for its timeout
            raise self._scheduler_lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._scheduler_lost() from error
            raise

    def _scheduler_lost(self) -> RunError:
        return RunError(
            f"The Dask scheduler at {self._address} was lost or restarted. "
            "Check that it runs, and run the command again."
        )

    def close(self) -> None:
        try:
            self._client.close()
        finally:
            for name in _DASK_LOGS:
                logging.getLogger(name).removeFilter(self._is_news)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ModuleNotFoundError:
        raise InputError('--scheduler needs Dask. Install the extra: pip install ".[cluster]"') from None
    try:
        # Dask's own table of versions would come before our message, which also names the worker.
        with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
            return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Give its address as tcp://HOST:PORT."
        ) from None


def _installation() -> Installation:
    """It stands in this module, so that a computer which can be asked can also unpickle a task."""
    return installed(_DASK)


def _fault(answer: Installation | BaseException, expected: Installation) -> str:
    """Why a computer that gave this answer to `_installation` is unfit. Empty if it is fit."""
    return import_fault(answer) if isinstance(answer, BaseException) else differences(answer, expected)


def _by_fault(faults: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each fault, since the workers of one computer all have the same."""
    for fault in dict.fromkeys(faults.values()):
        addresses = sorted(address for address in faults if faults[address] == fault)
        names = ", ".join(addresses[:_NAMED_WORKERS])
        if others := addresses[_NAMED_WORKERS:]:
            names += f" and {len(others):,} more"
        yield f"On the Dask worker{'s' * (len(addresses) > 1)} {names}, {fault}."


def _perform_on_worker(pickled_job: bytes, expected: Installation) -> Record:
    """A worker that passed the check can still refuse: it may lack a library that only this job imports."""
    from distributed import get_worker

    try:
        return perform_sent(pickled_job, expected)
    except UnfitWorkerError as error:
        raise UnfitWorkerError(str(error), get_worker().address) from None
