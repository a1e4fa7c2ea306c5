"""Sets of operating models, whose results are given weighted and as a worst case."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ModelSet:
    role: Literal["reference", "robustness"]
    weights: dict[str, float]  # by model; they sum to 1


def worst_case(name: str) -> str:
    """What stands in the `operating_model` column for a set's worst case."""
    return f"{name} (worst case)"
