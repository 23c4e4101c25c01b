"""One run of a batch, and the key under which its result is kept."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from scenarios.model.case import Case
from sim.batch.digests import code_version, digest
from sim.batch.installation import Installation, differences, import_fault, installed

_WORDS_ONLY = ("name", "currency", "warnings", "assumptions", "files")


@dataclass(frozen=True, eq=False)
class Record:
    """What is kept of one run."""

    row: Mapping[str, Any]
    """Anything that JSON can hold."""
    arrays: Mapping[str, Any] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """`function(case, *arguments)`. It holds all that it needs, so a worker reads no file."""

    function: Callable[..., Record]
    case: Case
    arguments: tuple[Any, ...] = ()

    def key(self) -> str:
        """Equal for equal inputs and equal code, whatever the scenario is called."""
        inputs = [getattr(self.case, f.name) for f in fields(self.case) if f.name not in _WORDS_ONLY]
        return digest(
            code_version(), self.function.__module__, self.function.__name__, inputs, self.arguments
        )


class LostRunError(Exception):
    """A run was lost through no fault of the model, so it may succeed when made again. The text says how."""


class UnfitWorkerError(Exception):
    """A worker cannot give the results that the study's own process would. The text says why."""


def perform(job: Job) -> Record:
    """Run `job`. A failure of the model becomes a record, so that it costs no other run."""
    try:
        return job.function(job.case, *job.arguments)
    except ImportError as error:
        raise UnfitWorkerError(import_fault(error)) from None
    except MemoryError:
        raise LostRunError("it ran out of memory") from None
    except Exception as error:
        return Record({}, error=f"{type(error).__name__}: {error}")


def perform_sent(pickled_job: bytes, expected: Installation) -> Record:
    """Run a job from another process. It is unpickled only once this process is known to have the same code."""
    if found := differences(installed(), expected):
        raise UnfitWorkerError(found)
    try:
        job = pickle.loads(pickled_job)
    except ImportError as error:
        raise UnfitWorkerError(import_fault(error)) from None
    return perform(job)
