"""The schema of seasons, areas and growth groups."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from mse.core import input_limits
from mse.core.errors import unknown
from mse.core.rules import Names, check_share_total
from mse.core.spec import Name, NonNegative, Positive, Spec, by_shape
from mse.models.quantities import Quantity
from mse.models.quantities.forms import Form, forms_in
from mse.models.spec import ModelSpec

if TYPE_CHECKING:
    Among = list[str] | dict[str, Any]
    TacAreas = list[str] | dict[str, list[str]]
else:
    Among = by_shape(items=Names, keys=Annotated[dict[Name, Quantity], Field(min_length=1)])
    TacAreas = by_shape(items=Names, keys=dict[Name, Names])


def named_in(among: Among) -> list[str]:
    """The seasons or areas that a fleet or survey works in."""
    return among if isinstance(among, list) else [name for name, value in among.items() if value != 0]


class Season(Spec):
    shorthand = "length"

    length: Positive
    recruits: Quantity | None = None
    growth: NonNegative | None = None


class Area(Spec):
    shorthand = "recruits"

    recruits: Quantity
    size: Positive | None = None


class GrowthGroup(Spec):
    shorthand = "recruits"

    recruits: Quantity


class Divided(ModelSpec):
    """A model that may be divided."""

    seasons: Annotated[dict[Name, Season], Field(min_length=1)] | None = None
    areas: Annotated[dict[Name, Area], Field(min_length=1)] | None = None
    growth_groups: Annotated[dict[Name, GrowthGroup], Field(min_length=1)] | None = None
    movement: dict[Name, dict[Name, Quantity]] | None = None
    tac_areas: TacAreas | None = None

    @property
    def tac_groups(self) -> dict[str, list[str]]:
        """The areas of each TAC area; none if the stock has one TAC."""
        return (
            {name: [name] for name in self.tac_areas}
            if isinstance(self.tac_areas, list)
            else self.tac_areas or {}
        )

    def check_names(self, owner: Spec, key: str) -> None:
        """`key` is `seasons` or `areas`, which `owner` lists some of."""
        names = getattr(owner, key) or ()
        for position, name in enumerate(names):
            self._check_name(key, name, owner, key, position if isinstance(names, list) else name)
        if names and len(set(names)) < len(names):
            raise owner.error("a name stands twice. Remove one.", key)
        if names and not named_in(names):
            raise owner.error("every value is 0. Give one above 0.", key)

    def check_season(self, owner: Spec, key: str, time: str) -> None:
        if (name := getattr(owner, key)) is not None:
            self._check_name("seasons", name, owner, key)
        elif len(self.seasons or ()) > 1:
            raise owner.error(f"the model has seasons. Add '{key}'; '{time}' is then a share of that season.")

    def _check_name(self, key: str, name: str, owner: Spec, *path: str | int) -> None:
        if not (known := getattr(self, key)):
            raise owner.error(
                f"the model has no '{key}'. Add them to the model, or remove this key.", *path[:1]
            )
        if name not in known:
            raise unknown(key.removesuffix("s"), name, known, owner.place(*path))

    @model_validator(mode="after")
    def _divisions_are_whole(self) -> Self:
        seasons, areas = list((self.seasons or {}).values()), list((self.areas or {}).values())
        if len(seasons or "1") * len(areas or "1") * len(self.growth_groups or "1") > input_limits.PARTS:
            raise self.error(
                f"seasons times areas times growth groups must be at most {input_limits.PARTS:,}."
            )
        for division, key in (("seasons", "growth"), ("areas", "size")):
            owners = getattr(self, division) or {}
            lacking = [name for name, each in owners.items() if getattr(each, key) is None]
            if 0 < len(lacking) < len(owners):
                raise self.error(f"others have '{key}'. Give it here too, or nowhere.", division, lacking[0])
        if seasons:
            self._check_seasons(seasons)
        for source, routes in (self.movement or {}).items():
            self._check_name("areas", source, self, "movement", source)
            for destination in routes:
                self._check_name("areas", destination, self, "movement", source, destination)
            if source in routes:
                raise self.error(
                    "the fish that do not move stay. Remove this key.", "movement", source, source
                )
        if self.tac_areas is not None:
            self._check_tac_areas()
        return self

    def _check_seasons(self, seasons: list[Season]) -> None:
        place = self.place("seasons")
        check_share_total(
            sum(each.length for each in seasons), place, "lengths are shares of the year, and these"
        )
        if seasons[0].growth is not None:
            check_share_total(sum(each.growth or 0 for each in seasons), place, "the shares of growth")
            if '"seasonal_age"' not in "".join(form.model_dump_json() for form in forms_in(self, Form)):
                raise seasons[0].error(
                    "no curve is of 'seasonal_age', so this has no effect. Make length a curve of it.",
                    "growth",
                )

    def _check_tac_areas(self) -> None:
        members = Counter(area for areas in self.tac_groups.values() for area in areas)
        for area in members:
            self._check_name("areas", area, self, "tac_areas")
        for area in self.areas or {}:
            if members[area] != 1:
                raise self.error(f"put {area} in exactly one TAC area.", "tac_areas")
        for name, areas in self.tac_groups.items():
            if name in members and areas != [name]:
                raise self.error("an area has this name. Give the group another.", "tac_areas", name)
