"""Lists the public interface. `python -m tests.compatibility.interface` adds what is new to interface.txt."""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import typer

import mse
from mse.api.display import Tables
from mse.cli import app
from mse.importers.registry import IMPORTERS, options_of
from mse.models.quantities.forms import Form
from mse.report import figures
from tests.studies import command

PINNED = Path(__file__).with_name("interface.txt")


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()


def current():
    names = {*python_names(), *commands(typer.main.get_command(app), "mse")}
    for kind in IMPORTERS:
        names |= {f"python mse.import_model({kind!r}, {key})" for key in options_of(kind).model_fields}
    for kind in ("scenario", "model", "fit", "cluster"):
        schema = json.loads(command("schema", kind).out)
        names |= set(keys(schema, schema["$defs"], f"yaml {kind}"))
    return names | {
        f"yaml value {name}.{key}" for name, form in Form.known.items() for key in form.model_fields
    }


def python_names():
    things = {f"mse.{name}": getattr(mse, name) for name in mse.__all__}
    things |= {f"mse.report.figures.{name}": getattr(figures, name) for name in figures.__all__}
    for owner in ("Results", "Observations", "Advice"):
        members = vars(getattr(mse, owner)).items()
        things |= {f"mse.{owner}.{name}": member for name, member in members if not name.startswith("_")}
    for name, thing in things.items():
        yield f"python {name}"
        yield from returned(name, thing)
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing) or thing is mse.Results:
            for position, parameter in enumerate(inspect.signature(thing).parameters.values()):
                where = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {position}"
                yield f"python {name}({parameter.name}{where})"


def returned(name, function):
    """The members of what a function returns, whose class has no public name."""
    kind = typing.get_type_hints(function).get("return") if inspect.isfunction(function) else None
    if inspect.isclass(kind) and issubclass(kind, Tables):
        members = {*dir(kind), *kind.__dataclass_fields__}
        yield from (f"python {name}().{member}" for member in members if not member.startswith("_"))


def commands(group, path):
    yield f"command {path}"
    yield from (
        f"command {path} {flag}"
        for each in group.params
        for flag in (*each.opts, *each.secondary_opts)
        if flag[0] == "-"
    )
    for name, child in getattr(group, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def keys(schema, definitions, path):
    if not isinstance(schema, dict) or isinstance(schema.get("type"), list):  # the latter is any model value
        return
    if "$ref" in schema:
        yield from keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, path)
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")):
        yield from keys(option, definitions, path)
    yield from (f"{path} = {value}" for value in schema.get("enum", ()))
    yield from keys(schema.get("additionalProperties"), definitions, f"{path}.*")
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from keys(inner, definitions, f"{path}.{key}")


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | current())), encoding="utf-8")
