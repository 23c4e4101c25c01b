"""The results folder. A run's files replace an earlier run's together or not at all, and never a user's."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from scenarios.errors import InputError

_LEDGER = ".sunkiln.json"
_SUMMARY, _REPORT = "summary.json", "report.html"


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, before any work is done."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, not a folder. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: cannot be written. Choose another --out.")


def write_files(folder: Path, files: Mapping[str, bytes], command: str, spare: Collection[Path] = ()) -> None:
    """Put `files` in `folder`, and remove what an earlier run of `command` left that they outdate.

    A file that sunkiln did not write, that was edited since, or that is in `spare` (an input of this run) is
    not lost: if its name is needed, it is kept as NAME.kept-1.EXT.
    """
    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    spared = {path.resolve() for path in spare}
    ledger = {
        name: entry
        for name, entry in _read_ledger(folder).items()
        if (folder / name).is_file() and entry[1:] == [_digest((folder / name).read_bytes())]
    }
    ours = {name for name in ledger if (folder / name).resolve() not in spared}
    outdated = {
        name for name in ours if name not in files and (ledger[name][0] == command or name == _REPORT)
    }
    ledger = {name: entry for name, entry in ledger.items() if name not in outdated}
    ledger |= {name: [command, _digest(content)] for name, content in files.items()}
    contents = {**files, _LEDGER: json.dumps(ledger, indent=1).encode()}
    stage = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    try:
        for name, content in contents.items():
            (stage / name).write_bytes(content)
        moves = [
            (
                folder / name,
                stage / f"old-{name}" if name in ours or name == _LEDGER else _free_name(folder / name),
            )
            for name in sorted({*contents, *outdated}, key=lambda name: name != _SUMMARY)
            if (folder / name).exists() and not _holds(folder / name, contents.get(name))
        ]
        # The summary goes first and comes last, so a folder that has one is whole.
        moves += [
            (stage / name, folder / name) for name in sorted(contents, key=lambda name: name == _SUMMARY)
        ]
        _move_all(moves)
    except PermissionError as error:
        raise InputError(
            f"{error.filename}: cannot be replaced, as it is open in another program or read-only. "
            "Close it, or choose another --out. Earlier results are untouched."
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def kept_files(folder: Path) -> set[Path]:
    """The files that `write_files` has moved aside."""
    return set(folder.glob("*.kept-*"))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            if not target.exists():
                done.append((source, target))
                source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if target.exists():
                target.replace(source)
        raise


def _holds(path: Path, content: bytes | None) -> bool:
    return path.name != _SUMMARY and path.is_file() and path.read_bytes() == content


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in range(1, 10**6))
    return next(name for name in names if not name.exists())


def _read_ledger(folder: Path) -> dict[str, list[str]]:
    """For each file written here: by which command, and its digest."""
    try:
        ledger = json.loads((folder / _LEDGER).read_bytes())
        return {name: list(entry) for name, entry in ledger.items() if Path(name).name == name}
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
