"""Plain messages on standard error."""

import codecs
import io
import re
import sys

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_STAND_INS = str.maketrans({"·": "-", "±": "+/-", "…": "...", "²": "2", "°": " deg "})


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a name cannot steer the terminal."""
    return _CONTROL.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def prepare_streams() -> None:
    """Let a console that lacks a character show a stand-in or its code, not crash."""
    codecs.register_error("sunkiln", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sunkiln")


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_STAND_INS)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
