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
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, install_extra
from mse.core.inputs import warn
from mse.readers.draws.chain import Chain, element, split_element
from mse.readers.formats import blaming_file
from mse.readers.notation.names import fold, meaning
from mse.readers.tables.layout import check_size

TIME_LIMIT = 20.0  # seconds, and one more for each MB
_CHILD = (
    "import pickle, sys; sys.path[:], *job = pickle.load(sys.stdin.buffer); "
    "from mse.readers.draws.netcdf import send_posterior; send_posterior(*job)"
)


class Indexing(NamedTuple):
    """What tells whether a model counts a dimension from 0 or from 1."""

    elements: tuple[str, ...] = ()  # those that the model names, such as M[1]
    first_age: int | None = None


class _Posterior(NamedTuple):
    dimensions: dict[str, list[str]]  # of each variable, beside chain and draw
    labels: dict[str, list[str]]  # along each dimension
    values: Floats  # (chain, element, draw)


def read_netcdf(content: bytes, path: Path, indexing: Indexing) -> list[Chain]:
    posterior = _in_another_process(content, path)
    labels = {dimension: _numbered(dimension, posterior, indexing, path) for dimension in posterior.labels}
    names = [
        element(name, *indices)
        for name, dimensions in posterior.dimensions.items()
        for indices in product(*(labels[each] for each in dimensions))
    ]
    return [
        Chain.numbered(path, names, each, f"chain {i}, draw") for i, each in enumerate(posterior.values, 1)
    ]


def _numbered(dimension: str, posterior: _Posterior, indexing: Indexing, path: Path) -> list[str]:
    """Without coordinates from the user, ArviZ counts from 0. Those positions become Stan's, from 1."""
    labels = posterior.labels[dimension]
    if labels != [str(i) for i in range(len(labels))]:
        return labels
    from_one = [str(i + 1) for i in range(len(labels))]
    if re.search(r"_dim_\d+$", dimension):
        return from_one
    own = {fold(name): dimensions for name, dimensions in posterior.dimensions.items()}
    named = [parts for each in indexing.elements if (parts := split_element(each))]
    zero = any(
        (dimension, "0") in zip(own.get(fold(name), ()), index.split(","), strict=False)
        for name, index in named
    )
    ages = meaning(dimension) == "age" and indexing.first_age == 0
    if named:
        if ages:
            reading = "they were taken for the model's ages, so [0] is the first element"
        elif zero:
            reading = "the model names an element [0], so that is the first"
        else:
            reading = "they were taken for positions, which count from 1 here, so [1] is the first element"
        warn(f"the labels along '{dimension}' count from 0, and {reading}.", Place(path))
    return labels if zero or ages else from_one


def _in_another_process(content: bytes, path: Path) -> _Posterior:
    """The HDF5 library can loop for ever on a damaged file."""
    if not (find_spec("h5netcdf") and find_spec("h5py")):
        raise InputError(f"reading netCDF needs an extra. {install_extra('netcdf')}", Place(path))
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps((sys.path, content, path)),
            capture_output=True,
            timeout=TIME_LIMIT + len(content) / 1e6,
            check=True,
        )
    except subprocess.SubprocessError as error:
        what = "did not finish" if isinstance(error, subprocess.TimeoutExpired) else "failed"
        raise InputError(
            f"cannot be read as netCDF (the HDF5 library {what}). Check that it is whole, or save it again.",
            Place(path),
        ) from None
    result: _Posterior | InputError = pickle.loads(child.stdout)
    if isinstance(result, InputError):
        raise result
    return result


def send_posterior(content: bytes, path: Path) -> None:
    """Runs in the child process: pickles the posterior, or the error, to standard output."""
    try:
        pickle.dump(_posterior(content, path), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(error, sys.stdout.buffer)


def _posterior(content: bytes, path: Path) -> _Posterior:
    import h5netcdf

    with blaming_file("netCDF", path), h5netcdf.File(io.BytesIO(content), "r") as file:
        group = file.groups.get("posterior", file)
        variables = {
            name: variable
            for name, variable in group.variables.items()
            if {"chain", "draw"} <= set(variable.dimensions) and np.dtype(variable.dtype).kind in "fiub"
        }
        check_size(sum(math.prod(max(n, 1) for n in each.shape) for each in variables.values()), path)
        others, labels, blocks = {}, {}, []
        for name, variable in variables.items():
            dimensions = list(variable.dimensions)
            values = np.asarray(variable[...], dtype=float)
            values[values == variable.attrs.get("_FillValue", np.nan)] = np.nan
            values = values * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
            values = np.moveaxis(values, [dimensions.index("chain"), dimensions.index("draw")], [0, -1])
            others[name] = [dimension for dimension in dimensions if dimension not in ("chain", "draw")]
            for dimension, size in zip(others[name], values.shape[1:-1], strict=True):
                labels[dimension] = _labels(group, dimension, size)
            blocks.append(values.reshape(len(values), math.prod(values.shape[1:-1]), values.shape[-1]))
        chains: Any = np.concatenate(blocks, axis=1) if blocks else np.empty(0)
    if not chains.size:
        raise InputError(
            "there is no posterior by chain and draw here. Save it with ArviZ's to_netcdf.", Place(path)
        )
    return _Posterior(others, labels, chains)


def _labels(group: Any, dimension: str, size: int) -> list[str]:
    coordinates = group.variables.get(dimension)
    if coordinates is None or coordinates.shape != (size,):
        return [str(i + 1) for i in range(size)]
    return [_label(value) for value in coordinates[...].tolist()]


def _label(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode()
    return f"{value:.15g}" if isinstance(value, float) else str(value)
