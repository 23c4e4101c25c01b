import gc
import json
from types import SimpleNamespace

import pytest
from hypothesis import settings

from sunkiln.cli import main

gc.set_threshold(50_000)  # as the command line does, which saves a tenth of the time
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write text, bytes or scenario data into a scratch folder, which is also the working directory."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = json.dumps(content, indent=1) if isinstance(content, dict) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path.relative_to(tmp_path)

    return write_file


@pytest.fixture
def cli(capsys, write):
    def call(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=captured.out, err=captured.err)

    return call
