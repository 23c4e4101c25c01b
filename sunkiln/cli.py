"""The command line's entry: it runs a command, and turns any failure into one message and an exit status."""

import os
import sys
from pathlib import Path

import typer

from scenarios.errors import InputError, suggest
from sunkiln.commands import app
from sunkiln.output.console import prepare_streams, say

_EXIT_BAD_INPUT, _EXIT_FAILED = 2, 3
_EXIT_INTERRUPTED = 130  # what Typer makes of Ctrl-C


def _with_command(words: list[str]) -> list[str]:
    """Put in `run` where it was left out."""
    commands = [command.callback.__name__ for command in app.registered_commands if command.callback]
    if not words or words[0] in (*commands, "--help", "--version"):
        return words
    if words[0].isalpha() and not Path(words[0]).exists():
        raise InputError(f'"{words[0]}" is neither a command nor a file. {suggest(words[0], commands)}')
    return ["run", *words]


def main(words: list[str] | None = None) -> None:
    prepare_streams()
    try:
        command = typer.main.get_command(app)
        command.main(_with_command(sys.argv[1:] if words is None else words))
    except InputError as error:
        for problem in error.problems:
            say(problem)
        raise SystemExit(_EXIT_BAD_INPUT) from None
    except SystemExit as stop:
        if stop.code != _EXIT_INTERRUPTED:
            raise
        say("Interrupted. Earlier results are untouched.")
        raise SystemExit(_EXIT_FAILED) from None
    except Exception as error:
        if os.environ.get("SUNKILN_DEBUG"):
            raise
        say(
            f"The run could not be completed: {type(error).__name__}: {error}. Earlier results are untouched. "
            "Set SUNKILN_DEBUG=1 to see where."
        )
        raise SystemExit(_EXIT_FAILED) from None
