"""`mse refpoints`"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli.console import Settings, decimals_for, figure, show, show_table, status_label
from mse.core.errors import InputError, Place, counted

if TYPE_CHECKING:
    from mse.core.inputs import InputLog
    from mse.models.protocol import OperatingModel
    from mse.scenario.spec import Projection

_QUANTILES = (0.5, 0.025, 0.975)

Source = Annotated[
    Path, typer.Argument(metavar="MODEL_OR_SCENARIO", help="A model folder, or a scenario file.")
]


def refpoints(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write every draw's values as CSV.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Give each operating model's reference points, with posterior intervals."""
    import numpy as np

    from mse.cli.progress import ConsoleProgress
    from mse.core.inputs import logging_inputs
    from mse.core.references import named_values
    from mse.engine.mismatches import check_b0
    from mse.engine.progress import announcing_compilation

    with logging_inputs() as log, announcing_compilation(ConsoleProgress()):
        models, _ = load_models(source, settings)
        check_output(out, log)
    points, warnings = {}, log.warnings
    for name, model in models.items():
        with logging_inputs() as own, announcing_compilation(ConsoleProgress()):
            found = model.reference_points(draws := np.arange(model.outline.draws))
            check_b0(found, None)
        named = named_values(model.outline.named, found)
        points[name] = found | {key: value * np.ones(len(draws)) for key, value in named.items()}
        warnings += [f"{name}: {text}" for text in own.warnings]
    for name, model in models.items():
        status = status_label([model.spec.status])
        show(f"{name}{status}: {counted(model.outline.draws, 'draw')}; biomass in {model.spec.units.biomass}")
        rows = []
        for point, values in points[name].items():
            known = values[~np.isnan(values)]
            figures = np.quantile(known, _QUANTILES) if len(known) else np.full(3, np.nan)
            label = (
                point
                if len(known) == len(values)
                else f"{point} (none in {counted(len(values) - len(known), 'draw')})"
            )
            rows.append([label, *(figure(value, decimals_for(figures[:1], 4)) for value in figures)])
        show_table(["reference point", "median", "2.5%", "97.5%"], rows)
    for warning in warnings:
        show(f"Warning: {warning}")
    if out:
        table = (
            (name, draw, point, value)
            for name, each in points.items()
            for point, values in each.items()
            for draw, value in enumerate(values.tolist(), 1)
        )
        write_output(out, ("operating_model", "draw", "reference_point", "value"), table)


def check_output(out: Path | None, log: "InputLog") -> None:
    """Only an earlier table of this kind is replaced."""
    if out is None:
        return
    if (
        out.resolve() in log.checksums
        or (out.exists() and not out.is_file())
        or not out.resolve().parent.is_dir()
    ):
        raise InputError("name a file that is not an input, in a folder that exists.", Place("--out"))
    if out.exists():
        with out.open("rb") as file:
            start = file.read(40)
        if start and not start.startswith((b"operating_model,draw,", b"operating_model,status,")):
            raise InputError(
                f"{out} holds something else, so it is left alone. Name another file.", Place("--out")
            )
    if out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError("this table is written as CSV. End its name in .csv.", Place("--out"))


def write_output(out: Path, columns: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> None:
    from mse.core.own_files import replace_own
    from mse.engine.summary import table_text

    for warning in replace_own(out, table_text(columns, rows)):
        show(f"Warning: {warning}")


def load_models(
    source: Path, settings: list[str] | None, replicates: int = 1
) -> "tuple[dict[str, OperatingModel], Projection]":
    """With the scenario's projection, or else the default one. `replicates` are those that the caller will run."""
    from mse.api import projection_settings
    from mse.models.load import build_model, parse_model, read_model
    from mse.scenario.load import load_scenario
    from mse.scenario.reading import parse_setting
    from mse.scenario.spec import Projection

    source = source.resolve()
    document, changes = read_model(source), [parse_setting(setting) for setting in settings or ()]
    if "operating_models" in document or "extends" in document:
        scenario = load_scenario(source, [*changes, *projection_settings(replicates, None, False)])
        return scenario.models, scenario.projection
    spec = parse_model(document, *changes)
    return {spec.name or source.name: build_model(spec)}, Projection.parse({"years": 1})
