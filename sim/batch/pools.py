"""Where jobs run on this computer: in this process, or in spawned ones."""

import multiprocessing
import os
import pickle
import signal
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from multiprocessing.context import SpawnProcess
from queue import LifoQueue

from scenarios.errors import RunError
from sim.batch.installation import Installation, installed
from sim.batch.jobs import Job, LostRunError, Record, UnfitWorkerError, perform, perform_sent

JOBS_PER_WORKER = 2
"""One runs and one waits, so that a worker is not idle while its last record is stored."""
_GRACE_S = 2


class Pool(ABC):
    """Whatever does the jobs of a batch."""

    warnings: tuple[str, ...] = ()
    """About workers that get no jobs."""

    @abstractmethod
    def slots(self) -> int:
        """How many jobs to have under way. It is asked again and again, as workers come and go."""

    @abstractmethod
    def submit(self, job: Job) -> Future[Record]: ...

    def record(self, finished: Future[Record]) -> Record:
        """Raises LostRunError or UnfitWorkerError if the job is to be sent again.

        The workers of one computer are all alike, so here a refusal ends the study.
        """
        try:
            return finished.result()
        except UnfitWorkerError as error:
            raise RunError(
                f"This computer cannot make the runs: {error}. If sunkiln or a library was changed while "
                "the study ran, run the command again. Otherwise install sunkiln again."
            ) from None

    @abstractmethod
    def close(self) -> None: ...


class InProcess(Pool):
    """Does each job at once, in this process."""

    def slots(self) -> int:
        return 1

    def submit(self, job: Job) -> Future[Record]:
        future: Future[Record] = Future()
        try:
            future.set_result(perform(job))
        except (LostRunError, UnfitWorkerError) as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        pass


class Processes(Pool):
    """Each process has a pipe of its own, so one that dies loses only its own job.

    In a ProcessPoolExecutor, all share their queues, and one death breaks every job.
    """

    def __init__(self, workers: int) -> None:
        self._workers = [_Worker() for _ in range(workers)]
        self._idle: LifoQueue[_Worker] = LifoQueue()  # last in, first out: no more are started than needed
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers)

    def slots(self) -> int:
        return JOBS_PER_WORKER * len(self._workers)

    def submit(self, job: Job) -> Future[Record]:
        return self._threads.submit(self._perform, pickle.dumps(job))

    def _perform(self, pickled_job: bytes) -> Record:
        worker = self._idle.get()
        try:
            return worker.perform(pickled_job)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        """Busy workers are ended too, as after Ctrl-C."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        processes = [process for worker in self._workers if (process := worker.dismiss())]
        for process in processes:
            process.join(_GRACE_S)
            process.kill()
        self._threads.shutdown()


class _Worker:
    """A process that is started for its first job, and again for the next one after it has died."""

    def __init__(self) -> None:
        self._running: tuple[SpawnProcess, Connection] | None = None
        self._is_dismissed = False
        self._lock = threading.Lock()

    def perform(self, pickled_job: bytes) -> Record:
        process, pipe = self._started()
        try:
            pipe.send_bytes(pickled_job)
            answer: Record | Exception = pipe.recv()
        except (EOFError, OSError):
            process.join()
            raise LostRunError(_cause_of_death(process.exitcode)) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _started(self) -> tuple[SpawnProcess, Connection]:
        with self._lock:
            if self._is_dismissed:
                raise LostRunError("the study has ended")
            if not (self._running and self._running[0].is_alive()):
                # Never forked: spawning works on every system, and a solver's threads do not survive a fork.
                context = multiprocessing.get_context("spawn")
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs, installed()), daemon=True)
                with theirs:  # while this process holds that end open, the other's death goes unnoticed
                    process.start()
                self._running = process, ours
            return self._running

    def dismiss(self) -> SpawnProcess | None:
        """Tell the process to end, and start no other. Returns it, if there is one."""
        with self._lock:
            self._is_dismissed = True
            if not self._running:
                return None
            self._running[0].terminate()
            return self._running[0]


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"its worker was ended by signal {-exit_code}, {signal.strsignal(-exit_code)}"
    return f"its worker exited with status {exit_code}"


def _serve(pipe: Connection, expected: Installation) -> None:
    """A worker's life. It leaves Ctrl-C to the parent, and ends when that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        while True:
            answer: Record | Exception
            try:
                answer = perform_sent(pipe.recv_bytes(), expected)
            except (LostRunError, UnfitWorkerError) as error:
                answer = error
            # Compiled code can turn the SystemExit of `_leave` into another error, which is not the model's.
            if signal.getsignal(signal.SIGTERM) == signal.SIG_IGN:
                _leave()
            pipe.send(answer)
    except (EOFError, OSError):
        return  # the parent is gone


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _leave(*_: object) -> None:
    """Exit in order, so that libraries release their semaphores and no warning follows the result."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(128 + signal.SIGTERM)  # the status that a shell gives to a process ended by a signal
