"""Finds the text that the code and templates ask to have translated."""

from babel.messages.extract import extract_from_file

from tests.support import ROOT

KEYWORDS = {"_": None, "N_": None, "words": None, "self": None, "plural": (1, 2)}


def messages():
    report = ROOT / "mse" / "report"
    found = {}
    for path in (
        ROOT / "mse/metrics/captions.py",
        *sorted(report.rglob("*.py")),
        *sorted(report.rglob("*.html")),
    ):
        method = "python" if path.suffix == ".py" else "jinja2.ext:babel_extract"
        for _, message, *_ in extract_from_file(method, path, KEYWORDS, options={"silent": "false"}):
            found[message] = None
    return list(found)
