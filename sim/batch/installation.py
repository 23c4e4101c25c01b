"""The software that a result depends on, and how that of two computers differs."""

import hashlib
import importlib.util
import re
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

Installation = Mapping[str, str | None]
"""Versions by name. None stands for what is not installed."""

PYTHON, SUNKILN = "Python", "sunkiln"
_COMPUTING_PACKAGES = ("scenarios", "agents", "sim", "optimizer")
_COMPUTING_LIBRARIES = ("highspy", "numba", "numpy", "scipy", "simpy")
_OTHER_SOURCE = "the source of sunkiln differs"


@cache
def installed(*more_libraries: str) -> Installation:
    """Of this process. The version of sunkiln is a digest of its source, since an edit changes results too."""
    return {
        PYTHON: f"{sys.version_info.major}.{sys.version_info.minor}",
        SUNKILN: _source_digest(),
        **{name: _version(name) for name in (*_COMPUTING_LIBRARIES, *more_libraries)},
    }


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None


def _source_digest() -> str | None:
    hasher = hashlib.sha256()
    for package in _COMPUTING_PACKAGES:
        spec = importlib.util.find_spec(package)
        if not (spec and spec.origin):
            return None
        for path in sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix):
            hasher.update(path.read_text(encoding="utf-8").encode())
    return hasher.hexdigest()


def differences(found: Installation, expected: Installation) -> str:
    """Such as "numba is 0.60.0 instead of 0.61.2". Empty if `found` has all that is expected."""

    def difference(name: str) -> str:
        if found.get(name) is None:
            return f"{name} is not installed"
        return _OTHER_SOURCE if name == SUNKILN else f"{name} is {found[name]} instead of {expected[name]}"

    return ", ".join(difference(name) for name in expected if found.get(name) != expected[name])


def import_fault(error: BaseException) -> str:
    """What is wrong with a computer on which loading sunkiln's code raised `error`."""
    # Only an error's text comes through a Dask scheduler, and neither its type nor its attributes.
    missing = re.search(r"No module named '(.+?)'", str(error))
    module = missing[1] if missing else ""
    if module in _COMPUTING_PACKAGES:
        return f"{SUNKILN} is not installed"
    # Pickle raises AttributeError for a function that its module does not have.
    if module.partition(".")[0] in _COMPUTING_PACKAGES or "AttributeError" in repr(error):
        return _OTHER_SOURCE
    return f"{module} is not installed" if module else f"sunkiln cannot be loaded ({error})"
