"""The runner that `size`, `stress` and `flex` share."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from scenarios.errors import RunError
from sim.batch import store
from sim.batch.cluster import DaskPool
from sim.batch.jobs import Job, LostRunError, Record, UnfitWorkerError
from sim.batch.pools import InProcess, Pool, Processes

_LEAD_PER_SLOT = 16
"""How far jobs may finish ahead of an earlier one. It bounds the records held in memory."""
_CHECK_S = 1
_MOST_LOSSES = 3
"""A run that is lost so often probably ends its workers itself, for example by filling their memory."""


@dataclass
class _Task:
    number: int
    job: Job
    key: str
    losses: int = 0


class Runner:
    """Use it in a `with` block. Workers start with the first job that is not already kept in `folder`."""

    def __init__(self, workers: int = 1, scheduler: str | None = None, folder: Path | None = None) -> None:
        self.workers, self.scheduler, self.folder = workers, scheduler, folder
        self.reused = 0
        self.repeated = 0
        """How often a run was lost and made again. That changes no result."""
        self.on_record: Callable[[], None] = lambda: None
        """Is called once for each job that is done."""
        self._pool: Pool | None = None
        self._has_records = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()

    @property
    def warnings(self) -> tuple[str, ...]:
        """For the study's result: which workers were left out so far, and why."""
        return self._pool.warnings if self._pool else ()

    def run(self, jobs: Iterable[Job]) -> Iterator[Record]:
        """A record for each job, in the jobs' order. Where the model failed, the record holds the error.

        A run that a worker loses or refuses is made again. If that is not possible, RunError ends the batch.
        """
        try:
            yield from self._run(jobs)
        except RunError as error:
            if self.folder and self._has_records:
                raise RunError(
                    f"{error} The finished runs are kept in {self.folder}, so it resumes."
                ) from error
            raise

    def _run(self, jobs: Iterable[Job]) -> Iterator[Record]:
        waiting = enumerate(jobs)
        running: dict[Future[Record], _Task] = {}
        done: dict[int, Record] = {}
        slots, given, taken = 1, 0, 0
        while True:
            while (
                len(running) < slots
                and taken - given < _LEAD_PER_SLOT * slots
                and (entry := next(waiting, None))
            ):
                number, job = entry
                taken += 1
                key = job.key() if self.folder else ""
                if self.folder and (record := store.fetch(self.folder, key)):
                    done[number] = record
                    self.reused += 1
                    self._count_record()
                else:
                    slots = self._open().slots()
                    running[self._open().submit(job)] = _Task(number, job, key)
            if running:
                done |= self._collect(running)
                slots = self._open().slots() if running else slots
            elif not done:
                return
            while given in done:
                yield done.pop(given)
                given += 1

    def _open(self) -> Pool:
        if self._pool is None:
            local = Processes(self.workers) if self.workers > 1 and not self.scheduler else InProcess()
            self._pool = DaskPool(self.scheduler) if self.scheduler else local
        return self._pool

    def _collect(self, running: dict[Future[Record], _Task]) -> dict[int, Record]:
        """The records of the jobs that end within a moment, by number. Lost and refused jobs are sent again."""
        pool, records, again = self._open(), {}, []
        for future in wait(running, _CHECK_S, FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                record = records[task.number] = pool.record(future)
            except (LostRunError, UnfitWorkerError) as error:
                again.append((task, error))
                continue
            if self.folder and record.error is None:
                store.keep(self.folder, task.key, record)
        # Only now that all is kept may anything end the batch.
        for _ in records:
            self._count_record()
        for task, cause in again:
            if isinstance(cause, LostRunError):  # refusals need no limit, as each leaves one worker fewer
                self._count_loss(task, cause)
            running[pool.submit(task.job)] = task
        return records

    def _count_record(self) -> None:
        self._has_records = True
        self.on_record()

    def _count_loss(self, task: _Task, cause: LostRunError) -> None:
        task.losses += 1
        if task.losses == _MOST_LOSSES:
            raise RunError(
                f"The study is stopped, because one of its runs was lost {task.losses} times: {cause}. "
                "If memory is short, use fewer workers. Then run the command again."
            )
        self.repeated += 1
