"""Workers started through SLURM or PBS, by dask-jobqueue, and what the queue says of their jobs."""

import asyncio
import contextlib
import math
import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client
from distributed.deploy.spec import ProcessInterface
from distributed.security import Security

from mse.compute.job_script import JOB_NAME, Certificates, QueueSpec
from mse.core.errors import RunError, counted

_COMMAND_SECONDS = 120
_FIRST_LOOK_SECONDS, _LOOK_SECONDS = 2, 60  # a queue is asked less often as the wait goes on
_JOIN_SECONDS = 600  # for a job that is not seen waiting in the queue
_LOG_LINES = 15
# "Submitted batch job 12", perhaps "on cluster NAME", or "12.server" alone: not just any number in a notice.
_JOB_ID = re.compile(
    r"(?:\bjob(?: id)?[ :<]+|^(?=\d+(?:[.;]\S+)?\s*$))(?P<id>\d+(?:\.[\w.-]*\w)?)"
    r"(?:(?: on cluster |;)(?P<cluster>\S+))?",
    re.IGNORECASE | re.MULTILINE,
)
_FORGOTTEN = re.compile(r"invalid job id|unknown job id|job has finished", re.IGNORECASE)
_ENDED = re.compile(
    r"\b(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)\b"
)
_LISTS = {"slurm": "squeue", "pbs": "qstat"}
_PBS_STATES = {"Q": "QUEUED", "H": "HELD", "W": "WAITING", "R": "RUNNING", "C": "COMPLETED", "F": "COMPLETED"}


@dataclass
class _Job:
    id: str
    cluster: str | None
    state: str = "submitted"
    ended: int = 0  # looks in a row that said so. One is not trusted: a queue can lag, or put a job back
    due: float = math.inf  # when it is given up, if it has still not joined


class Jobs:
    def __init__(self, spec: QueueSpec) -> None:
        self._spec, self.max_wait_hours = spec, spec.max_wait_hours
        self._jobs: list[_Job] = []
        self.refusals: list[str] = []
        self._started = self._looked = time.monotonic()

    def submit(self, command: list[str]) -> str:
        """Returns the job's id."""
        worked, out, said = _call(command)
        # A notice may speak of another job, which must not be the one that is cancelled.
        if worked and (found := _JOB_ID.search(out, max(out.rfind("Submitted batch job"), 0))):
            self._jobs.append(_Job(found["id"], found["cluster"]))
            return found["id"]
        what = "gave no job id" if worked else "refused the job"
        raise RunError(f"'{command[0]}' {what}: {said or 'it printed nothing.'}")

    def all_ended(self) -> bool:
        now = time.monotonic()
        if now - self._looked > min(max((now - self._started) / 10, _FIRST_LOOK_SECONDS), _LOOK_SECONDS):
            for job in self._left():
                job.state, ended = self._look_at(job)
                job.ended = job.ended + 1 if ended else 0
                started = job.state.startswith("RUNNING") or not shutil.which(_LISTS[self._spec.system])
                job.due = min(job.due, now + _JOIN_SECONDS) if started else math.inf
                if not ended:
                    break  # one is enough to wait for
            self._looked = time.monotonic()
        return len(self._jobs) + len(self.refusals) >= self._spec.jobs and not self._left()

    def overdue(self, waited: float) -> bool:
        """Whether a job that runs, or that no command can look up, has had time to join. The user may allow more."""
        late = waited > _JOIN_SECONDS and any(time.monotonic() > job.due for job in self._left()[:1])
        return late and "max_wait_hours" not in self._spec.model_fields_set

    def state(self) -> str:
        jobs = self._left() or self._jobs
        return f"Job {jobs[0].id}: {jobs[0].state}." if jobs else "No job has been accepted."

    def cause(self) -> str:
        """Lines to follow the message that the run gives up."""
        lines = self.refusals[:1]
        if self._jobs:
            limit = "For a longer wait, give more 'max_wait_hours'." if self._left() else "No job is left."
            lines += [f"{self.state()} {limit}", self._log()]
        return "".join(f"\n{line}" for line in lines or [self.state()])

    def _left(self) -> list[_Job]:
        return [job for job in self._jobs if job.ended < 2]

    def _look_at(self, job: _Job) -> tuple[str, bool]:
        """Its state in the queue's words, and whether that means that it has ended."""
        command = [_LISTS[self._spec.system]]
        if slurm := self._spec.system == "slurm":
            command += ["-h", "-t", "all", "-o", "%T (%r)", "-j", job.id]
            command += ["-M", job.cluster] if job.cluster else []
        else:
            command += ["-f", job.id]
        worked, out, said = _call(command)
        out = re.sub(r"^CLUSTER:.*", "", out).strip()
        if _FORGOTTEN.search(said) or (worked and not out):
            return "no longer in the queue", True
        if not worked:
            return f"state unknown, as '{command[0]}' failed ({said})", False
        if slurm:
            return " ".join(out.split()).removesuffix(" (None)"), bool(_ENDED.search(out))
        fields = dict(re.findall(r"^\s*(job_state|comment) = (.*)", out, re.MULTILINE))
        state = _PBS_STATES.get(code := fields.get("job_state", "unknown"), f"state {code}")
        return state + (f" ({fields['comment']})" if "comment" in fields else ""), state == "COMPLETED"

    def _log(self) -> str:
        for job in self._jobs:
            number = job.id.partition(".")[0]
            for name in (f"slurm-{number}.out", f"{JOB_NAME}.e{number}", f"{JOB_NAME}.o{number}"):
                with contextlib.suppress(OSError):
                    if lines := Path(name).read_text(errors="replace").splitlines()[-_LOG_LINES:]:
                        return "\n  ".join([f"The log {name} ends:", *lines])
        return "No job has left a log in this folder."


def _call(command: list[str]) -> tuple[bool, str, str]:
    """Whether it worked, its standard output, and all that it said."""
    # A user's own defaults for squeue could hide a job.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        done = subprocess.run(
            command, capture_output=True, errors="replace", timeout=_COMMAND_SECONDS, env=environment
        )
    except subprocess.TimeoutExpired:
        return False, "", f"no answer in {_COMMAND_SECONDS} s"
    except OSError as error:
        return False, "", str(error.strerror)
    return done.returncode == 0, done.stdout, f"{done.stdout.strip()}\n{done.stderr.strip()}".strip()


def _security(tls: Certificates) -> Security:
    roles, parts = ("client", "scheduler", "worker"), ("cert", "key")
    files = {f"tls_{role}_{part}": str(getattr(tls, part)) for role in roles for part in parts}
    return Security(tls_ca_file=str(tls.ca_file), require_encryption=True, **files)


@contextlib.contextmanager
def queued(spec: QueueSpec, say: Callable[[str], None]) -> Iterator[tuple[Client, Jobs]]:
    """Submits the jobs, and cancels them on leaving. The scheduler listens on loopback unless `interface` is named."""
    kind, jobs = spec.cluster_class(), Jobs(spec)
    if shutil.which(command := kind.job_cls.submit_command) is None:
        raise RunError(f"there is no '{command}' here. Run this where jobs are submitted.")

    class Job(kind.job_cls):  # type: ignore[name-defined, misc]
        def __init__(self, *arguments: Any, security: Any = None, **options: Any) -> None:
            super().__init__(*arguments, **options)  # which name the certificates, quoted

        async def start(self) -> None:
            """Dask only logs a failed submission, which would leave the run waiting for ever."""
            try:
                with self.job_file() as script:
                    self.job_id = await asyncio.to_thread(jobs.submit, [command, script])
            except (RunError, OSError, UnicodeError) as error:
                jobs.refusals.append(str(error))
            await ProcessInterface.start(self)

    listening = {"interface": spec.interface} if spec.interface else {"host": "127.0.0.1"}
    scheduler = {**listening, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    try:
        options = {**spec.job_options(), "security": spec.tls and _security(spec.tls)}
        cluster = kind(job_cls=Job, scheduler_options=scheduler, silence_logs="critical", **options)
    except (ValueError, RuntimeError, OSError) as error:
        key = "interface" if "interface" in str(error) else "tls"
        raise spec.error(f"the scheduler cannot start: {error}", key) from None
    with cluster, Client(cluster, set_as_default=False) as client:
        where = "" if spec.interface else " Without 'interface', only jobs on this machine can join."
        say(f"Submitting {counted(spec.jobs, 'job')}.{where}")
        cluster.scale(jobs=spec.jobs)
        yield client, jobs
