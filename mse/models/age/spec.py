"""The schema of an age-structured `model.yaml`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from mse.core import input_limits
from mse.core.document import merge
from mse.core.errors import unknown
from mse.core.spec import Name, Positive, Range, Span, Spec
from mse.models.age.compositions.spec import CompositionSpec
from mse.models.age.period_spec import Equilibrium, Period, Projection, check_changes
from mse.models.age.process_spec import Multipliers, Processes, UnreportedCatch
from mse.models.age.recruitment_spec import Recruitment
from mse.models.age.structure_spec import Among, Divided
from mse.models.quantities import Quantity
from mse.models.spec import IndexSpec, require_in_history
from mse.readers.tables.table import TableSource


class ReleaseMortality(Spec):
    """A released fish counts as 1 - exp(-rate) deaths, or as `proportion` deaths."""

    rate: Quantity | None = None
    proportion: Quantity | None = None
    one_of: ClassVar = ("rate", "proportion")


class FleetHistory(Spec):
    landings: Quantity | None = None
    removals: Quantity | None = None
    f: Quantity | None = None
    in_numbers: StrictBool = False
    one_of: ClassVar = ("landings", "removals", "f")

    @model_validator(mode="after")
    def _counts_a_catch(self) -> Self:
        if self.in_numbers and self.f is not None:
            raise self.error("only a catch can be in numbers. Remove this key.", "in_numbers")
        return self


class Fleet(Spec):
    selectivity: Quantity
    share: Quantity | None = None
    seasons: Among | None = None
    areas: Among | None = None
    weight: Quantity | None = None
    discard_weight: Quantity | None = None
    retention: Quantity = 1.0
    minimum_size: Quantity | None = None
    release_mortality: ReleaseMortality | None = None
    history: FleetHistory | None = None
    initial: FleetHistory | None = None  # before the history
    unreported: UnreportedCatch | None = None

    @model_validator(mode="after")
    def _inside_or_outside_the_tac(self) -> Self:
        if self.unreported is not None and self.share is not None:
            raise self.error("an unreported fleet fishes outside the TAC. Remove its share.", "share")
        if self.initial and self.initial.in_numbers:
            raise self.initial.error("give this catch in weight, or give an 'f'.", "in_numbers")
        return self


class SurveySpec(IndexSpec):
    selectivity: Quantity = 1.0
    measures: Literal["biomass", "numbers", "ssb"] = "biomass"
    weight: Quantity | None = None
    season: Name | None = None
    timing: Quantity
    areas: Among | None = None

    @model_validator(mode="after")
    def _weight_is_used(self) -> Self:
        if self.weight is not None and self.measures != "biomass":
            raise self.error(f"a survey of {self.measures} does not use 'weight'. Remove it.", "weight")
        return self


class Fishing(Spec):
    equation: Literal["pulse", "pope", "baranov"]
    tac_on: Literal["landings", "removals"] = "landings"
    max_rate: Positive | None = None
    f_ages: Range | None = None
    f_is_multiplier: StrictBool = False
    release_mortality_scale: Quantity = 1.0
    recent_years: Range | None = None

    @property
    def cap(self) -> float:
        return self.max_rate or (3.0 if self.equation == "baranov" else 0.95)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.f_is_multiplier and self.f_ages:
            raise self.error(
                "F is either the multiplier of selectivity or a mean over ages. Remove one.", "f_ages"
            )
        if self.equation != "baranov" and self.cap >= 1:
            raise self.error("a mid-year catch cannot take every fish. Give a rate under 1.", "max_rate")
        return self


class GivenNumbers(Spec):
    """Numbers at the start of these years, which replace the replayed ones."""

    years: Range
    at_age: Quantity
    uncertainty: Multipliers | None = None  # of the last year's


class History(Spec):
    """The tables have a column for each fleet that gives no history of its own."""

    landings: TableSource | None = None
    removals: TableSource | None = None
    f: TableSource | None = None
    initial_recruits: Quantity | None = None
    recruits: Quantity | None = None
    numbers: GivenNumbers | None = None
    reported_landings: Quantity | None = None  # what procedures see, if not what was landed


class AgeSpec(Divided):
    kind: Literal["age_structured"] = "age_structured"
    ages: Range
    sexes: list[Literal["male", "female"]] | None = None
    length: Quantity | None = None
    length_cv: Quantity | None = None
    length_sd: Quantity | None = None
    weight: Quantity
    maturity: Quantity | None = None
    fecundity: Quantity | None = None
    natural_mortality: Quantity
    spawning_season: Name | None = None
    spawning_time: Quantity = 0.0
    spawning_time_fishing: Quantity | None = None
    biomass_season: Name | None = None
    legal_size: Quantity | None = None
    recruitment: Recruitment
    fishing: Fishing
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1)]
    surveys: dict[Name, SurveySpec] = {}
    compositions: dict[Name, CompositionSpec] = {}
    processes: Processes = Field(default_factory=Processes)
    history: History = Field(default_factory=History)
    unfished: Period = Field(default_factory=Period)
    projection: Projection = Field(default_factory=Projection)
    reference_points: Equilibrium = Field(default_factory=Equilibrium)
    one_of: ClassVar = ("maturity", "fecundity")

    @property
    def sex_names(self) -> tuple[str, ...]:
        return tuple(self.sexes or ["all"])

    @property
    def has_lengths(self) -> bool:
        return self.length is not None and (self.length_cv is not None or self.length_sd is not None)

    @property
    def reporting_fleets(self) -> list[str]:
        return [name for name, fleet in self.fleets.items() if fleet.unreported is None]

    @property
    def fleets_in_numbers(self) -> tuple[str, ...]:
        """Those whose real catches are counted in fish."""
        return tuple(
            name for name, fleet in self.fleets.items() if fleet.history and fleet.history.in_numbers
        )

    @property
    def recent_years(self) -> Span:
        """Those whose mean F is an effort of 1."""
        return self.fishing.recent_years or Span(max(self.years.first, self.years.last - 2), self.years.last)

    def under(self, name: str) -> "AgeSpec":
        """This model with the changes of the period `name`."""
        period: Period = getattr(self, name)
        if not period.changes:
            return self
        changed = AgeSpec.parse(merge(self._source, period.changes))
        if [*changed.fleets, None, *changed.surveys] != [*self.fleets, None, *self.surveys]:
            raise period.error(
                "fleets and surveys cannot be added or removed here. Check their names.", "with"
            )
        check_changes(name, period, self, changed)
        return changed

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 <= self.ages.first < self.ages.last <= input_limits.AGES:
            raise self.error(f"give at least two ages, between 0 and {input_limits.AGES}.", "ages")
        if self.sexes is not None and sorted(self.sexes) != ["female", "male"]:
            raise self.error(
                "write [male, female] in either order, or leave 'sexes' out for one sex.", "sexes"
            )
        if self.length_cv is not None and self.length_sd is not None:
            raise self.error("give 'length_cv' or 'length_sd', not both.", "length_sd")
        if self.fishing.f_ages and not self.ages.covers(self.fishing.f_ages):
            raise self.error(
                f"the model's ages are {self.ages}. Choose ages among them.", "fishing", "f_ages"
            )
        if "biomass" in self.surveys:
            raise self.error("this name is taken by the total biomass. Choose another.", "surveys", "biomass")
        sizes: list[tuple[Spec, str]] = [
            (self, "legal_size"),
            *((fleet, "minimum_size") for fleet in self.fleets.values()),
        ]
        for spec, key in sizes:
            if getattr(spec, key) is not None and not self.has_lengths:
                raise spec.error("a size limit needs the model's 'length' and 'length_cv'. Add them.", key)
        for name in self.reference_points.effort or {}:
            if name not in self.fleets:
                raise unknown("fleet", name, self.fleets, self.reference_points.place("effort", name))
        self._check_parts()
        self._check_processes()
        self._check_years()
        return self

    def _check_parts(self) -> None:
        self.check_season(self, "spawning_season", "spawning_time")
        if self.biomass_season is not None:
            self.check_season(self, "biomass_season", "")
        for survey in self.surveys.values():
            self.check_season(survey, "season", "timing")
            self.check_names(survey, "areas")
        for fleet in self.fleets.values():
            self.check_names(fleet, "seasons")
            self.check_names(fleet, "areas")

    def _check_processes(self) -> None:
        if not self.reporting_fleets:
            raise self.error("every fleet is unreported, so none would take the TAC. Add one.", "fleets")
        for name in self.processes.selectivity:
            if name not in self.fleets:
                raise unknown("fleet", name, self.fleets, self.processes.place("selectivity", name))
        for composition in self.compositions.values():
            key = composition.choice()
            if (name := getattr(composition, key)) not in (known := getattr(self, f"{key}s")):
                raise unknown(key, name, known, composition.place(key))
            if composition.measures == "lengths" and not self.has_lengths:
                raise composition.error(
                    "this needs the model's 'length' and 'length_cv'. Add them.", "measures"
                )

    def _check_years(self) -> None:
        years = self.years
        for period in (self.unfished, self.projection, self.reference_points):
            for key, window in period.windows():
                require_in_history(window, years, period, "years", key)
        for key, window in self.projection.windows("resample"):
            require_in_history(window, years, self.projection, "resample", key)
        require_in_history(self.fishing.recent_years, years, self.fishing, "recent_years")
        given = self.history.numbers
        initial = [fleet for fleet in self.fleets.values() if fleet.initial]
        if initial and given and given.years.first == years.first:
            raise initial[0].error("the first year's numbers are given. Remove this key.", "initial")
        if given and not years._replace(last=years.last + 1).covers(given.years):
            raise given.error(f"numbers can be given for {years.first} to {years.last + 1}.", "years")
        if given and given.years.first == years.first and self.history.initial_recruits is not None:
            raise self.history.error(
                "the first year's numbers are given. Remove this key.", "initial_recruits"
            )
        if self.history.recruits is not None and self.recruitment.deviations is not None:
            raise self.history.error("give these or 'recruitment.deviations', not both.", "recruits")
        start = self.recruitment.random_from
        if start is not None and not years.first < start <= years.last + 1:
            raise self.recruitment.error(
                f"give a year from {years.first + 1} to {years.last + 1}.", "random_from"
            )
        if (pool := self.recruitment.resample) is not None:
            known = years._replace(last=start - 1) if start else years
            if not start and given and given.years.last > years.last:
                known = known._replace(last=years.last + 1)
            if not known.covers(pool):
                raise self.recruitment.error(
                    f"recruits are known for {known}. Choose among those.", "resample"
                )
            estimated = self.recruitment.deviations is not None or self.history.recruits is not None
            if not estimated and (given is None or not given.years.covers(pool)):
                raise self.recruitment.error(
                    "the history has no estimates of these years' recruits. Give 'deviations', or "
                    "'history.recruits' or 'history.numbers'.",
                    "resample",
                )
