"""A true stock, drawn from the processes that its fit file states. Arrays are (year, age) unless noted."""

from dataclasses import dataclass

import numpy as np

from validation.state_space.simulate_case import Case, logistic, span


@dataclass(frozen=True)
class Stock:
    numbers: np.ndarray
    total_mortality: np.ndarray
    log_f: dict[str, np.ndarray]  # of each fleet, (year, group of ages)
    x50_errors: dict[str, np.ndarray]  # of each fleet or survey that has them, (year,)
    selectivity: dict[str, np.ndarray]
    catch: dict[str, np.ndarray]  # in numbers
    history: dict[str, np.ndarray]  # ssb, f and recruits, (year,)


def ar1_correlation(size: int, rho: float) -> np.ndarray:
    return float(rho) ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def correlated(random, between_years: np.ndarray, between_ages: np.ndarray) -> np.ndarray:
    """Errors with an SD of 1, whose correlation is the product of the two."""
    independent = random.standard_normal((len(between_years), len(between_ages)))
    return np.linalg.cholesky(between_years) @ independent @ np.linalg.cholesky(between_ages).T


def draw_log_f(case: Case, f: dict, random) -> np.ndarray:
    """Fixed effects may have any values, so a true F `by_year` is scattered about a `mean` too."""
    youngest = [group[0] for group in case.groups(f.get("ages"))]
    between_ages = ar1_correlation(len(youngest), f.get("age_correlation", 0))
    if "uncorrelated_ages" in f:
        apart = np.isin(case.ages[youngest], span(f["uncorrelated_ages"]))
        between_ages = np.where(apart | apart[:, None], np.eye(len(youngest)), between_ages)
    period = np.searchsorted(f.get("breaks", []), case.years, side="right")
    between_years = ar1_correlation(len(period), f.get("autocorrelation", 0)) * (period == period[:, None])
    errors = case.value(f["sd"])[:, youngest] * correlated(random, between_years, between_ages)
    if f["process"] != "random_walk":
        return np.log(case.value(f["mean"])[:, youngest]) + errors
    start = np.searchsorted(period, period)  # the first year of each year's period
    walk = errors.cumsum(axis=0)
    return np.log(case.value(f["start"])[start][:, youngest]) + walk - walk[start]


def selectivity_of(case: Case, name: str, x50_errors: dict[str, np.ndarray]) -> np.ndarray:
    match case.gears[name].get("selectivity", {"at_age": 1}):
        case {"same_as": other}:
            return selectivity_of(case, other, x50_errors)
        case {"at_age": values}:
            return case.value(values)
        case {"logistic": curve} | {"double_logistic": curve}:
            x50 = case.value(curve["x50"]) * np.exp(x50_errors.get(name, np.zeros(1)))[:, None]
            rising = logistic(case.ages, x50, case.value(curve["step"]))
            if "x50_down" not in curve:
                return rising / rising[:, -1:]
            return rising * (
                1 - logistic(case.ages, case.value(curve["x50_down"]), case.value(curve["step_down"]))
            )
    raise ValueError(f"{name}: the simulator lacks this selectivity")


def natural_mortality(case: Case) -> np.ndarray:
    mortality = case.value(case.keys["natural_mortality"])
    for covariate in case.keys.get("mortality_covariates", {}).values():
        history = case.value(covariate["history"])
        first, last = covariate["standardise"]
        usual = history[(case.years >= first) & (case.years <= last), 0]
        mortality *= np.exp(case.value(covariate["effect"]) * (history - usual.mean()) / usual.std(ddof=1))
    return mortality


def draw_errors(case: Case, process: dict, ages: slice, random) -> np.ndarray:
    """The errors in log numbers, from the second year on."""
    sd = case.value(process["sd"])[1:, ages]
    between_years = ar1_correlation(sd.shape[0], process.get("autocorrelation", 0))
    between_ages = ar1_correlation(sd.shape[1], process.get("age_correlation", 0))
    return (
        sd * correlated(random, between_years, between_ages)
        - process.get("bias_correction", False) * sd**2 / 2
    )


def draw_numbers(case: Case, total_mortality: np.ndarray, random) -> np.ndarray:
    recruitment = case.keys["recruitment"]
    recruitment_errors = draw_errors(case, recruitment, slice(1), random)
    survival_errors = draw_errors(case, case.keys["survival"], slice(1, None), random)
    numbers = case.value(case.keys["start"])
    for year, errors in enumerate(np.hstack([recruitment_errors, survival_errors])):
        survivors = numbers[year] * np.exp(-total_mortality[year])
        numbers[year + 1, 0] = recruitment["mean"] if recruitment["curve"] == "mean" else numbers[year, 0]
        numbers[year + 1, 1:] = survivors[:-1]
        numbers[year + 1, -1] += survivors[-1]
        numbers[year + 1] *= np.exp(errors)
    return numbers


def draw_stock(case: Case, random) -> Stock:
    """Of `random`, only `standard_normal(shape)` is used."""
    keys = case.keys
    x50_errors = {
        name: curve["x50_sd"] * random.standard_normal(case.years.shape)
        for name, gear in case.gears.items()
        if "x50_sd" in (curve := gear.get("selectivity", {}).get("logistic", {}))
    }
    selectivity = {name: selectivity_of(case, name, x50_errors) for name in case.gears}
    log_f, fishing = {}, {}
    for name, fleet in keys["fleets"].items():
        log_f[name] = draw_log_f(case, fleet["f"], random)
        fishing[name] = case.value(0)
        for state, ages in enumerate(case.groups(fleet["f"].get("ages"))):
            fishing[name][:, ages] = np.exp(log_f[name][:, [state]]) * selectivity[name][:, ages]
    all_fishing = sum(fishing.values())
    total = natural_mortality(case) + all_fishing
    numbers = draw_numbers(case, total, random)
    catch = {name: numbers * f / total * (1 - np.exp(-total)) for name, f in fishing.items()}
    spawners = numbers * np.exp(-keys.get("spawning_time", 0) * total) * case.value(keys["maturity"])
    youngest, oldest = keys["f_ages"]
    history = {
        "ssb": (spawners * case.value(keys["weight"])).sum(axis=1),
        "f": all_fishing[:, (case.ages >= youngest) & (case.ages <= oldest)].mean(axis=1),
        "recruits": numbers[:, 0],
    }
    return Stock(numbers, total, log_f, x50_errors, selectivity, catch, history)
