"""A cluster file and its job script. dask-jobqueue pastes values in as they are, so they are quoted here."""

import contextlib
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from mse.core.errors import InputError, Place, install_extra
from mse.core.spec import Count, File, Name, Positive, Spec
from mse.readers.yaml import read_yaml

JOB_NAME = "fishery-mse"
WAIT_HOURS = 48.0
_WALLTIMES = {"slurm": r"(\d+-)?\d+(:\d+){0,2}|(?i:unlimited|infinite)", "pbs": r"\d+(:\d+){0,3}(\.\d+)?"}
_EXPANDED = re.compile(r"(^~[\w.-]*/|\$[A-Za-z_]\w*|\$\{\w+\})", re.ASCII)


def _shell_code(text: str) -> str:
    if found := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029]", text):
        raise ValueError(f"a job script cannot hold the character {found[0]!r}. Remove it")
    return text


def _line(text: str) -> str:
    if "\n" in (text := text.strip()):
        raise ValueError("a line break here would start a new line of the job script. Write one line")
    return _shell_code(text)


def _path(path: Path) -> Path:
    _line(f"'{path}'")
    return path


def _directive_value(text: str) -> str:
    """Queues read quotes round a value, but differ on any inside it."""
    if not (found := re.fullmatch(r"""(["']?)([^"'\\]+)\1""", _line(text))):
        raise ValueError("write a name without quotation marks or backslashes in it")
    return shlex.quote(found[2])


def _interpreter(text: str) -> str:
    """A path, or a command such as 'srun python', as the shell must get it. Only ~ and variables are expanded."""
    text = re.sub(r"^\$\((?:which|command -v) ([\w.]+)\)$", r"\1", _line(text))
    if text.startswith("/") and _is_file(text):
        return shlex.quote(text)
    # Spaces are a path's own if each lies inside a folder's name.
    is_path = re.fullmatch(r"""[^\s"'\\]*/(?:[^\s"\\]| +(?![-/~$ ])(?=.*/))*""", text) or _is_file(text)
    if " " in text and _is_file(text.split()[0]):  # as in /usr/bin/time venv/bin/python
        is_path = False
    if not re.search(r"`|\$\(" if is_path else r"[`;&|<>]|\$\(", text):
        with contextlib.suppress(ValueError):
            return " ".join(map(_shell_word, [text] if is_path else shlex.split(text)))
    raise ValueError("write the interpreter's path, or a plain command. Shell code belongs under 'setup'")


def _is_file(text: str) -> bool:
    with contextlib.suppress(OSError):
        return Path(text).is_file()
    return False


def _shell_word(word: str) -> str:
    parts = _EXPANDED.split(word)
    parts[::2] = [part and shlex.quote(part) for part in parts[::2]]
    parts[1::2] = [f'"{part}"' if part[0] == "$" and part != word else part for part in parts[1::2]]
    return "".join(parts)


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError(
            "a bare number is minutes to SLURM and seconds to PBS. Write HH:MM:SS, such as 02:00:00"
        )
    return value


_Line = Annotated[str, AfterValidator(_line)]
_Path = Annotated[File, AfterValidator(_path)]


class Certificates(Spec):
    ca_file: _Path
    cert: _Path
    key: _Path


class QueueSpec(Spec):
    system: Literal["slurm", "pbs"]
    jobs: Count
    cores: Count  # for each job, as are the memory and the time
    memory: _Line
    walltime: Annotated[_Line, BeforeValidator(_not_a_number)]
    queue: Annotated[Name, AfterValidator(_directive_value)] | None = None
    account: Annotated[Name, AfterValidator(_directive_value)] | None = None
    interface: _Line | None = None
    python: Annotated[str, AfterValidator(_interpreter)] | None = None
    setup: list[Annotated[str, AfterValidator(_shell_code)]] = []
    directives: list[_Line] = []
    tls: Certificates | None = None
    max_wait_hours: Positive = WAIT_HOURS

    @model_validator(mode="after")
    def _memory_has_a_unit(self) -> Self:
        from dask.utils import parse_bytes

        with contextlib.suppress(ValueError, OverflowError):
            if parse_bytes(self.memory) >= 10**8:
                return self
        raise self.error("give each job's memory with its unit, such as 16GB.", "memory")

    @model_validator(mode="after")
    def _walltime_is_a_time(self) -> Self:
        if not re.fullmatch(_WALLTIMES[self.system], self.walltime, re.ASCII):
            raise self.error(f"{self.system.upper()} cannot read this time. Write HH:MM:SS.", "walltime")
        return self

    @model_validator(mode="after")
    def _setup_ends(self) -> Self:
        if self.setup and self.setup[-1].endswith("\\"):
            cause = "this backslash would join the worker's command to the line. Remove it."
            raise self.error(cause, "setup", len(self.setup) - 1)
        return self

    def cluster_class(self) -> Any:
        on_interrupt = signal.getsignal(signal.SIGINT)
        try:
            import dask_jobqueue
        except ImportError:
            raise InputError(f"batch queues need an extra. {install_extra('jobqueue')}") from None
        signal.signal(signal.SIGINT, on_interrupt)  # importing it makes Ctrl-C exit silently, with status 0
        return {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[self.system]

    def job_options(self) -> dict[str, Any]:
        import dask.config

        arguments = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        if not self.interface:
            arguments += ["--host", "127.0.0.1"]
        for key, path in self.tls or ():
            arguments += [f"--tls-{key.replace('_', '-')}", shlex.quote(str(path))]
        python = self.python or dask.config.get(f"jobqueue.{self.system}.python", None)
        return {
            "cores": self.cores,
            "processes": self.cores,
            "memory": self.memory,
            "walltime": self.walltime,
            "queue": self.queue,
            "account": self.account,
            "python": python or shlex.quote(sys.executable),
            "job_name": JOB_NAME,
            "job_script_prologue": self.setup,
            "job_extra_directives": self.directives,
            "worker_extra_args": arguments,
            "protocol": "tls://" if self.tls else None,
        }


def read_queue(path: Path) -> QueueSpec:
    return QueueSpec.parse(read_yaml(path.resolve(), Place("--cluster")))


def job_script(spec: QueueSpec) -> str:
    """What each job would run. Nothing is submitted, and no port is opened."""
    address = f"{'tls' if spec.tls else 'tcp'}://{'SCHEDULER' if spec.interface else '127.0.0.1'}:PORT"
    return str(spec.cluster_class().job_cls(address, name=JOB_NAME, **spec.job_options()).job_script())
