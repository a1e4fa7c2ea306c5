"""Turns each part of a fit file into its part of the model, and declares the parameters on the way."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.assessment.state_space import sources
from mse.assessment.state_space.model import (
    Errors,
    Fleet,
    GroupStates,
    Logistic,
    Model,
    Recruitment,
    Selectivity,
    Survey,
    neighbours,
)
from mse.assessment.state_space.parameters import (
    CORRELATION,
    DISTANCE,
    HELD,
    LOG,
    PROPORTION,
    SD,
    FixedEffects,
    Link,
    Parameter,
    age_groups,
    linear,
)
from mse.core.arrays import Flags, Floats
from mse.core.errors import unknown
from mse.core.inputs import warn
from mse.core.spec import Spec
from mse.fitting.state_space import spec as specs
from mse.fitting.state_space.data import ByAge, ByYear, read_like, read_tables, warn_of_zeros, years_of
from mse.models.quantities import Axes, Bounds, Evaluator
from mse.models.quantities import evaluator as ranges
from mse.models.spec import require_in_history
from mse.readers.notation.units import WantedUnit

_AGE, _YEAR, _BOTH = ("age",), ("year",), ("year", "age")
_BOUND_SD = 0.02  # of DFO Research Document 2022/022, equation 33


def _held(value: float) -> Parameter:
    return Parameter(LOG, np.full((1, 1), HELD), np.full((1, 1), float(value)))


class Builder:
    def __init__(self, spec: specs.StateSpaceSpec) -> None:
        self.spec, self.years, self.ages = spec, spec.years.values, spec.ages.values
        self.shape = (len(self.years), len(self.ages))
        self.effects = FixedEffects(self.years, self.ages)
        self.columns = len(self.ages)
        self.sources: list[sources.Source] = []
        self.data: sources.Data = {}
        self.selectivities: dict[str, Selectivity] = {}
        axes = Axes(1, self.years, ("all",), self.ages)
        self._evaluator = Evaluator(axes, {}, checking=True, units=spec.units.by_key())
        self.weight = self.known(spec, "weight")
        self._evaluator = replace(self._evaluator, variables={"weight": self.weight[None, :, None]})
        self.maturity = self.known(spec, "maturity", ranges.PROPORTION)

    def known(
        self, owner: Spec, key: str, bounds: Bounds = ranges.NON_NEGATIVE, by: tuple[str, ...] = _BOTH
    ) -> Floats:
        if isinstance(written := getattr(owner, key), str):
            raise owner.error(
                f"this is known, not estimated. Give a number, a list by age or {{table: FILE}}, not '{written}'.",
                key,
            )
        return np.broadcast_to(self._evaluator.get(owner, key, bounds, by=by)[0, :, 0], self.shape).astype(
            float
        )

    def known_or(
        self, owner: Spec, key: str, otherwise: Floats, bounds: Bounds = ranges.NON_NEGATIVE
    ) -> Floats:
        return otherwise if getattr(owner, key) is None else self.known(owner, key, bounds)

    def parameter(
        self, name: str, owner: Spec, key: str, link: Link, start: float, default: Any = None, **where: Any
    ) -> Parameter:
        written = default if (given := getattr(owner, key, None)) is None else given
        return self.effects.declare(f"{name}.{key}", written, owner.place(key), link, start, **where)

    def model(self) -> Model:
        spec, first = self.spec, self.ages[0]
        recruitment = self._recruitment(spec.recruitment)
        older = np.eye(len(self.ages), dtype=bool)[1:]
        survival = self._errors("survival", spec.survival, older, 0.2, coupled=spec.recruitment.coupled)
        first_numbers = None
        if spec.first_numbers == "fixed":
            place = spec.place("first_numbers")
            first_numbers = self.effects.declare("first_numbers", "by_age", place, LOG, 1.0, by=_AGE)
        covariates = [self._covariate(name, each) for name, each in spec.mortality_covariates.items()]
        fleets = [self._fleet(name, each) for name, each in spec.fleets.items()]
        surveys = [self._survey(name, each) for name, each in spec.surveys.items()]
        spawning_time = self.known(spec, "spawning_time", ranges.PROPORTION)
        return Model(
            years=self.years,
            ages=self.ages,
            f_ages=slice(spec.f_ages.first - first, spec.f_ages.last + 1 - first),
            natural_mortality=self.known(spec, "natural_mortality", ranges.POSITIVE),
            covariates=covariates,
            weight=self.weight,
            maturity=self.maturity,
            spawning_time=spawning_time,
            spawning_time_fishing=self.known_or(
                spec, "spawning_time_fishing", spawning_time, ranges.PROPORTION
            ),
            recruitment=recruitment,
            survival=survival,
            first_numbers=first_numbers,
            fleets=fleets,
            surveys=surveys,
            sources=self.sources,
            fixed_effects=self.effects.each,
            states_a_year=self.columns,
        )

    def _errors(
        self, name: str, owner: Spec, members: Flags, sd: float, *, yearly: bool = True, coupled: bool = False
    ) -> Errors:
        """Of groups of ages, each of which has the SD of its youngest. A key that `owner` lacks is 0."""
        youngest = members.argmax(axis=1)
        needed = np.isin(np.arange(len(self.ages)), youngest)
        if len(members) + coupled == 1 and getattr(owner, "age_correlation", 0) != 0:
            raise owner.error("there is only one group of ages to correlate. Remove this.", "age_correlation")
        return Errors(
            sd=self.parameter(name, owner, "sd", SD, sd, by=_AGE, needed=needed).at_ages(youngest),
            autocorrelation=self.parameter(name, owner, "autocorrelation", CORRELATION, 0.3, 0)
            if yearly
            else _held(0),
            age_correlation=self.parameter(name, owner, "age_correlation", CORRELATION, 0.5, 0),
            neighbours=neighbours(len(members)),
            bias_correction=getattr(owner, "bias_correction", False),
        )

    def _states(self, members: Flags, errors: Errors) -> GroupStates:
        self.columns += len(members)
        return GroupStates(
            columns=slice(self.columns - len(members), self.columns), members=members, errors=errors
        )

    def _members(self, owner: specs.FishingSpec | specs.YearEffectsSpec, otherwise: Flags) -> Flags:
        if owner.ages is None:
            return otherwise
        groups = sorted(group for group, _ in age_groups(owner.ages, owner.place("ages"), self.ages))
        return np.array([np.isin(self.ages, group.values) for group in groups])

    def _recruitment(self, spec: specs.RecruitmentSpec) -> Recruitment:
        def parameter(key: str) -> Parameter:
            return self.parameter("recruitment", spec, key, LOG, 1.0)

        alpha = beta = _held(1)
        if spec.curve == "mean":
            alpha = parameter("mean")
        elif spec.curve != "random_walk":
            alpha, beta = parameter("alpha"), parameter("beta")
        errors = self._errors("recruitment", spec, np.eye(len(self.ages), dtype=bool)[:1], 0.6)
        return Recruitment(curve=spec.curve, alpha=alpha, beta=beta, errors=errors, coupled=spec.coupled)

    def _covariate(self, name: str, spec: specs.CovariateSpec) -> tuple[Floats, Parameter]:
        values = self.known(spec, "history", ranges.ANY, by=_YEAR)[:, :1]
        require_in_history(spec.standardise, self.spec.years, spec, "standardise")
        base = values[np.isin(self.years, spec.standardise.values)] if spec.standardise else values
        if not np.ptp(base) > 0:
            raise spec.error("this does not vary over the years, so it can have no effect.", "history")
        if spec.standardise:
            values = (values - base.mean()) / base.std(ddof=1)
        link = linear(1 / np.sqrt(np.mean(values**2)))
        return values, self.parameter(name, spec, "effect", link, 0.0, by=_AGE)

    def _selectivity(self, name: str, gear: specs.GearSpec) -> Selectivity:
        spec, label = gear.selectivity, f"{name}.selectivity"
        curve: Selectivity = _held(1)
        if spec and spec.same_as:
            if spec.same_as not in self.selectivities:
                raise unknown(
                    "earlier fleet or survey", spec.same_as, self.selectivities, spec.place("same_as")
                )
            curve = self.selectivities[spec.same_as]
        elif spec and (shape := spec.logistic or spec.double_logistic):
            x50, step, errors, falling = (
                self._curve(label, shape, "x50", 2.0),
                self._curve(label, shape, "step", 2.0),
                None,
                None,
            )
            if shape.x50_sd is not None:
                sd, none = self.parameter(label, shape, "x50_sd", SD, 0.1), _held(0)
                process = Errors(sd=sd, autocorrelation=none, age_correlation=none, neighbours=neighbours(1))
                errors = self._states(np.ones((1, len(self.ages)), bool), process)
            if spec.double_logistic:
                falling = (
                    self._curve(label, shape, "x50_down", self.ages[-1]),
                    self._curve(label, shape, "step_down", 4.0),
                )
            curve = Logistic(x50=x50, step=step, x50_errors=errors, falling=falling)
        elif spec:
            curve = self.parameter(label, spec, "at_age", PROPORTION, 0.5, by=_BOTH)
        self.selectivities[name] = curve
        return curve

    def _curve(self, name: str, spec: specs.LogisticSpec, key: str, start: float) -> Parameter:
        return self.parameter(name, spec, key, LOG, start, by=_YEAR)

    def _fleet(self, name: str, spec: specs.FleetSpec) -> Fleet:
        f, label = spec.f, f"{name}.f"
        tables = read_tables(name, spec, self.years, self.ages, self._unit(spec, "catch"))
        if spec.at_age:
            spec.at_age.refuse("to a catch", "plus_group")
        if tables.total and (zeros := tables.total.columns["value"] == 0).any():
            raise spec.error(
                f"the catch of {name} is zero in {years_of(zeros, self.years)}, which has no log. Give a small catch, "
                "or leave the year empty if the catch is unknown.",
                "total",
            )
        for position, year in enumerate(f.breaks):
            if year not in self.years[1:]:
                raise f.error(f"give years from {self.years[1]} to {self.years[-1]}.", "breaks", position)
        level, states = _held(1), None
        if f.process == "by_year":
            level = self.effects.declare(label, "by_year", spec.place("f"), LOG, 0.3, by=_YEAR)
        else:
            states = self._fishing_states(label, f)
            self._require_fished(spec, states.members.any(axis=0), tables.by_age)
            if f.process == "autoregressive":
                youngest = states.members.argmax(axis=1)
                needed = np.isin(np.arange(len(self.ages)), youngest)
                level = self.parameter(label, f, "mean", LOG, 0.3, by=_BOTH, needed=needed)
                level = level.at_ages(youngest[states.members.argmax(axis=0)])
        selectivity = self._selectivity(name, spec)
        needed = tables.has_data(len(self.ages))
        scale = self.parameter(name, spec, "catch_scale", LOG, 1.0, by=_BOTH, needed=needed)
        self._add_sources(name, spec, *tables)
        starts = np.isin(self.years, [self.years[0], *f.breaks])
        return Fleet(
            name=name, process=f.process, level=level, states=states, starts=starts, selectivity=selectivity,
            catch_scale=scale,
        )  # fmt: skip

    def _fishing_states(self, name: str, spec: specs.FishingSpec) -> GroupStates:
        members, apart = self._members(spec, np.eye(len(self.ages), dtype=bool)), 0
        errors = self._errors(name, spec, members, 0.2, yearly=spec.process == "autoregressive")
        if young := spec.uncorrelated_ages:
            own = np.isin(self.ages, young.values)
            apart = int(members[:, own].any(axis=1).sum())
            if not apart or (members[:apart].any(axis=0) != own).any():
                raise spec.error(
                    "give the ages of the first one or more groups of 'ages'.", "uncorrelated_ages"
                )
        linked = neighbours(len(members), constant=spec.correlation_form == "constant", apart=apart)
        return self._states(members, replace(errors, neighbours=linked))

    def _require_fished(self, spec: specs.FleetSpec, fished: Flags, table: ByAge | None) -> None:
        if table and (caught := (table.values > 0).any(axis=0) & ~fished[table.ages]).any():
            age = self.ages[table.ages][int(caught.argmax())]
            raise spec.f.error(
                f"age {age} is caught, but is in no group and so has no F. Add it. A range of ages is written as 2-6.",
                "ages",
            )

    def _survey(self, name: str, spec: specs.SurveySpec) -> Survey:
        tables = read_tables(name, spec, self.years, self.ages, self._unit(spec, "index"))
        needed = tables.has_data(len(self.ages))
        default = "by_age" if spec.at_age and not spec.selectivity else specs.ESTIMATE
        q = self.parameter(
            name, spec, "q", LOG, 1.0, default if spec.at_age or spec.total else 1, by=_BOTH, needed=needed
        )
        if spec.at_age and spec.at_age.plus_group and tables.by_age:
            q = q.at_ages(np.minimum(np.arange(len(self.ages)), tables.by_age.ages.stop - 1))
        selectivity, effects = self._selectivity(name, spec), None
        if spec.year_effects:
            members = self._members(spec.year_effects, np.ones((1, len(self.ages)), bool))
            effects = self._states(
                members, self._errors(f"{name}.year_effects", spec.year_effects, members, 0.2)
            )
        self._add_sources(name, spec, *tables)
        return Survey(
            name=name, timing=self.known(spec, "timing", ranges.PROPORTION, by=_YEAR), q=q, selectivity=selectivity,
            year_effects=effects, measures_ssb=bool(spec.total and spec.total.measures == "ssb"),
        )  # fmt: skip

    def _unit(self, gear: specs.GearSpec, kind: Any) -> WantedUnit:
        if gear.total and gear.total.measures == "numbers":
            return WantedUnit("thousands", "numbers", converts=False)
        return WantedUnit(self.spec.units.biomass, kind, converts=kind == "catch")

    def _add_sources(
        self, name: str, spec: specs.GearSpec, by_age: ByAge | None, total: ByYear | None
    ) -> None:
        found = []
        if spec.total and total:
            found.append(self._total(name, spec, spec.total, total))
        if spec.at_age and by_age:
            found.append(self._at_age(name, spec.at_age, by_age))
        if spec.composition and by_age:
            found.append(self._composition(name, spec.composition, by_age))
        for source, data in found:
            self.sources.append(source)
            self.data[source.name] = data

    def _noise(
        self, name: str, spec: specs.AtAgeSpec | specs.CompositionSpec, ages: slice, needed: Flags, sd: float
    ) -> dict[str, Any]:
        """The SD and the correlation of data that have a column for each of `ages`."""
        cells, gaps = np.zeros(self.shape, bool), np.zeros(len(self.ages), bool)
        cells[:, ages], gaps[ages.start : ages.stop - 1] = needed, True
        written = spec.sd if needed.any() or "sd" in spec.model_fields_set else 1
        parameter = self.effects.declare(
            f"{name}.sd", written, spec.place("sd"), SD, sd, by=_BOTH, needed=cells
        )
        noise = {"sd": parameter.at_ages(ages)}
        if spec.age_correlation != 0:
            rho = self.parameter(name, spec, "age_correlation", DISTANCE, 0.4, by=_AGE, needed=gaps)
            noise["age_correlation"] = rho.at_ages(ages)
        return noise

    def _at_age(
        self, gear: str, spec: specs.AtAgeSpec, table: ByAge
    ) -> tuple[sources.Source, sources.Observed]:
        name, values, limit = f"{gear}.at_age", table.values, None
        weights: dict[str, Any] = {"sd_factor": np.ones(values.shape)}
        if spec.precision:
            weights["sd_factor"] = (
                np.nan_to_num(read_like(spec.precision, table, self.years, self.ages), nan=1.0) ** -0.5
            )
        if spec.variance:
            variance = read_like(spec.variance, table, self.years, self.ages)
            weights = {"sd_factor": 1.0 * np.isnan(variance), "known_sd": np.sqrt(np.nan_to_num(variance))}
        if spec.detection_limit is None:
            warn_of_zeros(gear, spec, values, self.years, " To use zeros, give a 'detection_limit'.")
        else:
            limit = self.known(spec, "detection_limit", ranges.POSITIVE)[:, table.ages]
            weights["censored"], values = values == 0, np.where(values == 0, limit, values)
        data = sources.observed(np.log(np.where(values > 0, values, np.nan)), table.last_row, **weights)
        noise = self._noise(name, spec, table.ages, data.used & (data.sd_factor > 0), 0.4)
        own = {"plus_group": spec.plus_group, "detection_limit": limit}
        return sources.AtAge(name=name, gear=gear, ages=table.ages, **own, **noise), data

    def _total(
        self, gear: str, owner: specs.GearSpec, spec: specs.TotalSpec, table: ByYear
    ) -> tuple[sources.Source, sources.Observed]:
        name, columns, known = f"{gear}.total", table.columns, {}
        warn_of_zeros(gear, spec, columns["value"], self.years)
        seen = columns["value"] > 0
        usable = {key: np.where(seen, values, 1.0) for key, values in columns.items()}
        default: Any = _BOUND_SD if spec.bounds else specs.ESTIMATE
        if spec.sd_column or spec.cv_column:
            sd = usable["sd_column"] if spec.sd_column else np.sqrt(np.log1p(usable["cv_column"] ** 2))
            known, default = {"sd_factor": 0.0, "known_sd": sd}, 1
        if spec.bounds:
            known["detail"] = np.log([usable["lower"], usable["upper"]])
        weight = {"numbers": np.ones(self.shape), "ssb": self.weight * self.maturity}.get(spec.measures)
        source = (sources.BoundedTotal if spec.bounds else sources.Total)(
            name=name, gear=gear, ages=slice(0, len(self.ages)), measures=spec.measures,
            weight=self.known_or(owner, "weight", self.weight) if weight is None else weight,
            sd=self.parameter(name, spec, "sd", SD, 0.3, default, by=_YEAR, needed=seen),
            bias_correction=spec.bias_correction,
        )  # fmt: skip
        return source, sources.observed(
            np.where(seen, np.log(usable["value"]), np.nan), table.last_row, **known
        )

    def _composition(
        self, gear: str, spec: specs.CompositionSpec, table: ByAge
    ) -> tuple[sources.Source, sources.Observed]:
        name, ages = f"{gear}.composition", table.ages
        values = np.where((table.values > 0).any(axis=1, keepdims=True), table.values, np.nan)
        if ages.stop - ages.start < 2:
            raise spec.error("a composition needs at least two ages.", "ages")
        if (partial := np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True)).any():
            raise spec.error(
                f"{spec.file.name} lacks some ages in {years_of(partial, self.years)}. Write 0 where none were seen, "
                "or leave the whole year empty.",
                "file",
            )
        common: dict[str, Any] = {"name": name, "gear": gear, "ages": ages}
        younger, sampled = slice(ages.start, ages.stop - 1), ~np.isnan(values[:, :-1])
        if spec.likelihood == "continuation_ratio":
            ratios = sources.ContinuationRatios(**common, **self._noise(name, spec, younger, sampled, 0.4))
            return ratios, ratios.observe(values, table.last_row)
        common["pools_zeros"] = spec.zeros == "pool"
        size = self.known(spec, "sample_size", by=_YEAR)[:, :1]
        if (lacking := sampled[:, :1] & (size == 0)).any():
            raise spec.error(
                f"this is 0 in {years_of(lacking, self.years)}, which have data. Correct it.", "sample_size"
            )
        source: sources.Proportions
        if spec.likelihood == "dirichlet":
            phi = self.parameter(name, spec, "concentration", LOG, 20.0, by=_YEAR, needed=sampled[:, :1])
            source = sources.Dirichlet(**common, sd=phi)
        else:
            noise = self._noise(name, spec, younger, sampled, 0.6 * np.sqrt(size[sampled[:, 0]].mean()))
            # The oldest age has no log ratio, but its column needs a value.
            columns = np.minimum(np.arange(ages.stop - ages.start), ages.stop - ages.start - 2)
            source = sources.LogisticNormal(
                **common, **{key: each.at_ages(columns) for key, each in noise.items()}
            )
        if (single := (values > 0).sum(axis=1, keepdims=True) == 1).any():
            warn(
                f"{gear} has only one age in {years_of(single, self.years)}, so that is left out.",
                spec.place(),
            )
        return source, source.observe(values, table.last_row, np.where(size > 0, size, 1.0))

    def catch_split(self, spec: specs.FleetSpec) -> dict[str, Floats]:
        caught = self.known_or(spec, "weight", self.weight)
        landed = self.known(spec, "landed_fraction", ranges.PROPORTION)
        landings, discards = (
            self.known_or(spec, key, caught) for key in ("landings_weight", "discard_weight")
        )
        return {"landed_fraction": landed, "landings_weight": landings, "discard_weight": discards}
