"""An assessment's surveys as the model's indices. A survey at age gives a total index and an index at age."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import counted
from mse.importers.at_age.assessment import Errors, SurveyAtAge, SurveyTotal
from mse.importers.at_age.moments import logs, moments
from mse.importers.at_age.writer import Writer
from mse.importers.model_files import safe_names
from mse.importers.starter_scenario import ImportedIndex, write_indices

_FEWEST = 3  # years
_LEAST_SEEN = (
    0.5  # the share of a year's expected total that must have been observed, for the rest to be filled in
)


class _Survey(NamedTuple):
    total: SurveyTotal
    at_age: SurveyAtAge | None = None


def write_surveys(writer: Writer) -> list[ImportedIndex]:
    files, found = writer.files, []
    names = safe_names(each.name for each in writer.source.surveys)
    for name, own, best in zip(names, writer.source.surveys, writer.central.surveys, strict=True):
        own = replace(own, name=name)
        survey = _Survey(own) if isinstance(own, SurveyTotal) else _summed(writer, own, best)
        if survey is not None and (index := _index(writer, survey.total)) is not None:
            found.append((index, survey))
    write_indices(files, [index for index, _ in found])
    for _, (total, at_age) in found:
        _write_total(writer, total)
        if at_age is not None:
            _write_at_age(writer, at_age)
    return [index for index, _ in found]


def _index(writer: Writer, survey: SurveyTotal) -> ImportedIndex | None:
    central, warnings = writer.central, writer.files.warnings
    if not 0 <= survey.timing <= 1:
        warnings.append(f"The survey {survey.name} was left out: its time of year is not between 0 and 1.")
        return None
    expected, observed = np.median(central.seen_by(survey), axis=0), np.median(survey.observed, axis=0)
    used = (observed > 0) & np.isfinite(observed) & (expected > 0)
    if used.sum() < _FEWEST:
        warnings.append(f"The survey {survey.name} was left out: it has fewer than {_FEWEST} complete years.")
        return None
    if lost := int((observed >= 0).sum() - used.sum()):
        warnings.append(
            f"The survey {survey.name} lacks {counted(lost, 'year')} in which it, or the stock that it sees, is zero."
        )
    if np.nanmax(np.ptp(survey.observed[:, used], axis=0)) > 0:
        warnings.append(
            f"The observations of the survey {survey.name} differ by draw. Their medians are used."
        )
    return ImportedIndex(
        survey.name,
        np.where(used, observed, np.nan),
        survey.measures,
        float(survey.timing),
        noise=float(np.log(observed[used] / expected[used]).std(ddof=1)),
        independent=survey.independent and bool(survey.selectivity[..., 1:].any()),
    )


def _summed(writer: Writer, survey: SurveyAtAge, best: Any) -> _Survey | None:
    """With its catchabilities and errors, estimated where the source has none. `best` is the best fit's survey."""
    central, warnings = writer.central, writer.files.warnings
    observed = np.median(survey.observed, axis=0)
    observed = np.where(np.isfinite(observed) & (observed >= 0), observed, np.nan)
    every_draw = central.alive(survey.timing, survey.timing)
    alive, weight = np.median(every_draw, axis=0), np.median(central.weight, axis=0)
    seen = ~np.isnan(observed).all(axis=0)
    if best.catchability is not None:
        seen &= (best.catchability[:, -1] > 0).all(axis=0)
    if not seen.any():
        warnings.append(f"The survey {survey.name} was left out: it has no numbers at the assessment's ages.")
        return None
    # Each age reads the catchability and SD of this one: its own, or those of the survey's plus group.
    oldest, like = np.flatnonzero(seen)[-1], np.arange(len(seen))
    if survey.plus_group:
        older = slice(oldest, len(seen) - (not central.plus_group))
        like[older], seen[older] = oldest, True
        observed[:, older] = observed[:, [oldest]] * ratio(
            alive[:, older], alive[:, older].sum(axis=1, keepdims=True)
        )
    observed = np.where(seen & (alive > 0), observed, np.nan)
    complete = ~np.isnan(observed[:, seen]).any(axis=1)

    # An index of recruits, whose weight is often given as zero, counts them.
    counts = not seen[1:].any() or not weight[:, seen].any()
    each = 1.0 if counts else weight
    if best.catchability is None:
        used = complete & (np.nansum(observed * each, axis=1) > 0)
        # A mean of ratios, unlike one of their logs, allows a catch of zero.
        q = by_draw = np.nan_to_num((observed / every_draw)[:, used].sum(axis=1, keepdims=True) / used.sum())
    else:
        q, by_draw = (np.where(seen, own.catchability[:, -1:, like], 0.0) for own in (best, survey))
    expected = np.median(q * every_draw, axis=0)
    share = ratio((expected * each * ~np.isnan(observed)).sum(axis=1), (expected * each).sum(axis=1))
    filled = ~complete & (share >= _LEAST_SEEN) & (best.catchability is not None)
    if filled.any():
        warnings.append(
            f"The survey {survey.name} lacks some ages in {counted(int(filled.sum()), 'year')}. Its total index takes "
            f"the source's expected values for them, which are at most {1 - share[filled].min():.0%} of a year's."
        )
    total = (np.where(np.isnan(observed), expected, observed) * each).sum(axis=1)
    highest = by_draw.max(axis=2, keepdims=True)
    if survey.errors is None:
        errors = _estimated_errors(logs(observed) - logs(expected), about_mean=best.catchability is None)
    else:
        errors = replace(survey.errors, sd=np.where(seen, survey.errors.sd[:, -1:, like], 0.0))
    return _Survey(
        SurveyTotal(
            name=survey.name,
            timing=survey.timing,
            observed=np.where(complete | filled, total, np.nan)[None],
            measures="numbers" if counts else "biomass",
            selectivity=ratio(by_draw, highest),
            independent=survey.independent,
        ),
        replace(survey, catchability=highest, errors=errors),
    )


def _estimated_errors(residuals: Floats, *, about_mean: bool) -> Errors:
    """From (year, age). A catchability that is a mean of ratios needs errors whose mean is 1."""
    known = ~np.isnan(residuals)
    centred = residuals - ratio(np.nansum(residuals, axis=0), known.sum(axis=0))
    sd = np.sqrt(np.nansum(centred**2, axis=0) / np.maximum(known.sum(axis=0) - 1, 1))
    varied = (sd > 0).sum() > 1
    correlation = moments((centred / np.where(sd > 0, sd, np.nan))[None]).age_correlation if varied else 0.0
    return Errors(sd=sd.round(4), age_correlation=correlation, bias_correction=about_mean)


def _write_total(writer: Writer, survey: SurveyTotal) -> None:
    name, keys = f"survey_{survey.name}", {}
    if survey.measures != "ssb" or (survey.selectivity != 1).any():
        keys["selectivity"] = writer.by_age(f"{name}_selectivity", survey.selectivity)
    if survey.measures == "ssb":
        keys["timing"] = writer.by_age(f"{name}_timing", _spawning_time(writer, survey.name))
    if survey.weight is not None and survey.measures == "biomass":
        keys["weight"] = writer.by_age(f"{name}_weight", survey.weight)
    q = survey.catchability if survey.hyperstability is None else None
    for key, values in {"q": q, "sd": survey.sd, "hyperstability": survey.hyperstability}.items():
        if values is not None:
            keys[key] = writer.number(f"{name}_{key}", values)
    for key, value in keys.items():
        writer.files.put(("surveys", survey.name, key), value)


def _spawning_time(writer: Writer, name: str) -> Floats:
    """A survey has one time for M and F, so where spawning has two, it takes that at which as many are alive."""
    central = writer.central
    natural, fishing = central.spawning_time, central.spawning_time_fishing
    if (natural == fishing).all():
        return np.asarray(natural)
    writer.files.warnings.append(
        f"The survey {name} sees SSB exactly in the history. In the projection it does so only at the recent F, "
        "because the shares of M and F before spawning differ."
    )
    times: Floats = np.median(
        (natural * central.m + fishing * central.f) / (central.m + central.f), axis=0, keepdims=True
    )
    return times


def _write_at_age(writer: Writer, survey: SurveyAtAge) -> None:
    assert survey.errors is not None
    name = f"{survey.name}_at_age"
    errors = writer.errors(name, survey.errors)
    keys = {
        "survey": survey.name,
        "measures": "index_at_age",
        "q": writer.number(f"{name}_q", survey.catchability),
    }
    # Only the year effects can be correlated between ages, so they then carry the whole error.
    keys |= {"sd": 0.0, "year_effects": errors} if errors["age_correlation"] else {"sd": errors["sd"]}
    comment = "Each age's catchability is q times the survey's selectivity."
    if survey.plus_group:
        comment += " The ages of the survey's plus group are simulated one by one."
    writer.files.put(
        ("compositions", name), keys | {"bias_correction": survey.errors.bias_correction}, comment
    )
