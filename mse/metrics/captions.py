"""A metric's or an objective's definition as a plain sentence, so that the two cannot drift apart."""

from mse.core.multiples import Multiple
from mse.core.spec import Span
from mse.metrics.spec import Condition, EarlierValue, MetricSpec, ObjectiveSpec, PartOfProjection


class Words:
    """English. The report's languages override these methods."""

    def __call__(self, text: str, /, **values: object) -> str:
        return text.format(**values)

    def number(self, value: float, form: str = ",.10g") -> str:
        return format(value, form)

    def term(self, name: str) -> str:
        """A reference point's name, such as Bmsy."""
        return name


ENGLISH = Words()


def N_(text: str) -> str:
    """Marks text for the catalogue of translations, to be looked up later."""
    return text


_VARIABLES = {
    "ssb": N_("SSB"),
    "tac": N_("the TAC"),
    "f": "F",
    "exploitation_rate": N_("the exploitation rate"),
    "shortfall": N_("the catch that the stock could not supply"),
    "landings": N_("landings"),
    "reported_landings": N_("reported landings"),
    "dead_discards": N_("dead discards"),
    "removals": N_("removals"),
    "biomass": N_("biomass"),
    "legal_biomass": N_("legal biomass"),
    "estimated_biomass": N_("estimated biomass"),
    "recruits": N_("recruits"),
    "index": N_("the index"),
    "raw_tac": N_("the TAC before limits"),
    "relative_effort": N_("the effort used"),
    "target_effort": N_("the effort before limits"),
    "allowed_effort": N_("the allowed effort"),
}
_EFFORTS = ("relative_effort", "target_effort", "allowed_effort")
_AMOUNTS = ("ssb", "tac", "shortfall", "landings", "removals", "dead_discards", "biomass")
# No verb may agree with {variable}, which is singular (the TAC) or plural (landings).
_WITHIN = {
    "probability": N_("share of years with {variable} {condition}, in {years}"),
    "highest": N_("highest chance, in any one year of {years}, of {variable} being {condition}"),
    "lowest": N_("lowest chance, in any one year of {years}, of {variable} being {condition}"),
    "pooled": N_("value of {variable} in {years}, with all years taken together"),
    "ever": N_("chance of {variable} being {condition} at least once in {years}"),
    "years_until": N_(
        "number of years that it takes, from the start of {years}, for {variable} to be {condition}, or "
        "the whole period if that never happens"
    ),
    "mean_when": N_("mean of {variable} in {years}, counting only the years with {condition}"),
    "mean": N_("mean of {variable} in {years}"),
    "sum": N_("total of {variable} in {years}"),
    "minimum": N_("lowest value of {variable} in {years}"),
    "maximum": N_("highest value of {variable} in {years}"),
    "sd": N_("standard deviation of {variable} in {years}"),
    "mean_change": N_("mean change in {variable} from year to year, up or down, in {years}"),
    "aav": N_(
        "average annual variation of {variable} in {years}: the mean change from year to year, up or down, "
        "as a share of the mean level"
    ),
}
_SIDES = {"above": N_("above {level}"), "below": N_("below {level}")}


def _split(variable: str) -> tuple[str, str]:
    """`landings_trawl` is the landings of trawl."""
    kinds = (kind for kind in _VARIABLES if f"{variable}_".startswith(f"{kind}_"))
    kind = max(kinds, key=len, default=variable)
    return kind, variable[len(kind) + 1 :]


def is_amount(variable: str | None) -> bool:
    """Whether it is in the model's unit of biomass."""
    return variable is not None and f"_{_split(variable)[0]}".endswith(tuple(f"_{end}" for end in _AMOUNTS))


def is_effort(variable: str | None) -> bool:
    """Whether it is a multiple of the recent effort."""
    return variable is not None and _split(variable)[0] in _EFFORTS


def _variable(name: str, _: Words) -> str:
    kind, part = _split(name)
    if kind not in _VARIABLES:
        return name.replace("_", " ")
    return _(_VARIABLES[kind]) + (f" ({part})" if part else "")


def level_text(level: Multiple | EarlierValue, _: Words = ENGLISH, unit: str = "") -> str:
    if isinstance(level, Multiple):
        if level.of is None:
            return f"{_.number(level.times)} {unit}".strip()
        return _.term(level.of) if level.times == 1 else f"{_.number(level.times)} {_.term(level.of)}"
    year = _("the last year of the history") if level.year == "last_historical" else level.year
    if level.times == 1:
        return _("the value in {year}", year=year)
    return _("{times} times the value in {year}", times=_.number(level.times), year=year)


def _condition(condition: Condition | MetricSpec, _: Words, unit: str, *, named: bool) -> str:
    sides = _(" and ").join(
        _(text, level=level_text(level, _, unit * is_amount(condition.variable)))
        for side, text in _SIDES.items()
        if (level := getattr(condition, side)) is not None
    )
    return f"{_variable(str(condition.variable), _)} {sides}" if named else sides


def caption(spec: MetricSpec, projected: Span | None = None, words: Words = ENGLISH, unit: str = "") -> str:
    """`projected` is None where the models of a scenario project different years. `unit` is that of biomass."""
    _ = words
    if spec.variable is None:
        within = _("value of {function}", function=spec.python)
    else:
        variable = _variable(spec.variable, _)
        if spec.area:
            variable = _("{variable} in {area}", variable=variable, area=spec.area)
        if spec.relative_to is not None:
            variable = _(
                "{variable} (as a multiple of {level})",
                variable=variable,
                level=level_text(spec.relative_to, _, unit * is_amount(spec.variable)),
            )
        elif is_effort(spec.variable):
            variable = _("{variable} (as a multiple of recent effort)", variable=variable)
        years = spec.window(projected) if projected else spec.years or _("the projection")
        if isinstance(years, PartOfProjection):
            part = N_("the first {count} years") if years.first else N_("the last {count} years")
            if (years.first or years.last) == 1:
                part = N_("the first year") if years.first else N_("the last year")
            years = _(part, count=years.first or years.last)
        template = _WITHIN[spec.worst or spec.method]
        if spec.method == "probability" and isinstance(years, Span) and years.first == years.last:
            template = N_("chance of {variable} being {condition} in {years}")
        conditions = (
            _condition(each, _, unit, named=each is not spec or spec.method == "mean_when")
            for each in spec.conditions
        )
        within = _(template, variable=variable, condition=_(" and ").join(conditions), years=years)
        if spec.first_change:
            within = _("{text}, including the change into the first year", text=within)
        elif spec.method == "aav":  # one change fewer than there are years, over the sum of all the years
            within = _("{text}, with the first year counted as no change", text=within)
    if spec.worst:
        return f"{within[0].upper()}{within[1:]}."
    if isinstance(spec.across, str):
        across = _("mean over replicates") if spec.across == "mean" else _("median over replicates")
    else:
        across = _("{level} quantile over replicates", level=_.number(spec.across))
    return f"{within[0].upper()}{within[1:]} ({across})."


def objective_caption(spec: ObjectiveSpec, words: Words = ENGLISH, unit: str = "") -> str:
    _ = words
    if (sliding := spec.tolerance) is None:
        template = (
            N_("{metric} at most {limit}.") if spec.sense == "at_most" else N_("{metric} at least {limit}.")
        )
        return _(template, metric=spec.metric, limit=_.number(getattr(spec, spec.choice())))
    unit = unit if is_amount(sliding.variable) else ""
    return _(
        "{metric} at most {least} if the history ends with {variable} at or under {low}. The limit rises to "
        "{most} at {high}, and is {beyond} above that.",
        metric=spec.metric,
        variable=_variable(sliding.variable, _),
        low=level_text(sliding.lower[0], _, unit),
        high=level_text(sliding.upper[0], _, unit),
        least=_.number(sliding.lower[1]),
        most=_.number(sliding.upper[1]),
        beyond=_.number(sliding.above_upper),
    )
