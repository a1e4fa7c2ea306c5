"""The posterior group of an ArviZ netCDF file."""

import io
import math
import pickle
import re
import subprocess
import sys
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError, Place, install_extra
from mse.readers.binary import blaming_file
from mse.readers.draws.chain import Chain, element
from mse.readers.layout import check_size

PATIENCE = 20.0  # seconds, and one more for each MB
_CHILD = (
    "import pickle, sys; sys.path[:], *job = pickle.load(sys.stdin.buffer); "
    "from mse.readers.draws.netcdf import answer; answer(*job)"
)


def read_netcdf(content: bytes, path: Path) -> list[Chain]:
    """Reads in another process, because the HDF5 library can loop for ever on a damaged file."""
    if not (find_spec("h5netcdf") and find_spec("h5py")):
        raise InputError(f"reading netCDF needs an extra. {install_extra('netcdf')}", Place(path))
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps((sys.path, content, path)),
            capture_output=True,
            timeout=PATIENCE + len(content) / 1e6,
            check=True,
        )
    except subprocess.SubprocessError as error:
        what = "did not finish" if isinstance(error, subprocess.TimeoutExpired) else "failed"
        raise InputError(
            f"cannot be read as netCDF (the HDF5 library {what}). Check that it is whole, or save it again.",
            Place(path),
        ) from None
    result: list[Chain] | InputError = pickle.loads(child.stdout)
    if isinstance(result, InputError):
        raise result
    return result


def answer(content: bytes, path: Path) -> None:
    """The other process's work."""
    try:
        pickle.dump(_posterior(content, path), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(error, sys.stdout.buffer)


def _posterior(content: bytes, path: Path) -> list[Chain]:
    import h5netcdf

    with blaming_file("netCDF", path), h5netcdf.File(io.BytesIO(content), "r") as file:
        group = file.groups.get("posterior", file)
        variables = {
            name: variable
            for name, variable in group.variables.items()
            if {"chain", "draw"} <= set(variable.dimensions) and np.dtype(variable.dtype).kind in "fiub"
        }
        check_size(sum(math.prod(max(n, 1) for n in each.shape) for each in variables.values()), path)
        names, blocks = [], []
        for name, variable in variables.items():
            dimensions = list(variable.dimensions)
            values = np.asarray(variable[...], dtype=float)
            values[values == variable.attrs.get("_FillValue", np.nan)] = np.nan
            values = values * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
            values = np.moveaxis(values, [dimensions.index("chain"), dimensions.index("draw")], [0, -1])
            others = [dimension for dimension in dimensions if dimension not in ("chain", "draw")]
            labels = [_labels(group, *each) for each in zip(others, values.shape[1:-1], strict=True)]
            names += [element(name, *indices) for indices in product(*labels)]
            blocks.append(values.reshape(len(values), math.prod(values.shape[1:-1]), values.shape[-1]))
        chains: Any = np.concatenate(blocks, axis=1) if blocks else np.empty(0)
    if not chains.size:
        raise InputError(
            "there is no posterior by chain and draw here. Save it with ArviZ's to_netcdf.", Place(path)
        )
    return [Chain.numbered(path, names, values, f"chain {i}, draw") for i, values in enumerate(chains, 1)]


def _labels(group: Any, dimension: str, size: int) -> list[str]:
    """The coordinates that the user gave. ArviZ's own count from 0, and become Stan's, from 1."""
    coordinates = group.variables.get(dimension)
    if coordinates is None or coordinates.shape != (size,):
        return [str(i + 1) for i in range(size)]
    labels = [_label(value) for value in coordinates[...].tolist()]
    if re.search(r"_dim_\d+$", dimension) and labels == [str(i) for i in range(size)]:
        return [str(i + 1) for i in range(size)]
    return labels


def _label(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode()
    return f"{value:.15g}" if isinstance(value, float) else str(value)
