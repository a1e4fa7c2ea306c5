"""An index whose definition the file gives only in part. Its fitted values show the rest."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Assessment, SurveyTotal

_EXACT, _CLOSE = 1e-4, 0.01  # log differences from the fitted values
_ENOUGH_FOR_SD = 10  # values


@dataclass(frozen=True)
class FittedIndex:
    """Arrays are by year of the assessment. A value that is not above zero is missing."""

    name: str
    observed: Floats
    fitted: Floats
    stated_sd: float  # of the log errors, as the source assumed it
    catchability: Floats | float = 1.0  # relative, as far as the source says how it changes


def identified(
    index: FittedIndex, candidates: Iterable[SurveyTotal], stock: Assessment, warnings: list[str]
) -> SurveyTotal | None:
    """The first candidate that gives the fitted values, or else the nearest, with the last year's catchability."""
    used = (index.observed > 0) & (index.fitted > 0) & np.isfinite(index.observed + index.fitted)
    # BAM's first year has the F of the years before it.
    compared = used & (np.arange(len(used)) > 0)
    expected = np.log(index.fitted / index.catchability)[compared]
    best, least = None, np.inf
    for candidate in candidates if compared.any() else ():
        differences = expected - np.log(stock.seen_by(candidate)[compared])
        if (miss := np.abs(differences - differences.mean()).max()) < least:
            best, least = candidate, miss
        if least < _EXACT:
            break
    if best is None:
        warnings.append(f"The survey {index.name} was left out: it has no fitted values that can be used.")
        return None
    catchability = (index.fitted / stock.seen_by(best))[compared]
    if least > _CLOSE:
        warnings.append(
            f"The file does not show exactly what the survey {index.name} sees. Here it is {best.measures} at "
            f"{best.timing:.2f} of the year, which is up to {least:.0%} from the source's fitted values."
        )
    elif np.ptp(np.log(catchability)) > 2 * _CLOSE:
        warnings.append(
            f"The catchability of the survey {index.name} changes in the source. Here it is the last."
        )
    sd = float(np.sqrt(np.mean(np.log(index.observed / index.fitted)[used] ** 2)))
    if used.sum() < _ENOUGH_FOR_SD:
        sd = float(np.fmax(sd, index.stated_sd))
    return replace(
        best, observed=np.where(used, index.observed, np.nan), catchability=catchability[-1], sd=sd
    )


def log_sd(cv: Floats) -> float:
    """The typical SD of the log errors that have these CVs."""
    return float(np.sqrt(np.log1p(np.median(cv[cv > 0]) ** 2))) if (cv > 0).any() else np.nan
