"""The surveys of an ICES survey file, on an assessment's years and ages."""

from pathlib import Path

import numpy as np

from mse.core.errors import option
from mse.importers.at_age.assessment import SurveyAtAge, SurveyTotal
from mse.readers.ices_surveys import read_ices_surveys


def read_surveys(
    path: Path, years: range, ages: range, warnings: list[str]
) -> list[SurveyAtAge | SurveyTotal]:
    found: list[SurveyAtAge | SurveyTotal] = []
    for survey in read_ices_surveys(path, option("surveys")):
        name, timing = survey.name, survey.timing
        by_year = np.full((len(years), len(survey.ages)), np.nan)
        for year in set(survey.years) & set(years):
            by_year[years.index(year)] = survey.values[survey.years.index(year)]
        if survey.ages[0] < 0 and len(survey.ages) == 1:
            warnings.append(
                f"The survey {name} has no ages, and is taken to be an index of SSB. If it is one of something "
                "else, change its 'measures'."
            )
            found.append(SurveyTotal(name=name, timing=timing, observed=by_year[:, 0], measures="ssb"))
            continue
        shared = [age for age in survey.ages if age in ages and survey.ages[0] >= 0]
        if 0 < len(shared) < len(survey.ages):
            warnings.append(
                f"Only ages {shared[0]}-{shared[-1]} of the survey {name} are used, as the assessment has no others."
            )
        observed = np.full((len(years), len(ages)), np.nan)
        for age in shared:
            observed[:, ages.index(age)] = by_year[:, survey.ages.index(age)]
        found.append(SurveyAtAge(name=name, timing=timing, observed=observed))
    return found
