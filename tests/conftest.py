"""Fixtures that several folders of tests share."""

import gc

import pytest

from mse.cli import main
from tests.models.support import COD, build
from tests.support import ROOT

# With so many libraries loaded, collecting at the usual rate takes about 8% of the tests' time.
gc.set_threshold(50_000)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `mse` in an empty folder, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert "mse/cli" not in printed.err
        return stop.value.code, printed.out if stop.value.code == 0 else printed.out + printed.err

    return run


@pytest.fixture
def scenario(tmp_path):
    """Writes a scenario that is the halibut one apart from the keys given."""

    def write(text, name="study.yaml"):
        (tmp_path / name).write_text(f"extends: '{ROOT / 'scenarios' / 'halibut.yaml'}'\n{text}", "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def cod(tmp_path):
    return lambda changes=None, **tables: build(tmp_path, COD, changes or {}, **tables)


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes exactly as given, and returns the path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
