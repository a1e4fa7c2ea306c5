"""AD Model Builder's saved draws (.psv), and a normal approximation from its correlations (.cor)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn
from mse.readers.admb import numbers, read_rep
from mse.readers.draws.chain import Chain, number_repeats
from mse.readers.draws.source import DrawsSource
from mse.readers.formats import unpacked_name
from mse.readers.tables.layout import check_size
from mse.readers.text import decode, read_text

_DEFAULT_COUNT = 1000
_BATCH = 64
_ROUNDING = 5e-5  # of a printed correlation
_FAR = 10  # standard deviations


@dataclass(frozen=True)
class Estimates:
    """The rows of a .std or .cor file."""

    names: list[str]
    values: Floats
    deviations: Floats
    correlations: list[Floats]  # the lower triangle, or empty rows
    declared: int  # columns of correlations in the header

    def below_diagonal(self, rows: Sequence[int]) -> Floats:
        """The correlations among these rows, in rising order, with zeros on and above the diagonal."""
        chosen, lower = np.array(rows, np.int64), np.zeros((len(rows), len(rows)))
        for position, row in enumerate(rows):
            lower[position, :position] = self.correlations[row][chosen[:position]]
        return lower


def _estimates(text: str, path: Path) -> Estimates:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    start = next((i for i, (_, line) in enumerate(lines[:3]) if line.split()[:2] == ["index", "name"]), None)
    if start is None or start + 1 == len(lines):
        raise InputError(
            "expected ADMB's table of index, name, value and std.dev. Check that it is the right file.",
            Place(path),
        )
    declared = sum(word.isdecimal() for word in lines[start][1].split())
    names, rows = [], []
    for index, (number, line) in enumerate(lines[start + 1 :], 1):
        words = line.split(None, 2)
        row = numbers(words[2], Place(path, number)) if len(words) == 3 else np.empty(0)
        if words[0] != str(index) or len(row) != (2 + index if declared else 2) or row[1] < 0:
            raise InputError(
                f"expected estimate {index} with its name, value and standard deviation"
                f"{(', and ' + counted(index, 'correlation')) if declared else ''}. Check that the file is whole.",
                Place(path, number),
            )
        names.append(words[1])
        rows.append(row)
    values, deviations = np.array([row[:2] for row in rows]).T
    return Estimates(names, values, deviations, [row[2:] for row in rows], declared)


def read_estimates(path: Path) -> Estimates:
    """A .std or a .cor file."""
    return _estimates(read_text(path), path)


def read_psv(content: bytes, path: Path, source: DrawsSource) -> Chain:
    """A little-endian int32, the number of parameters, and then each draw's doubles."""
    width = int.from_bytes(content[:4], "little", signed=True)
    if width < 1 or len(content) <= 4 or (len(content) - 4) % (8 * width):
        raise InputError(
            f"{len(content):,} bytes are not a whole number of draws of {counted(width, 'parameter')}. "
            "The file is cut short or is not ADMB's; copy it again.",
            Place(path),
        )
    values = np.frombuffer(content, "<f8", offset=4).reshape(-1, width)
    check_size(values.size, path)
    named_by = source.names or _beside(path)
    if named_by is None:
        raise source.error(
            f"{path.name} holds no names. Give the fit's .std or .par file as 'names:'.", "file"
        )
    place = source.place("names" if source.names else "file")
    name = _names_from_par if unpacked_name(named_by).suffix.lower() == ".par" else _names_from_std
    return Chain.numbered(path, number_repeats(name(named_by, values, place)), values.T)


def _beside(path: Path) -> Path | None:
    files = {file.name.casefold(): file for file in sorted(path.parent.iterdir())}
    wanted = (unpacked_name(path).stem.casefold() + suffix for suffix in (".std", ".cor", ".par"))
    return next((files[name] for name in wanted if name in files), None)


def _names_from_std(path: Path, draws: Floats, place: Place) -> list[str]:
    """The estimated parameters come first, in the order of the .psv, and derived quantities after them."""
    estimates, width = _estimates(read_text(path, place), path), draws.shape[1]
    names = estimates.names
    if len(names) < width or names[width - 1] in names[width:]:
        raise InputError(
            f"the draws have {counted(width, 'parameter')}, which does not fit the "
            f"{counted(len(names), 'row')} of {path.name}. Use the whole file, from the same fit.",
            place,
        )
    with np.errstate(all="ignore"):
        distance = np.abs(np.median(draws, axis=0) - estimates.values[:width])
        far = distance > _FAR * estimates.deviations[:width] + 1e-4 * np.abs(estimates.values[:width])
    if far.mean() > 0.1:
        warn(
            f"the draws of {counted(int(far.sum()), 'parameter')}, first {names[int(far.argmax())]}, lie more "
            f"than {_FAR} standard deviations from the estimates in {path.name}. Check that both come from one "
            "fit.",
            place,
        )
    return names[:width]


def _names_from_par(path: Path, draws: Floats, place: Place) -> list[str]:
    """A .par also lists fixed parameters. A chain starts at the best fit, which shows those estimated."""
    blocks = [(block.name, np.concatenate(block.values(path))) for block in read_rep(path, place).blocks]
    width = draws.shape[1]
    if sum(len(values) for _, values in blocks) == width:
        return [name for name, values in blocks for _ in values]
    # By n: the names of blocks whose values match the first n of the first draw, or None if that is ambiguous.
    ways: dict[int, list[str] | None] = {0: []}
    for name, values in blocks:
        for start, way in list(ways.items()):
            end = start + len(values)
            if end <= width and np.allclose(draws[0, start:end], values, rtol=1e-4, atol=1e-9):
                ways[end] = None if end in ways or way is None else way + [name] * len(values)
    if not (names := ways.get(width)):
        raise InputError(
            f"{path.name} does not show which of its values are the {width} estimated ones. "
            "Give the fit's .std file as 'names:'.",
            place,
        )
    return names


def read_cor(content: bytes, path: Path, source: DrawsSource) -> Chain:
    """Multivariate normal draws. Draw i depends on the seed, and not on how many are made."""
    estimates = _estimates(decode(content, path, source.encoding), path)
    size, count = len(estimates.names), source.count or _DEFAULT_COUNT
    if size != estimates.declared:
        raise InputError(
            f"the header has {estimates.declared} columns of correlations, and the file has {counted(size, 'row')}. "
            "Check that the file is a whole .cor.",
            Place(path),
        )
    check_size(size * count, path)
    root = _square_root(estimates, path)
    generator = np.random.Generator(np.random.PCG64(1 if source.seed is None else source.seed))
    # Batches of one size, because a matrix product's rounding depends on its shape.
    batches = [root @ generator.standard_normal((_BATCH, size)).T for _ in range(0, count, _BATCH)]
    with np.errstate(all="ignore"):
        values = estimates.values[:, None] + estimates.deviations[:, None] * np.hstack(batches)[:, :count]
    warn("the draws are a normal approximation at the best fit, which knows no bounds or skew.", Place(path))
    return Chain.numbered(path, number_repeats(estimates.names), values)


def _square_root(estimates: Estimates, path: Path) -> Floats:
    """The symmetric root. Derived quantities make the matrix singular, which rules out Cholesky's."""
    size = len(estimates.names)
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = np.concatenate(estimates.correlations)
    np.fill_diagonal(lower, np.where(estimates.deviations > 0, lower.diagonal(), 1))
    sound = np.abs(lower).max() <= 1 + 2 * _ROUNDING and lower.diagonal().min() >= 1 - 2 * _ROUNDING
    eigenvalues, vectors = np.linalg.eigh(lower if sound else -np.eye(size))
    if eigenvalues[0] < -size * _ROUNDING or not sound:
        raise InputError(
            "these are not the correlations of any distribution. Check that the fit converged.", Place(path)
        )
    root: Floats = (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
