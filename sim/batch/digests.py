"""Digests of inputs and of the code, which tell whether a kept result still holds."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from sim.batch.installation import installed


@cache
def code_version() -> str:
    """A digest of the source and the libraries that a result depends on."""
    return digest(installed())


def digest(*values: Any) -> str:
    """Equal for equal content, through dataclasses, schema blocks, arrays and containers."""
    hasher = hashlib.sha256()
    _feed(hasher, values)
    return hasher.hexdigest()[:32]


def _feed(hasher: Any, value: Any) -> None:
    if isinstance(value, np.ndarray):
        hasher.update(f"<{value.dtype}{value.shape}>".encode() + value.tobytes())
    elif isinstance(value, BaseModel):
        hasher.update(value.model_dump_json().encode())
    elif is_dataclass(value):
        _feed(hasher, [type(value).__name__] + [getattr(value, f.name) for f in fields(value)])
    elif isinstance(value, Mapping | list | tuple):
        hasher.update(f"[{len(value)}".encode())
        for item in value.items() if isinstance(value, Mapping) else value:
            _feed(hasher, item)
    else:
        hasher.update(f"{value!r},".encode())
