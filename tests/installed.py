"""Uses the package as a stranger would: python -m tests.installed [--git] [--lowest]

It installs a built wheel (or the last commit, through git) in a new environment, makes the package's folder
read-only, and runs an example in an empty folder whose path has spaces and accents, on an ASCII console.
With --lowest, each dependency has the lowest version that pyproject.toml allows.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*arguments, **options):
    return subprocess.run([str(argument) for argument in arguments], check=True, **options)


def as_ordinary_user():
    """Root ignores permissions unless it gives up that power."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return []


def lowest_versions():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    assert all(">=" in each for each in declared), "each dependency needs a lowest version"
    return [each.replace(">=", "==") for each in declared]


def main(folder):
    source = f"git+{ROOT.as_uri()}"
    if "--git" not in sys.argv:
        run(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT, stdout=subprocess.DEVNULL)
        (source,) = (folder / "dist").glob("*.whl")
    venv.create(folder / "env")
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    wanted = [source, *(lowest_versions() if "--lowest" in sys.argv else ())]
    run(
        sys.executable, "-m", "pip", "--python", folder / "env", "install", "--quiet", "--no-compile", *wanted
    )

    (package,) = (folder / "env").glob("**/site-packages/mse")
    before = sorted(package.rglob("*"))
    for path in (package, *before):
        path.chmod(0o555 if path.is_dir() else 0o444)
    (work := folder / "Mes études").mkdir()
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment |= {"PYTHONIOENCODING": "ascii", "XDG_CACHE_HOME": str(folder / "cache")}

    def mse(*arguments):
        return run(
            *as_ordinary_user(),
            scripts / "mse",
            *arguments,
            cwd=work,
            env=environment,
            stdout=subprocess.PIPE,
        )

    try:
        mse("init", "flétan 1", "--example", "halibut")
        assert b"RECONSTRUCTED" in mse("run", "flétan 1/scenario.yaml", "--out", "résultats").stdout
        assert (work / "résultats" / "report.html").stat().st_size > 0
        for example in (ROOT / "scenarios").glob("*.yaml"):
            mse("init", example.stem, "--example", example.stem)
        mse("schema")
        assert b"--resume" in mse("run", "--help").stdout
        assert b"is valid" in mse("check", "starter/scenario.yaml").stdout
        mse("run", "starter/scenario.yaml", "--out", "first", "--no-report")
        mse("report", "first", "--export", "all")
        written = {path.suffix for path in (work / "first").rglob("*")}
        assert written >= {".html", ".xlsx", ".docx", ".csv", ".md", ".tex", ".png", ".svg", ".pdf"}
        assert os.name == "nt" or sorted(package.rglob("*")) == before, "the package's folder was written to"
    finally:
        for path in (package, *before):
            path.chmod(0o755)
    print(f"Installed from {'git' if '--git' in sys.argv else 'the wheel'}, and ran in an empty folder.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="essai é ") as name:
        main(Path(name))
