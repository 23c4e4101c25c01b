from pathlib import Path

import pytest

from scenarios.errors import InputError
from sunkiln.output.folder import write_files

OLD = {"summary.json": b"old", "schedule.csv": b"old", "report.html": b"old"}
NEW = {"summary.json": b"new", "schedule.csv": b"new"}


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".sunkiln.json"}


def test_new_results_replace_the_old_and_their_report(tmp_path):
    write_files(tmp_path, OLD, "run")
    write_files(tmp_path, NEW, "run")
    assert content(tmp_path) == NEW


@pytest.mark.parametrize("moves_before", range(7))
def test_an_interruption_at_any_point_leaves_the_old_results_whole(tmp_path, monkeypatch, moves_before):
    write_files(tmp_path, OLD, "run")
    move, count = Path.replace, iter(range(99))

    def interrupted(source, target):
        if next(count) == moves_before:
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, NEW, "run")
    assert content(tmp_path) == OLD


def test_a_file_that_the_user_wrote_or_edited_is_kept(tmp_path):
    write_files(tmp_path, OLD, "run")
    (tmp_path / "schedule.csv").write_bytes(b"edited")
    (tmp_path / "notes.txt").write_bytes(b"mine")
    write_files(tmp_path, NEW, "run")
    assert content(tmp_path) == NEW | {"schedule.kept-1.csv": b"edited", "notes.txt": b"mine"}


def test_a_file_that_a_spreadsheet_holds_open_is_named_and_nothing_is_lost(tmp_path, monkeypatch):
    write_files(tmp_path, OLD, "run")
    move = Path.replace

    def as_on_windows(source, target):
        if source == tmp_path / "schedule.csv":
            raise PermissionError(13, "in use", str(source))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match=r"schedule\.csv: cannot be replaced.*Close it"):
        write_files(tmp_path, NEW, "run")
    assert content(tmp_path) == OLD
