"""The joint negative log likelihood of a state-space assessment, slowly and plainly, sharing no code with `mse`.

It is written from the published equations, with loops and dense covariance matrices. The parameters are the true
values of a simulated `Case`, and the data are its tables.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import stats

from validation.state_space.simulate_case import Case, span


@dataclass
class States:
    log_numbers: np.ndarray  # (year, age)
    log_f: dict[str, np.ndarray]  # by fleet, (year, group of ages)
    x50_errors: dict[str, np.ndarray]  # by fleet, (year,)
    year_effects: dict[str, np.ndarray]  # by survey, (year, group of ages)


def normal(errors: dict[tuple[int, int], float], sd, correlation) -> float:
    """The log density of errors by (year, age), with functions of those places for their SDs and correlations."""
    covariance = [[sd(*i) * sd(*j) * correlation(i, j) for j in errors] for i in errors]
    return stats.multivariate_normal.logpdf(list(errors.values()), cov=covariance)


def ar1(process: dict):
    by_year, by_age = process.get("autocorrelation", 0), process.get("age_correlation", 0)
    return lambda i, j: by_year ** abs(i[0] - j[0]) * by_age ** abs(i[1] - j[1])


def rising(age: int, x50: float, step: float) -> float:
    return 1 / (1 + np.exp(-np.log(19) * (age - x50) / step))


class Likelihood:
    def __init__(self, case: Case, states: States):
        self.case, self.states = case, states
        self.years, self.ages = range(len(case.years)), range(len(case.ages))
        self.numbers = np.exp(states.log_numbers)
        self.f = {name: self.fishing_mortality(name) for name in case.keys["fleets"]}
        self.z = self.natural_mortality() + sum(self.f.values())

    def selectivity(self, name: str) -> np.ndarray:
        [(form, written)] = self.case.gears[name].get("selectivity", {"at_age": 1}).items()
        if form == "same_as":
            return self.selectivity(written)
        if form == "at_age":
            return self.case.value(written)
        curve = {key: self.case.value(value)[:, 0] for key, value in written.items()}
        values = np.zeros(self.numbers.shape)
        for y, (a, age) in product(self.years, enumerate(self.case.ages)):
            x50 = curve["x50"][y] * (np.exp(self.states.x50_errors[name][y]) if "x50_sd" in curve else 1)
            values[y, a] = rising(age, x50, curve["step"][y])
            if form == "logistic":
                values[y, a] /= rising(self.case.ages[-1], x50, curve["step"][y])
            else:
                values[y, a] *= rising(age, curve["x50_down"][y], -curve["step_down"][y])
        return values

    def fishing_mortality(self, name: str) -> np.ndarray:
        f = np.zeros(self.numbers.shape)
        for state, ages in enumerate(self.case.groups(self.case.gears[name]["f"].get("ages"))):
            for y, a in product(self.years, ages):
                f[y, a] = np.exp(self.states.log_f[name][y, state])
        return f * self.selectivity(name)

    def natural_mortality(self) -> np.ndarray:
        m = self.case.value(self.case.keys["natural_mortality"])
        for covariate in self.case.keys.get("mortality_covariates", {}).values():
            index, effect = self.case.value(covariate["history"])[:, 0], self.case.value(covariate["effect"])
            first, last = covariate["standardise"]
            usual = [x for year, x in zip(self.case.years, index, strict=True) if first <= year <= last]
            for y, a in product(self.years, self.ages):
                m[y, a] *= np.exp(effect[y, a] * (index[y] - np.mean(usual)) / stats.tstd(usual))
        return m

    def of_f(self, name: str) -> float:
        f, log_f = self.case.gears[name]["f"], self.states.log_f[name]
        if f["process"] == "by_year":
            return 0
        youngest = [ages[0] for ages in self.case.groups(f.get("ages"))]
        sd = self.case.value(f["sd"])[:, youngest]
        starts = [0, *(year - self.case.years[0] for year in f.get("breaks", []))]
        apart = span(f["uncorrelated_ages"]) if "uncorrelated_ages" in f else []

        def correlation(i, j):
            broken = any((i[0] < start) != (j[0] < start) for start in starts)
            alone = i[1] != j[1] and any(self.case.ages[youngest[state]] in apart for state in (i[1], j[1]))
            return 0 if broken or alone else ar1(f)(i, j)

        places = product(self.years, range(len(youngest)))
        if f["process"] == "random_walk":
            errors = {(y, j): log_f[y, j] - log_f[y - 1, j] for y, j in places if y not in starts}
        else:
            mean = self.case.value(f["mean"])[:, youngest]
            errors = {(y, j): log_f[y, j] - np.log(mean[y, j]) for y, j in places}
        return normal(errors, lambda y, j: sd[y, j], correlation)

    def expected_numbers(self, y: int, a: int) -> float:
        if a == 0:
            recruitment = self.case.keys["recruitment"]
            return recruitment["mean"] if recruitment["curve"] == "mean" else self.numbers[y - 1, 0]
        sources = [a - 1, a] if a == self.ages[-1] else [a - 1]
        return sum(self.numbers[y - 1, b] * np.exp(-self.z[y - 1, b]) for b in sources)

    def of_numbers(self, process: dict, ages: range) -> float:
        sd = self.case.value(process["sd"])
        mean = -(sd**2) / 2 * process.get("bias_correction", False)
        errors = {
            (y, a): np.log(self.numbers[y, a] / self.expected_numbers(y, a)) - mean[y, a]
            for y, a in product(self.years[1:], ages)
        }
        return normal(errors, lambda y, a: sd[y, a], ar1(process))

    def of_year_effects(self, name: str) -> float:
        process, effects = self.case.gears[name]["year_effects"], self.states.year_effects[name]
        errors = {(y, j): effects[y, j] for y, j in product(self.years, range(effects.shape[1]))}
        return normal(errors, lambda y, j: process["sd"], ar1(process))

    def predicted(self, name: str) -> np.ndarray:
        """Numbers by year and age."""
        if name in self.f:
            return self.f[name] / self.z * (1 - np.exp(-self.z)) * self.numbers
        survey = self.case.gears[name]
        index = self.case.value(survey["q"]) * self.selectivity(name) * self.numbers
        index *= np.exp(-self.case.value(survey["timing"]) * self.z)
        if "year_effects" in survey:
            for j, ages in enumerate(self.case.groups(survey["year_effects"]["ages"])):
                for y, a in product(self.years, ages):
                    index[y, a] *= np.exp(self.states.year_effects[name][y, j])
        return index

    def of_at_age(self, gear: dict, y: int, observed: dict, predicted: np.ndarray) -> float:
        data, density = gear["at_age"], 0
        sd, limit = (self.case.value(data.get(key, np.nan))[y] for key in ("sd", "detection_limit"))
        for age, value in observed.items():
            a = age - self.case.ages[0]
            expected = (
                predicted[a:].sum() if data.get("plus_group") and age == max(observed) else predicted[a]
            )
            if value > 0:
                density += stats.norm.logpdf(np.log(value), np.log(expected), sd[a])
            else:
                density += stats.norm.logcdf(np.log(limit[a]), np.log(expected), sd[a])
        return density

    def of_total(self, gear: dict, y: int, observed: dict, predicted: np.ndarray) -> float:
        data = gear["total"]
        expected = np.log(predicted @ self.case.value(gear.get("weight", self.case.keys["weight"]))[y])
        if "bounds" in data:
            lower, upper = (
                (np.log(observed[key]) - expected) / data.get("sd", 0.02) for key in data["bounds"]
            )
            # The density of a truncated normal is that of the normal, over the probability between the bounds.
            return stats.norm.logpdf(lower) - stats.truncnorm.logpdf(lower, lower, upper)
        sd = np.sqrt(np.log(1 + observed[data["cv_column"]] ** 2)) if "cv_column" in data else data["sd"]
        mean = expected - sd**2 / 2 if data.get("bias_correction") else expected
        return stats.norm.logpdf(np.log(observed[data["column"]]), mean, sd)

    def of_composition(self, gear: dict, y: int, observed: dict, predicted: np.ndarray) -> float:
        data, seen = gear["composition"], np.array(list(observed.values()))
        if data["likelihood"] == "dirichlet":
            pooled = {a: 0 for a in self.ages if seen[a] > 0}
            for a in self.ages:
                pooled[min((b for b in pooled if b >= a), default=max(pooled))] += (
                    predicted[a] / predicted.sum()
                )
            parameters = data["concentration"] * np.array(list(pooled.values()))
            return stats.dirichlet.logpdf(seen[seen > 0] / seen.sum(), parameters)
        sd = self.case.value(data["sd"])
        errors = {
            (y, a): np.log(seen[a] / seen[a + 1 :].sum()) - np.log(predicted[a] / predicted[a + 1 :].sum())
            for a in self.ages[:-1]
        }
        return normal(errors, lambda y, a: sd[y, a], ar1(data))


def joint(case: Case, tables: dict, states: States) -> float:
    parts = Likelihood(case, states)
    density = parts.of_numbers(case.keys["recruitment"], parts.ages[:1])
    density += parts.of_numbers(case.keys["survival"], parts.ages[1:])
    density += sum(parts.of_f(name) for name in case.keys["fleets"])
    for name, errors in states.x50_errors.items():
        density += stats.norm.logpdf(errors, 0, case.gears[name]["selectivity"]["logistic"]["x50_sd"]).sum()
    density += sum(parts.of_year_effects(name) for name in states.year_effects)
    of_data = {"at_age": parts.of_at_age, "total": parts.of_total, "composition": parts.of_composition}
    for (name, kind), table in tables.items():
        predicted = parts.predicted(name)
        for year, observed in table.to_dict("index").items():
            y = year - case.years[0]
            density += of_data[kind](case.gears[name], y, observed, predicted[y])
    return -density
