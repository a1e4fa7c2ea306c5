"""Copies a shipped scenario, with the files that it names, to a folder of the user's."""

import re
from pathlib import Path

from mse.core.errors import Place, unknown
from mse.core.files import new_folder

SCENARIO_FILE = "scenario.yaml"

_PACKAGE = Path(__file__).resolve().parent.parent
_EXAMPLES = (
    _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent
)  # a wheel, or a checkout
_SIBLING = re.compile(r"\.\./((?:operating_models|procedures)/[\w.-]+)")
_PARENT = re.compile(r"^extends: *(\S+)", re.MULTILINE)


def example_names() -> list[str]:
    return sorted(path.stem for path in (_EXAMPLES / "scenarios").glob("*.yaml"))


def write_example(name: str, folder: Path) -> list[Path]:
    """Returns the files written, relative to `folder`."""
    if name not in example_names():
        raise unknown("example", name, example_names(), Place("--example"))
    files = _gather(f"{name}.yaml", SCENARIO_FILE)
    with new_folder(folder) as staged:
        for path, content in files.items():  # bytes only: an installed file's permissions may be read-only
            (staged / path).parent.mkdir(parents=True, exist_ok=True)
            (staged / path).write_bytes(content)
    return list(files)


def _gather(scenario: str, written_as: str) -> dict[Path, bytes]:
    text = (_EXAMPLES / "scenarios" / scenario).read_text(encoding="utf-8")
    files = {Path(written_as): _SIBLING.sub(r"\1", text).encode()}
    for parent in _PARENT.findall(text):
        files |= _gather(parent, parent)
    for named in (_EXAMPLES / each for each in _SIBLING.findall(text)):
        for path in sorted(named.rglob("*")) if named.is_dir() else [named]:
            if path.is_file():
                files[path.relative_to(_EXAMPLES)] = path.read_bytes()
    return files
