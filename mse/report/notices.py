"""What a reader must be warned of, and where the results came from."""

import re
from typing import NamedTuple

from mse.metrics.captions import N_
from mse.report.caveats import STATUSES
from mse.report.language import Language
from mse.report.study import Study
from mse.results.tables import FAILED

_MOST_DETAILS = 60
# A run stores its warnings in English. Those that match one of these are translated.
# A field that starts with `name` is kept as it is; any other is a number, and gets the language's marks.
STORED = (
    N_(
        "in {count} of {total} draws the stock cannot replace itself, even without fishing. A recruit gives about"
        " {value}% of the eggs that it gave at B0, and the stock-recruit curve needs {other}%. Those draws have "
        "no Bmsy, and count as failing wherever it or dynamic_B0 is used. Check natural mortality, growth and "
        "steepness."
    ),
    N_(
        "in {count} of {total} draws the stock barely replaces itself. Without fishing it settles under a tenth "
        "of B0, so thresholds on Bmsy are lenient."
    ),
    N_(
        "the {count} draws are an autocorrelated chain, so the replicates are spread over all of it. Write "
        "'draws: spread' to confirm that."
    ),
    N_(
        "the {count} draws are an autocorrelated chain, and its first {total} are a poor sample of it. Results "
        "may be off by many standard errors. Use 'draws: spread'."
    ),
    N_(
        "a plain number for F sets the TAC at 1 - exp(-F) times the estimated biomass, and the F that resulted "
        "was typically this many times the one asked for ({names}). For an F at age, name it under "
        "'reference_values' and use a shortcut or perfect estimate."
    ),
    N_(
        "the SD of '{name}', {value}, is estimated from only {count} values, and could be {other}. Give 'sd' if "
        "you know it better."
    ),
    N_(
        "'{name}' is simulated with an SD of {value}, and its real residuals have {other}. Remove 'sd' to have it"
        " estimated."
    ),
    N_(
        "'{name}' is simulated with an autocorrelation of {value}, and its real residuals have {other}. Write "
        "'autocorrelation: estimate' to use theirs."
    ),
    N_(
        "B0 keeps the biology of the 'unfished' years. Under that of the other reference points, an unfished "
        "stock settles at {value} B0, which is equilibrium_B0."
    ),
    N_(
        "{count} replicates reuse {draws} draws, each time with new random numbers. Standard errors do not include "
        "the error of having only these draws."
    ),
    N_("in {count} of {total} replicates the stock could not supply a historical catch, which was cut."),
    N_(
        "in most draws the stock cannot supply its own historical catches, first in {year}. Check that catches, and "
        "numbers times weights, are in the same unit."
    ),
    N_(
        "in {count} of {total} draws the equilibrium yield has no peak below the cap on fishing, so MSY and Bmsy are "
        "only their values at that cap. Prefer F0.1, Fspr or fixed thresholds."
    ),
    N_(
        "the threshold is {level}, and the history's highest {name} is {value} {name_of_unit}. Check the unit, or "
        "write a multiple such as '0.4 Bmsy'."
    ),
    N_(
        "the observed index is {ratio} times what this q predicts, so the simulated one starts with a step. Check "
        "the units, or remove 'q' to have it estimated."
    ),
    N_(
        "a released fish counts as {count} deaths. If the figure is an instantaneous rate, write it under 'rate'."
    ),
    N_(
        "the estimated biomass is {value} {name_of_unit}, and the true one at most {other} {name}. Check q and the "
        "units."
    ),
    N_(
        "the control points end at {value} {name_of_unit}, and the estimated biomass is {other} {name}. Check their "
        "unit."
    ),
    N_(
        "the first TAC is {value} {name_of_unit}, and the history's highest landings are {other} {name}. Check the "
        "unit."
    ),
    N_("neither the rule nor a limit uses this estimate."),
    N_("the values in {name_of_unit} were converted to {name_of_other}."),
    N_("{names}: read without the provisional flag or footnote mark, and used like any other."),
    N_(
        "the fishing year '{name}' was read as {year}, and the others likewise. "
        "If the model calls it {other}, write 'fishing_year: end' beside 'file:'."
    ),
    N_("'{name}' was taken for a note and left out."),
    N_("nothing uses {names}. If that is as it should be, say so with 'ignore:' beside 'file:'."),
)


class Notice(NamedTuple):
    text: str
    details: tuple[str, ...] = ()
    verbatim: str = ""  # a traceback
    prominent: bool = True  # also shown above the answer


def notices(study: Study) -> list[Notice]:
    _, found = study.words, []
    for status, caveat in STATUSES.items():
        described: dict[str, list[str]] = {}
        for name, model in study.models.items():
            if model["status"] == status:
                described.setdefault(model["description"].strip(), []).append(name)
        if described:
            found.append(
                Notice(_(caveat.warning), tuple(_about(_, names, why) for why, names in described.items()))
            )
    failed: dict[str, dict[str, str]] = {}
    for model, failures in study.manifest["failures"].items():
        for procedure, reason in failures.items():
            failed.setdefault(procedure, {})[model] = reason
    for number, (procedure, reasons) in enumerate(failed.items()):
        text = _(
            "{name} failed to run in {models}, and has no results there.",
            name=procedure,
            models=_.listed(reasons),
        )
        found.append(Notice(text, verbatim=next(iter(reasons.values())), prominent=number < 3))
    if study.manifest["scenario"]["projection"]["deterministic"]:
        found.append(
            Notice(_("This run is deterministic: without random variation, its risks are understated."))
        )
    events = study.results.diagnostics.sort_values("share_of_years", ascending=False, kind="stable")
    events = events[events["event"] != FAILED]
    warnings = [
        study.caveat(*each).warning for each in zip(events["event"], events["procedure"], strict=True)
    ]
    for warning, rows in events.assign(warning=warnings).groupby("warning", sort=False):
        details = [
            _(
                "{name} in {model}: {share} of years, in {count} of {total} replicates",
                name=row["procedure"],
                model=row["operating_model"],
                share=_.percent(row["share_of_years"]),
                count=_.number(row["replicates"]),
                total=_.number(study.replicates),
            )
            for row in rows.head(_MOST_DETAILS).to_dict("records")
        ]
        if len(rows) > _MOST_DETAILS:
            details.append(_("The others are in diagnostics.csv."))
        found.append(Notice(str(warning), tuple(details)))
    of_tac = [name for name in study.by_area[None] if study.metrics[name].variable == "tac"]
    if study.setting_effort and of_tac:
        text = _(
            "Some procedures set effort in place of a TAC. Metrics of the TAC ({names}) do not measure their catch, "
            "and an objective on a metric without a value is missed.",
            names=", ".join(of_tac),
        )
        judged = any(study.metrics[each.metric].variable == "tac" for each in study.objectives.values())
        found.append(Notice(text, (_.listed(study.setting_effort, 20),), prominent=judged))
    if study.yardsticks:
        text = _("Some procedures see the true stock. They are yardsticks, and cannot be adopted.")
        found.append(Notice(text, (_.listed(study.yardsticks, 20),), prominent=False))
    stored = study.manifest["warnings"]
    unviable = [text for text in stored if re.search("cannot replace itself|no carrying capacity", text)]
    return found + [_stored(_, text, text in unviable[:3]) for text in stored]


def _stored(_: Language, warning: str, prominent: bool) -> Notice:
    if match := re.fullmatch(r"(.+?) took its fallback in (.+?): (.*)", warning, re.DOTALL):
        text = _("{name} took its fallback in {model}.", name=match[1], model=match[2])
        return Notice(text, verbatim=match[3], prominent=False)
    return Notice(translated(_, warning), prominent=prominent)


def _about(_: Language, names: list[str], description: str) -> str:
    return _("{name}: {text}", name=_.listed(names), text=description) if description else _.listed(names)


def translated(_: Language, warning: str) -> str:
    for template in STORED:
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>[^:]+?)", re.escape(template))
        pattern = re.sub(r"(draw|replicate)s\b(?!>)", r"\1s?", pattern)
        if match := re.fullmatch(f"(?:(?P<place>.*): )?{pattern}", warning, re.DOTALL):
            values = {
                key: value if key.startswith(("name", "place")) else _.marked(value)
                for key, value in match.groupdict().items()
            }
            text = _(template, **values)
            return _("{name}: {text}", name=match["place"], text=text) if match["place"] else text
    return warning


def provenance(study: Study) -> list[tuple[str, str]]:
    _, info = study.words, study.manifest
    projection = info["scenario"]["projection"]
    facts = [
        (_("Simulated"), _.date(info["created"])),
        (_("Replicates"), _.number(study.replicates)),
        (_("Years projected"), _.number(projection["years"])),
        (
            _("Random seed"),
            _("none: a deterministic run") if projection["deterministic"] else str(info["seed"]),
        ),
        (_("Software"), ", ".join(f"{name} {version}" for name, version in info["versions"].items())),
    ]
    if "rescored" in info:
        facts.insert(1, (_("Metrics or objectives changed"), _.date(info["rescored"]["created"])))
    return facts


def inputs(study: Study) -> list[tuple[str, str]]:
    """Each file's folder and name, and its checksum. The full paths, which may be private, stay in run.json."""
    files = [*study.manifest["inputs"].items(), *study.manifest.get("rescored", {}).get("inputs", {}).items()]
    return [("/".join(re.split(r"[\\/]", path)[-2:]), checksum) for path, checksum in dict.fromkeys(files)]
