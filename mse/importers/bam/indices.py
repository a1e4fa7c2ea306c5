"""The indices of a BAM fit. The file does not say what each measures, or when."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.importers.admb2r.indices import FittedIndex, identified, log_sd
from mse.importers.at_age.assessment import Assessment, SurveyTotal
from mse.importers.bam.output import BamOutput

_FISHERY = re.compile(
    r"[cr][A-Z].*|(?i:hb|gr|comm|mrip|mrfss|rec|hal)(\..*)?"
)  # the usual names of catch rates
_HALF_MONTHS = np.arange(24) / 24


def read_indices(output: BamOutput, stock: Assessment) -> list[SurveyTotal]:
    fitted, cv, surveys = output.series(r"U\.(.+)\.pr"), output.series(r"cv\.U\.(.+)"), []
    missing = np.full(len(stock.years), np.nan)
    for name, observed in output.series(r"U\.(.+)\.ob").items():
        index = FittedIndex(name, observed, fitted.get(name, missing), log_sd(cv.get(name, missing)))
        for part in output.series(rf"q\.{re.escape(name)}(?:\.rate\.mult)?|q\.DD\.mult").values():
            if (part[observed > 0] > 0).all():
                index = replace(index, catchability=index.catchability * part)
        surveys.append(identified(index, _candidates(output, stock, index), stock, output.warnings))
    for name in output.parts("U.series", r"U\.(.+)\.ob"):
        output.warnings.append(f"The survey {name} was left out: the file does not give its years.")
    return list(filter(None, surveys))


def _candidates(output: BamOutput, stock: Assessment, index: FittedIndex) -> Iterator[SurveyTotal]:
    """The likeliest first: numbers at mid-year, with the selectivity of the index's own name."""
    name = index.name
    fleets = [fleet for fleet in stock.fleets if fleet.name == name]
    independent = not fleets and not _FISHERY.fullmatch(name)
    survey = SurveyTotal(name=name, timing=0.5, observed=index.observed, independent=independent)
    known = output.matrices("sel.age", r"sel\.m\.(.+)") | output.at_age(r"sel\.v\.(.+)", "sel.age")
    own: list[Floats] = []
    if name in known:  # an index may keep the selectivity of one period
        own = [known[name], *np.unique(np.atleast_2d(known.pop(name)), axis=0)[:10]]
    others = [*known.values(), *np.eye(len(stock.ages))[:3], np.ones(len(stock.ages))]
    for timings in ([0.5], [stock.spawning_time, *_HALF_MONTHS]):
        for selectivity in (*own, *others):
            for timing in timings:
                seen = replace(survey, selectivity=selectivity, timing=float(timing))
                yield replace(seen, measures="numbers")
                yield from (replace(seen, weight=_filled(fleet.landings_weight, stock)) for fleet in fleets)
                yield seen
        yield replace(survey, measures="ssb", timing=stock.spawning_time)


def _filled(weight: Floats, stock: Assessment) -> Floats:
    """A fleet has no weight at an age that it did not catch."""
    return np.where(np.isnan(weight), stock.weight, weight)
