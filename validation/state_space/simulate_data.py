"""A true stock's data, drawn from the likelihoods that its fit file states, and written where that file reads them."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from validation.state_space.simulate_case import Case, span
from validation.state_space.simulate_stock import Stock, ar1_correlation, correlated

NOTE = "# SIMULATED data, not observations. `python -m validation.state_space.examples` writes them.\n"
RAREST = 0.2  # an age whose Dirichlet parameter is below this is a zero

Tables = dict[tuple[str, str], pd.DataFrame]  # by fleet or survey and kind of data, with a row for each year


def available(case: Case, stock: Stock, name: str, random) -> np.ndarray:
    """The numbers that a fleet catches, or that a survey would count if it had no error but its year effects."""
    if name in stock.catch:
        return stock.catch[name]
    survey = case.gears[name]
    alive = stock.numbers * np.exp(-case.value(survey.get("timing", 0)) * stock.total_mortality)
    index = case.value(survey["q"]) * stock.selectivity[name] * alive
    if effects := survey.get("year_effects"):
        groups = case.groups(effects["ages"])
        between_ages = ar1_correlation(len(groups), effects.get("age_correlation", 0))
        errors = effects["sd"] * correlated(random, np.eye(len(case.years)), between_ages)
        for ages, error in zip(groups, errors.T, strict=True):
            index[:, ages] *= np.exp(error)[:, None]
    return index


def ages_of(case: Case, data: dict) -> np.ndarray:
    first, last = data.get("ages", case.keys["ages"])
    return np.arange(first, last + 1) - case.ages[0]


def errors_at_age(case: Case, data: dict, ages: np.ndarray, random) -> np.ndarray:
    between_ages = ar1_correlation(len(ages), data.get("age_correlation", 0))
    return case.value(data["sd"])[:, ages] * correlated(random, np.eye(len(case.years)), between_ages)


def at_age(case: Case, gear: dict, numbers: np.ndarray, random) -> pd.DataFrame:
    data = gear["at_age"]
    ages = ages_of(case, data)
    expected = numbers[:, ages]
    if data.get("plus_group"):
        expected[:, -1] = numbers[:, ages[-1] :].sum(axis=1)
    observed = expected * np.exp(errors_at_age(case, data, ages, random))
    observed[observed < case.value(data.get("detection_limit", 0))[:, ages]] = 0
    return pd.DataFrame(observed, columns=case.ages[ages])


def total(case: Case, gear: dict, numbers: np.ndarray, random) -> pd.DataFrame:
    data, size = gear["total"], len(case.years)
    expected = (numbers * case.value(gear.get("weight", case.keys["weight"]))).sum(axis=1)
    if "bounds" in data:
        # The censored likelihood is exact if the log catch, blurred by `sd`, is uniform between the log bounds.
        width = case.value(data["width"])[:, 0]
        lower = expected * np.exp(random.normal(0, data.get("sd", 0.02), size)) / width ** random.random(size)
        return pd.DataFrame(dict(zip(data["bounds"], (lower, lower * width), strict=True)))
    known = {}
    if "cv_column" in data:
        cv = case.value(data["cv"])[:, 0] * np.exp(random.normal(0, data.get("cv_spread", 0), size))
        known[data["cv_column"]] = cv.round(2)
        sd = np.sqrt(np.log(1 + cv.round(2) ** 2))
    else:
        sd = case.value(data["sd"])[:, 0]
    errors = random.normal(-(sd**2) / 2 * data.get("bias_correction", False), sd)
    return pd.DataFrame({data["column"]: expected * np.exp(errors), **known})


def dirichlet(parameters: np.ndarray, random) -> np.ndarray:
    """Rare ages are counted with the next older age that is not rare. Such sums are Dirichlet too."""
    common = np.flatnonzero(parameters >= RAREST)
    counted_with = common[np.searchsorted(common, np.arange(len(parameters))).clip(max=len(common) - 1)]
    return np.bincount(counted_with, random.dirichlet(parameters), len(parameters))


def composition(case: Case, gear: dict, numbers: np.ndarray, random) -> pd.DataFrame:
    data = gear["composition"]
    ages = ages_of(case, data)
    numbers = numbers[:, ages]
    caught = numbers.sum(axis=1, keepdims=True)
    if data["likelihood"] == "dirichlet":
        shares = [dirichlet(data["concentration"] * year, random) for year in numbers / caught]
        return pd.DataFrame(shares, columns=case.ages[ages])
    older = numbers[:, :0:-1].cumsum(axis=1)[:, ::-1]
    odds = numbers[:, :-1] / older * np.exp(errors_at_age(case, data, ages[:-1], random))
    left = caught / (1 + odds).cumprod(axis=1)  # the fish older than each age
    return pd.DataFrame(np.column_stack([odds * left, left[:, -1]]), columns=case.ages[ages])


def draw_tables(case: Case, stock: Stock, random: np.random.Generator) -> Tables:
    tables = {}
    for name, gear in case.gears.items():
        numbers = available(case, stock, name, random)
        for kind, draw in {"at_age": at_age, "total": total, "composition": composition}.items():
            if kind in gear:
                table = draw(case, gear, numbers, random).set_index(pd.Index(case.years, name="year"))
                years = [year for each in gear[kind].get("years", case.years) for year in span(each)]
                tables[name, kind] = table.loc[years].map(lambda value: float(f"{value:.4g}"))
    return tables


def write_tables(case: Case, tables: Tables, folder: Path) -> None:
    """Tables that share a file are told apart by the column that their `where` names."""
    files = defaultdict(list)
    for (name, kind), table in tables.items():
        data = case.gears[name][kind]
        labels = data.get("where", {})
        files[data["file"]].append(table.assign(**labels)[[*labels, *table.columns]])
    for file, parts in files.items():
        text = pd.concat(parts).to_csv(float_format="%.7g", lineterminator="\n")
        (folder / file).write_text(NOTE + text, encoding="utf-8")
