"""`mse.init`"""

from pathlib import Path

from mse.api import arguments
from mse.api.arguments import FileName
from mse.core.progress import current_progress
from mse.scenario.examples import SCENARIO_FILE, write_example


@arguments.explaining_flags
def init(folder: FileName, *, example: str = "starter") -> Path:
    """Write a commented study that runs as it is into a new or empty folder, and return its scenario file."""
    target = arguments.path(folder, "folder")
    for path in write_example(example, target):
        current_progress().announce(f"Wrote {target / path}")
    return target / SCENARIO_FILE
