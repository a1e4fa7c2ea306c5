"""Workers started through SLURM or PBS, by dask-jobqueue."""

import contextlib
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from mse.core.errors import InputError, Place, RunError, install_extra
from mse.core.spec import Count, File, Name, Spec
from mse.readers.yaml import read_yaml


class Certificates(Spec):
    ca_file: File
    cert: File
    key: File


class QueueSpec(Spec):
    system: Literal["slurm", "pbs"]
    jobs: Count
    cores: Count  # for each job, as are the memory and the time
    memory: str
    walltime: str
    queue: Name | None = None
    account: Name | None = None
    interface: str | None = None
    python: str | None = None
    setup: list[str] = []
    directives: list[str] = []
    tls: Certificates | None = None

    @model_validator(mode="after")
    def _memory_has_a_unit(self) -> Self:
        from dask.utils import parse_bytes

        with contextlib.suppress(ValueError):
            if parse_bytes(self.memory) >= 10**8:
                return self
        raise self.error("give each job's memory with its unit, such as 16GB.", "memory")

    def options(self) -> dict[str, Any]:
        options = {
            "cores": self.cores,
            "processes": self.cores,
            "memory": self.memory,
            "walltime": self.walltime,
            "queue": self.queue,
            "account": self.account,
            "python": self.python,
            "job_name": "fishery-mse",
            "job_script_prologue": self.setup,
            "job_extra_directives": self.directives,
            "worker_extra_args": [
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                *([] if self.interface else ["--host", "127.0.0.1"]),
            ],
        }
        if self.tls:
            from distributed.security import Security

            files = {
                f"tls_{role}_{part}": str(getattr(self.tls, part))
                for role in _ROLES
                for part in ("cert", "key")
            }
            security = Security(tls_ca_file=str(self.tls.ca_file), require_encryption=True, **files)
            options |= {"security": security, "protocol": "tls://"}
        return options


_ROLES = ("client", "scheduler", "worker")


def read_queue(path: Path) -> QueueSpec:
    return QueueSpec.parse(read_yaml(path.resolve(), Place("--cluster")))


def _cluster_class(spec: QueueSpec) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(f"batch queues need an extra. {install_extra('jobqueue')}") from None
    return {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[spec.system]


def job_script(spec: QueueSpec) -> str:
    """What each job would run. Nothing is submitted, and no port is opened."""
    address = f"{'tls' if spec.tls else 'tcp'}://{'SCHEDULER' if spec.interface else '127.0.0.1'}:PORT"
    return str(_cluster_class(spec).job_cls(address, name="fishery-mse", **spec.options()).job_script())


@contextlib.contextmanager
def queued(spec: QueueSpec, say: Callable[[str], None]) -> Iterator[Any]:
    """A client with at least one worker. Its scheduler listens on loopback unless an `interface` is named."""
    from distributed import Client
    from distributed.deploy.spec import ProcessInterface

    kind, refusals = _cluster_class(spec), []
    if shutil.which(command := kind.job_cls.submit_command) is None:
        raise RunError(f"there is no '{command}' here. Run this where jobs are submitted.")

    class Job(kind.job_cls):  # type: ignore[name-defined, misc]
        async def start(self) -> None:
            """Dask only logs a refused submission, which would leave the run waiting for ever."""
            try:
                await super().start()
            except RuntimeError as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                await ProcessInterface.start(self)

    listening = {"interface": spec.interface} if spec.interface else {"host": "127.0.0.1"}
    scheduler = {**listening, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    try:
        cluster = kind(job_cls=Job, scheduler_options=scheduler, silence_logs="critical", **spec.options())
    except (ValueError, RuntimeError, OSError) as error:
        raise spec.error(f"the scheduler cannot start: {error}") from None
    with cluster, Client(cluster, set_as_default=False) as client:
        cluster.scale(jobs=spec.jobs)
        where = "" if spec.interface else " Without 'interface', only jobs on this machine can join."
        say(f"Waiting for the first of {spec.jobs} job(s) to start.{where}")
        while not client.nthreads():
            if len(refusals) >= spec.jobs:
                raise RunError(f"'{command}' refused the job: {refusals[0]}")
            time.sleep(0.2)
        yield client
