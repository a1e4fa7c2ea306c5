import json
import subprocess
import sys

import jsonschema
import pytest

import mse
from mse.readers.yaml import read_yaml
from mse.scenario.examples import example_names
from tests.studies import command
from tests.support import ROOT


@pytest.mark.parametrize("example", example_names())
def test_every_example_runs_from_its_own_folder(tmp_path, example):
    folder = tmp_path / "mon étude"
    assert command("init", folder, "--example", example).status == 0
    assert example in "".join(command("init", "--help").out.split())
    results = mse.run(folder / "scenario.yaml", tmp_path / "out", replicates=2, report=False)
    assert all(path.startswith(str(folder)) for path in results.info["inputs"])
    assert results.performance["value"].notna().any()
    assert not results.info["failures"]


def test_init_touches_no_folder_that_has_content(tmp_path):
    (tmp_path / "scenario.yaml").write_text("mine")
    assert command("init", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "Did you mean 'halibut'" in command("init", tmp_path / "new", "--example", "halibat").err


@pytest.mark.parametrize(
    ("kind", "files"),
    [
        ("scenario", "scenarios/*.yaml"),
        ("model", "operating_models/*/model.yaml"),
        ("procedures", "procedures/*.yaml"),
        ("fit", "operating_models/*/fit.yaml"),
    ],
)
def test_the_schema_accepts_the_shipped_files_and_not_a_mistyped_key(kind, files):
    schema = json.loads(command("schema", kind).out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in ROOT.glob(files):
        validator.validate(read_yaml(path))
    assert not validator.is_valid({**read_yaml(path), "mistyped": {"kye": 1}})


def test_copying_an_example_imports_nothing_heavy(tmp_path):
    script = (
        "import sys, mse.cli\ntry: mse.cli.main(['init', sys.argv[1]])\n"
        "finally: print(sorted({'numpy', 'numba', 'mse.core.spec'} & set(sys.modules)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "new"], text=True, cwd=ROOT)
    assert printed.endswith("[]\n") and (tmp_path / "new" / "scenario.yaml").is_file()
