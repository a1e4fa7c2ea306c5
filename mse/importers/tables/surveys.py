"""Surveys of numbers at age, as indices of biomass with the selectivity that the assessed numbers imply."""

from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import option
from mse.importers.model_files import ModelFiles, safe_names
from mse.importers.starter_scenario import ImportedIndex, write_indices
from mse.importers.tables.assessment import AssessmentTables
from mse.readers.ices_surveys import IcesSurvey, read_ices_surveys

_FEWEST = 3  # years


def write_surveys(files: ModelFiles, assessment: AssessmentTables, path: Path | None) -> list[ImportedIndex]:
    surveys = read_ices_surveys(path, option("surveys")) if path else []
    found = []
    for name, survey in zip(safe_names(each.name for each in surveys), surveys, strict=True):
        if usable := _index(name, survey, assessment, files.warnings):
            found.append(usable)
    write_indices(files, [index for index, _ in found])
    for index, selectivity in found:
        at_age = files.quantity(f"survey_{index.name}_selectivity", selectivity)
        files.put(("surveys", index.name, "selectivity"), at_age)
    return [index for index, _ in found]


def _index(
    name: str, survey: IcesSurvey, assessment: AssessmentTables, warnings: list[str]
) -> tuple[ImportedIndex, Floats] | None:
    ages = [age for age in survey.ages if age in assessment.ages]
    if survey.ages[0] < 0 or not ages:
        warnings.append(f"The survey {name} was left out: it has no numbers at the assessment's ages.")
        return None
    if len(ages) < len(survey.ages):
        warnings.append(
            f"Only ages {ages[0]}-{ages[-1]} of the survey {name} are used, as the assessment has no others."
        )
    columns = [assessment.ages.index(age) for age in ages]
    survey_columns = [survey.ages.index(age) for age in ages]
    seen = np.full((len(assessment.years), len(ages)), np.nan)
    for year in set(survey.years) & set(assessment.years):
        seen[assessment.years.index(year)] = survey.values[survey.years.index(year), survey_columns]
    weight, alive = assessment.weight[:, columns], assessment.alive(survey.timing, survey.timing)[:, columns]
    observed = (seen * weight).sum(axis=1)
    used = (observed > 0) & (alive > 0).all(axis=1)
    if used.sum() < _FEWEST:
        warnings.append(f"The survey {name} was left out: it has fewer than {_FEWEST} complete years.")
        return None
    # A mean of ratios, unlike one of their logs, allows a catch of zero.
    catchability = (seen[used] / alive[used]).mean(axis=0)
    selectivity = np.zeros(len(assessment.ages))
    selectivity[columns] = catchability / catchability.max()
    noise = np.log(observed[used] / (alive * weight * catchability).sum(axis=1)[used]).std(ddof=1)
    index = ImportedIndex(name, np.where(used, observed, np.nan), "biomass", survey.timing, float(noise))
    return index, selectivity
