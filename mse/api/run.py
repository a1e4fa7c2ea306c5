"""`mse.run`"""

from typing import Any

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.batch import Batch
from mse.api.results import Results
from mse.compute.workers import Workers
from mse.core import input_limits


@arguments.explaining_flags
def run(
    scenario: Source,
    out: FileName | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    cluster: FileName | None = None,
    deterministic: bool = False,
    report: bool = True,
    language: str = "en",
    resume: bool = False,
    set: Changes = None,
) -> Results:
    """Evaluate a scenario, store the results in `out` (by default under `results/`) and return them.

    `scenario` is a YAML file, or a dictionary with the same keys, whose paths start from the working directory.
    In a dictionary, a procedure or a metric may be a function. `scheduler` is an address, a scheduler file or a
    `distributed.Client`, and `cluster` is a file that describes a SLURM or PBS queue. `set` overrides values by
    dotted key, such as `{"projection.years": 30}`. Bad input raises `mse.InputError`. A procedure that fails does
    not raise: it is listed in `Results.diagnostics`. `language` is the report's: "en" or "fr".
    """
    changes = loading.overrides(set, replicates=replicates, seed=seed, deterministic=deterministic or None)
    workers = arguments.optional_whole(workers, "workers", 1, input_limits.WORKERS)
    with Workers(workers, scheduler, None if cluster is None else arguments.path(cluster, "cluster")) as pool:
        batch = Batch(pool, changes, report=report, resume=resume, language=language)
        return Results._of(batch.run(scenario, None if out is None else arguments.path(out, "out")))
