"""A result folder's JSON files: run.json, which vouches for itself and the other small files, and the descriptions."""

import codecs
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.core.errors import InputError, Place
from mse.core.files import checksum, read_if_there, write_atomically
from mse.results import layout
from mse.results.parquet import dataset_bytes

Manifest = dict[str, Any]

_CHANGED = (
    "this file is missing, or was cut or changed after the run. Copy the result folder again, or run the scenario "
    "again."
)
# What a folder without checksums must have. `*` is every key, and `?` marks one that may be absent.
_RUN_SHAPE = {
    **dict.fromkeys(["format", "seed"], int),
    "name": str,
    "created": re.compile(r"\d{4}-\d\d-\d\dT[\d:+]+"),
    **dict.fromkeys(["versions", "inputs", "identity"], dict),
    "warnings": list,
    "failures": {"*": dict},
    "operating_models": {
        "*": {
            **dict.fromkeys(["title", "description", "status"], str),
            **dict.fromkeys(["history", "projected"], re.compile(r"\[\d+, \d+\]")),
            "areas": list,
            "units": {"biomass": str, "length": str},
            "draws": int,
            "factors": dict,
        }
    },
    "sets": dict,
    "procedures": {"*": {"sees_truth": bool, "factors": dict}},
    "scenario": {
        **dict.fromkeys(["procedures", "projection"], dict),
        **{key: {"*": dict} for key in ("operating_models", "metrics", "objectives")},
    },
    "bytes": dict.fromkeys(layout.DATASETS, int),
    "rescored?": {"created": str, "inputs": dict},
}
_MODEL_SHAPE = {
    "yield_curve": dict.fromkeys(["f", "ssb", "catch"], list),
    "release?": dict.fromkeys(["procedure", "fleet", "sex", "age", "probability"], list),
}
_RULE_SHAPE = dict.fromkeys(["x", "y", "labels"], list)


def is_result(folder: Path) -> bool:
    """Even if its run.json has been cut or changed."""
    return re.search(rb'"product":\s*"fishery-mse"', read_if_there(folder / layout.RUN)) is not None


def describe_files(folder: Path) -> Manifest:
    """The keys of run.json by which a changed file or an incomplete copy is noticed."""
    return {
        "bytes": {dataset: dataset_bytes(folder / dataset) for dataset in layout.DATASETS},
        "checksums": {
            name: checksum((folder / name).read_bytes()) for name in (*layout.TABLES, layout.DESCRIPTIONS)
        },
    }


def write_manifest(folder: Path, manifest: Manifest) -> None:
    manifest = {**manifest, "checksum": _own_checksum(manifest)}
    write_atomically(folder / layout.RUN, json.dumps(manifest, indent=1, ensure_ascii=False))


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's run.json, or None if it is not one of our results."""
    if not is_result(folder):
        return None
    manifest = _parsed(read_if_there(folder / layout.RUN))
    if _fits(manifest, {"format": int}) and manifest["format"] > layout.FORMAT:
        raise InputError(
            f"these results are in format {manifest['format']}, which is newer than this fishery-mse reads "
            f"({layout.FORMAT}). Upgrade fishery-mse.",
            Place(folder),
        )
    if manifest.keys() & {"checksum", "checksums"}:
        whole = manifest.get("checksum") == _own_checksum(manifest)
    else:
        whole = _fits(manifest, _RUN_SHAPE) and _agrees_with_itself(manifest)
    if not whole:
        raise InputError(_CHANGED, Place(folder / layout.RUN))
    return manifest


def read_descriptions(folder: Path, manifest: Manifest) -> dict[str, Any]:
    descriptions = _parsed(content := read_if_there(folder / layout.DESCRIPTIONS))
    if "checksums" in manifest:
        whole = (
            checksum(content.removeprefix(codecs.BOM_UTF8).strip())
            == manifest["checksums"][layout.DESCRIPTIONS]
        )
    else:
        models = {"*": _MODEL_SHAPE}
        whole = _fits(descriptions, {"operating_models": models, "procedures": {"*": _RULE_SHAPE}})
        whole = whole and list(descriptions["operating_models"]) == list(manifest["operating_models"])
    if not whole:
        raise InputError(_CHANGED, Place(folder / layout.DESCRIPTIONS))
    return descriptions


def identity_checksum(value: Any) -> str:
    """Of one part of what a run's results depend on."""
    return checksum(json.dumps(value).encode())[:16]


def _own_checksum(manifest: Manifest) -> str:
    """Of the content, so that line ends and indents may change."""
    return checksum(json.dumps({key: value for key, value in manifest.items() if key != "checksum"}).encode())


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(content))
    except (ValueError, TypeError):
        return {}


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, re.Pattern):
        return shape.fullmatch(str(value)) is not None
    if not isinstance(shape, Mapping):
        return isinstance(value, shape)
    if not isinstance(value, dict):
        return False
    if "*" in shape:
        return all(_fits(each, shape["*"]) for each in value.values())
    return all(
        _fits(value[name], inner) if (name := key.removesuffix("?")) in value else key.endswith("?")
        for key, inner in shape.items()
    )


def _agrees_with_itself(manifest: Manifest) -> bool:
    """Without checksums, those that were stored for --resume still vouch for what scoring depends on."""
    scenario = manifest["scenario"]
    keys = ["procedures", "projection", *([] if "rescored" in manifest else ["metrics", "objectives"])]
    parts = {f"the scenario's {key}": scenario[key] for key in keys} | {
        "the sets of models": manifest["sets"]
    }
    return all(
        list(manifest[key]) == list(scenario[key]) for key in ("operating_models", "procedures")
    ) and all(manifest["identity"].get(key) == identity_checksum(value) for key, value in parts.items())
