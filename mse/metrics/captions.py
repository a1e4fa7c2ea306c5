"""A metric's or an objective's definition as a plain sentence, so that the two cannot drift apart."""

from mse.core.multiples import Multiple
from mse.core.spec import Span
from mse.metrics.spec import EarlierValue, MetricSpec, ObjectiveSpec, PartOfProjection

_VARIABLES = {
    "ssb": "SSB",
    "tac": "the TAC",
    "f": "F",
    "exploitation_rate": "the exploitation rate",
    "shortfall": "the catch that the stock could not supply",
}
_WITHIN = {
    "probability": "share of the years {years} with {variable} {condition}",
    "ever": "chance that {variable} is {condition} at least once in {years}",
    "years_until": "number of years in {years} before {variable} is first {condition}",
    "mean_when": "mean of {variable} in those years of {years} when it is {condition}",
    "mean": "mean of {variable} in {years}",
    "sum": "total of {variable} in {years}",
    "minimum": "lowest value of {variable} in {years}",
    "maximum": "highest value of {variable} in {years}",
    "sd": "standard deviation of {variable} in {years}",
    "mean_change": "mean absolute change in {variable} from one year to the next within {years}",
    "aav": "sum of the absolute yearly changes in {variable} over its sum, in {years}",
}


def _level(level: Multiple | EarlierValue) -> str:
    if isinstance(level, Multiple):
        return f"{level.times:,.10g}" if level.of is None else str(level)
    year = "the last year of the history" if level.year == "last_historical" else level.year
    return f"its value in {year}" if level.times == 1 else f"{level.times:g} times its value in {year}"


def caption(spec: MetricSpec, projected: Span | None = None) -> str:
    """`projected` is None where the models of a scenario project different years."""
    if spec.variable is None:
        within = f"value of {spec.python}"
    else:
        variable = _VARIABLES.get(spec.variable, spec.variable.replace("_", " "))
        variable += f" in {spec.area}" if spec.area else ""
        variable += f" over {_level(spec.relative_to)}" if spec.relative_to is not None else ""
        sides = (
            f"{side} {_level(level)}"
            for side in ("above", "below")
            if (level := getattr(spec, side)) is not None
        )
        years = spec.window(projected) if projected else spec.years or "the projection"
        if isinstance(years, PartOfProjection):
            years = f"the {years.choice()} {years.first or years.last} years"
        template = _WITHIN[spec.method]
        if spec.method == "probability" and isinstance(years, Span) and years.first == years.last:
            template = "chance that {variable} in {years} is {condition}"
        within = template.format(variable=variable, condition=" and ".join(sides), years=years)
    across = spec.across if isinstance(spec.across, str) else f"{spec.across:g} quantile"
    return f"{within[0].upper()}{within[1:]} ({across} over replicates)."


def objective_caption(spec: ObjectiveSpec) -> str:
    if (sliding := spec.tolerance) is None:
        return f"{spec.metric} {spec.choice().replace('_', ' ')} {getattr(spec, spec.choice()):,.10g}."
    (low, least), (high, most) = sliding.lower, sliding.upper
    return (
        f"{spec.metric} at most {least:g} if {_VARIABLES.get(sliding.variable, sliding.variable)} ends the history at "
        f"or under {_level(low)}, rising to {most:g} at {_level(high)}, and {sliding.above_upper:g} above that."
    )
