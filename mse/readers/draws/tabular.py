"""Draws in a table: plain ones, and those of CmdStan and Stock Synthesis."""

import math
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn
from mse.readers.draws.chain import Chain, element
from mse.readers.formats import is_text
from mse.readers.notation.names import fold, meaning
from mse.readers.notation.units import Unit, split_unit
from mse.readers.series.key_columns import first_repeat, row_names
from mse.readers.series.units_in_notes import stated_in
from mse.readers.tables.layout import check_size
from mse.readers.tables.table import FileOptions, Table, parse_table
from mse.readers.text import decode

_SUMMARIES = {"total", "mean", "average", "moyenne", "median", "mediane", "sd", "min", "max"}


def read_table_chains(content: bytes, path: Path, options: FileOptions) -> list[Chain]:
    # Asked before the table is read, since what Stock Synthesis writes without MCMC is no rectangle.
    synthesis = re.match(rb"(?:#.*\n)*Iter\s+Objective_function", content[:5000])
    if synthesis and not re.search(rb"[\r\n] *[1-9]", content):
        raise InputError(
            "this is not MCMC output: no Iter is above 0, so the rows are not draws. "
            "Run Stock Synthesis with -mcmc and then with -mceval.",
            Place(path),
        )
    table = parse_table(content, path, options)
    if table.header[0] == "lp__" and is_text(content):
        text = decode(content, path, options.encoding)
        if text.startswith("#"):
            return [_cmdstan(table, text)]
    if table.header[:2] == ["Iter", "Objective_function"]:
        return [_stock_synthesis(table)]
    return _plain_chains(table)


def _as_chain(table: Table) -> Chain:
    """Every named column. One that cannot be read is an error only when a model uses it."""
    named = [i for i, name in enumerate(table.header) if name]
    names = [element(table.header[i]) for i in named]
    values, faults = np.full((len(named), len(table)), np.nan), {}
    for position, column in enumerate(named):
        try:
            values[position] = table.numbers(column)
        except InputError as error:
            faults[names[position]] = error
    counted_in = "row" if table.place(0).line is None else "line"
    units = {
        name: unit for name, column in zip(names, named, strict=True) if (unit := _unit_of(table, column))
    }
    return Chain(table.path, names, values, np.array(table.lines), counted_in, faults, units)


def _unit_of(table: Table, column: int) -> Unit | None:
    """The weight or length that a column's heading gives, or a remark that names the column."""
    heading = table.cells.headings[column]
    units = [Unit.of(heading.unit) if heading.unit else split_unit(heading.name)[1]]
    for remark in table.cells.remarks:
        after = remark.text.partition(f"{heading.name} ")[2]
        found = stated_in(after, Place(table.path), None, title=False) if after else ()
        units += [each.unit for each in islice(found, 1) if each.certainty == "plain"]
    return next((unit for unit in units if unit and unit.measures), None)


def _first_of(table: Table, *names: str) -> int | None:
    return next((column for name in names if (column := table.find(name)) is not None), None)


def _plain_chains(table: Table) -> list[Chain]:
    _refuse_summaries(table)
    for column in table.unit_columns:
        warn(
            "draws are not converted by a column of units. Check that they are the model's.",
            table.place(None, column),
        )
    chain_column = _first_of(table, ".chain", "chain")
    draw_column = _first_of(table, ".draw", "draw", ".iteration", "iteration")
    zeros = np.zeros(len(table), dtype=np.int64)
    chains = zeros if chain_column is None else np.unique(table.text(chain_column), return_inverse=True)[1]
    if chain_column is not None and table.holds_numbers(chain_column):
        chains = table.whole_numbers(chain_column)
    draws = np.arange(len(table)) if draw_column is None else table.whole_numbers(draw_column)
    order = np.lexsort((draws, chains))
    runs = np.split(order, np.flatnonzero(np.diff(chains[order])) + 1)
    label = _first_of(table, "parameter", "parametre", "variable", ".variable", "name")
    value = _first_of(table, "value", ".value")
    if draw_column is not None and label is not None and value is not None:
        labels, values = np.array(table.text(label), dtype=object), table.numbers(value)
        return [
            _from_long(table, run, draws[run], labels[run].tolist(), values[run].tolist()) for run in runs
        ]
    for run in runs:
        if repeat := first_repeat(draws[run]):
            first, second = (table.place(run[i], draw_column) for i in repeat)
            raise InputError(
                f"draw {draws[run[repeat[0]]]} stands twice; the first is at {first}. "
                "Keep one, or add a column 'chain'.",
                second,
            )
    whole = _as_chain(table)
    return [whole.keep(run) for run in runs]


def _refuse_summaries(table: Table) -> None:
    """A spreadsheet's last row of means would pass for a draw."""
    if row_names(table) == 0 or not table.holds_numbers(0):
        label = table.text(0)[-1]
        if meaning(label) in _SUMMARIES:
            raise InputError(f"'{label}' is a summary, not a draw. Remove it.", table.place(len(table) - 1))


def _from_long(
    table: Table, rows: Integers, draws: Integers, labels: list[str], values: list[float]
) -> Chain:
    """A long table has a row for each draw and parameter."""
    numbers, across = np.unique(draws, return_inverse=True)
    names = {label: position for position, label in enumerate(dict.fromkeys(labels))}
    down = np.array([names[label] for label in labels])
    check_size(len(names) * len(numbers), table.path)
    if repeat := first_repeat(down * len(numbers) + across):
        raise InputError(
            f"'{labels[repeat[1]]}' stands twice in draw {draws[repeat[1]]}. Keep one.",
            table.place(rows[repeat[1]]),
        )
    wide = np.full((len(names), len(numbers)), np.nan)
    wide[down, across] = values
    return Chain(table.path, [element(name) for name in names], wide, numbers, "draw")


def _cmdstan(table: Table, text: str) -> Chain:
    top = "\n".join(text.split("\n", table.lines[0])[: table.lines[0]])
    settings = dict(reversed(re.findall(r"^#\s*(\w+) ?= ?(\w+)", top, re.MULTILINE)))
    method = settings.get("method", "sample")
    if method == "optimize":
        raise InputError("this is a best fit, not draws. Run CmdStan with method=sample.", Place(table.path))
    if not text.endswith("\n") and not text.rpartition("\n")[2].startswith("#"):
        raise InputError("the file ends inside a row. Let the chain finish.", table.place(len(table) - 1))

    def saved(name: str) -> int:
        wanted, thin = settings.get(name, ""), settings.get("thin", "1")
        given = all(re.fullmatch(r"[1-9][0-9]{0,12}", number) for number in (wanted, thin))
        return math.ceil(int(wanted) / int(thin)) if given else 0

    chain = _as_chain(table)
    skipped = int(method == "variational")  # its first row is the mean
    if (end := text.find("\n# Adaptation terminated")) >= 0:
        skipped = int((chain.positions <= text.count("\n", 0, end) + 1).sum())
    elif (
        fold(settings.get("save_warmup", "")) in ("1", "true") and settings.get("algorithm") != "fixed_param"
    ):
        skipped = saved("num_warmup") or saved("warmup")
    chain = chain.keep(slice(skipped, None))
    if not len(chain):
        raise InputError("there are no draws after the warm-up. Let the chain finish.", Place(table.path))
    if len(chain) < saved("num_samples"):
        warn(f"the chain stops after {len(chain)} of its {saved('num_samples')} draws.", Place(table.path))
    names = {name: element(*name.split(".")) for name in chain.names}
    faults = {names[name]: fault for name, fault in chain.faults.items()}
    return replace(chain, names=[names[name] for name in chain.names], faults=faults)


def _stock_synthesis(table: Table) -> Chain:
    iterations = table.whole_numbers(0)
    rows = np.flatnonzero(iterations)
    if not rows.size:
        raise InputError("this is not MCMC output: every Iter is 0. Run -mceval.", Place(table.path))
    if len(rows) < len(table):
        warn(
            f"left out {counted(len(table) - len(rows), 'row')} with Iter 0, which marks no draw.",
            Place(table.path),
        )
    if repeat := first_repeat(iterations[rows]):
        raise InputError(
            "this Iter stands twice, so the file holds several runs. Delete it and run -mceval once.",
            table.place(rows[repeat[1]], 0),
        )
    return _as_chain(table).keep(rows)
