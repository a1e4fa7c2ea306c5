import ast
import re
import string

import pytest
from babel.messages.pofile import read_po

from mse.core.spec import Span
from mse.metrics.captions import caption
from mse.metrics.spec import MetricSpec
from mse.report.language import language_of
from mse.report.notices import STORED, translated
from tests.report.catalogue import messages
from tests.support import ROOT

FRENCH = language_of("fr")


def fields(text):
    return {field for _, field, _, _ in string.Formatter().parse(text) if field}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "mse/report/locale").glob("*.po")), ids=lambda path: path.stem
)
def test_the_catalogue_has_exactly_the_messages_in_use(path):
    with path.open("rb") as file:
        catalogue = {
            message.id: message.string for message in read_po(file, abort_invalid=True) if message.id
        }
    assert set(catalogue) == set(messages())
    for english, other in catalogue.items():
        pairs = zip(english, other, strict=True) if isinstance(english, tuple) else [(english, other)]
        for source, translation in pairs:
            assert translation and fields(source) == fields(translation), source


def test_french_numbers_and_terms():
    assert FRENCH.fixed(-12345.678, 2) == "−12\xa0345,68"
    assert [FRENCH.percent(share) for share in (0.5, 0.0004, 0.9996)] == [
        "50\xa0%",
        "0,04\xa0%",
        "99,96\xa0%",
    ]
    assert [FRENCH(term) for term in ("LRP", "USR", "MSY", "Procedure")] == [
        "PRL",
        "PRS",
        "RMD",
        "Procédure de gestion",
    ]
    spec = MetricSpec.parse({"variable": "ssb", "above": 1500.5, "below": "0.4 Bmsy"})
    assert caption(spec, Span(2022, 2049), FRENCH, "t") == (
        "Proportion des années, sur 2022-2049, avec la BSR au-dessus de 1\xa0500,5 t et en dessous de 0,4 BRMD "
        "(moyenne des répétitions)."
    )


def test_a_stored_warning_is_translated_and_any_other_is_kept():
    warning = (
        "a.b: in 1,200 of 10,000 replicates the stock could not supply a historical catch, which was cut."
    )
    assert translated(FRENCH, warning).startswith("a.b\xa0: dans 1\xa0200 répétitions sur 10\xa0000,")
    assert translated(language_of("en"), warning) == warning
    assert translated(FRENCH, "The fit {did} not converge.") == "The fit {did} not converge."


def test_the_warnings_that_are_translated_are_still_worded_so():
    texts = [
        node.value
        for path in (ROOT / "mse").rglob("*.py")
        if "report" not in path.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    source = "\n".join(texts)
    for template in STORED:
        for piece in re.split(r"\{\w+\}", template):
            # These nouns agree with their count, so the source has them apart.
            assert re.sub(r"^ (draw|replicate)s", "", piece) in source, template
