"""What a result folder's record of a procedure says about the way in which it manages the fishery."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from mse.procedures import ProcedureSpec

_EFFORT_RULES = {"constant_effort", "effort_at_biomass"}


class StoredProcedure:
    def __init__(self, written: Mapping[str, Any], tac_areas: Sequence[str]) -> None:
        self._written, self._tac_areas = written, tac_areas

    @cached_property
    def by_area(self) -> dict[str, ProcedureSpec]:
        """Empty unless it has settings by area. No plug-in is loaded."""
        changes = self._written.get("areas")
        if not changes:
            return {}
        return {
            area: ProcedureSpec.parse({**self._written, "areas": {area: changes.get(area, {})}}).in_area(area)
            for area in self._tac_areas
        }

    @cached_property
    def _settings(self) -> list[Mapping[str, Any]]:
        return [spec.plain() for spec in self.by_area.values()] or [self._written]

    @property
    def sets_effort(self) -> bool:
        """In any area. That of a plug-in is not known."""
        return any(_EFFORT_RULES.intersection(each.get("rule") or ()) for each in self._settings)

    @property
    def has_plugin(self) -> bool:
        return any(each.get("python") for each in self._settings)

    @property
    def restricts(self) -> bool:
        """Whether it closes an area or a season, or caps effort."""
        return any(each.get("closed") or each.get("max_effort") is not None for each in self._settings)
