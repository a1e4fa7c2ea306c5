"""The indices of a Stock Synthesis run, and the first scenario that is made of them and of its harvest rule."""

import re

import numpy as np
import pytest
from ruamel.yaml import YAML

import mse
from mse.importers.model_files import ModelFiles
from mse.importers.starter_scenario import ImportedIndex, starter_scenario, write_indices
from tests.importers.support import Loaded, import_ss3, worst
from tests.importers.synthesis import report, row
from tests.importers.synthesis_stock import YEARS, Stock, vulnerable

STOCK = Stock(sexes=1, releases=False)
RULE = """SPR_target 0.45
1:  Forecast_using_Fspr
OY_Control_Rule  Inflection: 0.4 Intercept: 0.1 Scale: 0.75; Policy ({policy}): ramp
"""


def with_index(folder, expected, seen=lambda year, value: value, years=YEARS):
    """`seen` changes the abundance that the survey sees, and `expected` makes the index of that."""
    records, lines = STOCK.simulate(), []
    for year in years:
        abundance = seen(year, vulnerable(STOCK, records[year], year))
        lines.append(row(3, year, 1, year + 0.25, abundance, [expected(year, abundance)] * 2, 0.2, 1))
    text = re.sub(
        r"(SE Use\n).*?\n\n", lambda match: match[1] + "\n".join(lines) + "\n\n", report(STOCK), flags=re.S
    )
    (folder / "Report.sso").write_text(text.replace("\n3 7\n", f"\n3 {len(lines)}\n"))
    import_ss3(folder, folder / "out")
    return Loaded(folder / "out")


@pytest.mark.parametrize(
    ("expected", "seen", "words"),
    [
        (
            lambda year, abundance: abundance * (1 + (year > 2006)),
            lambda _, value: value,
            "changes with time",
        ),
        (lambda _, abundance: abundance, lambda year, value: value * (1, 1.6)[year % 2], "its month changes"),
    ],
)
def test_an_index_whose_catchability_or_month_changed_keeps_the_sources_residuals(
    tmp_path, expected, seen, words
):
    model = with_index(tmp_path, expected, seen)
    ratios = model.history("index_Survey")[0] / model.history("vulnerable_Survey")[0]
    assert worst(ratios, ratios[-1]) < 1e-4
    assert words in model.warnings


def test_an_index_that_is_a_power_of_abundance_is_hyperstable(tmp_path):
    model = with_index(tmp_path, lambda _, abundance: abundance**0.6)
    assert model.model.spec.surveys["Survey"].hyperstability == pytest.approx(0.6, abs=1e-4)
    assert not model.warnings


@pytest.mark.parametrize(("years", "survey"), [((2002, 2007, 2012), "Survey"), ((2001, 2010), "assumed")])
def test_the_starter_runs_on_a_rare_survey(tmp_path, years, survey):
    model = with_index(tmp_path, lambda _, abundance: abundance, years=years)
    assert "Survey" in model.model.outline.surveys
    scenario = tmp_path / "out" / "scenario.yaml"
    assert YAML().load(scenario)["procedures"]["index_trend"]["rule"]["index_slope"]["survey"] == survey
    results = mse.run(scenario, tmp_path / "results", replicates=4, report=False)
    tacs = results.trajectories("tac").query("procedure == 'index_trend'")["tac"]
    assert tacs.notna().all() and tacs.nunique() > 4
    assert not [text for text in results.warnings if "fallback" in text]


def test_the_starter_prefers_a_survey_to_a_less_noisy_catch_rate():
    files = ModelFiles("stock", "", range(2001, 2011), ("all",), range(3))
    files.put("recruitment", {"curve": "ricker"})
    indices = [
        ImportedIndex("cpue", np.ones(10), "biomass", 0.5, noise=0.1, independent=False),
        ImportedIndex("survey", np.ones(10), "biomass", 0.5, noise=0.5),
    ]
    write_indices(files, indices)
    procedures = starter_scenario(files, indices, 1.0).values["procedures"]
    assert procedures["index_trend"]["rule"]["index_slope"]["survey"] == "survey"


@pytest.mark.parametrize(
    ("policy", "share"), [(1, lambda x: (x - 0.1) / 0.3 * 0.4 / x), (2, lambda x: (x - 0.1) / 0.3)]
)
def test_the_starter_has_the_forecasts_harvest_rule(tmp_path, policy, share):
    """Under policy 1 the catch falls in a straight line, and under policy 2 F does."""
    (tmp_path / "Report.sso").write_text(report(STOCK))
    (tmp_path / "Forecast-report.sso").write_text(RULE.format(policy=policy))
    import_ss3(tmp_path, tmp_path / "out")
    assert Loaded(tmp_path / "out").model.spec.reference_points.spr == 0.45
    points = YAML().load(tmp_path / "out" / "scenario.yaml")["procedures"]["assessment_rule"]["rule"][
        "f_at_biomass"
    ]
    assert (points[0], points[-1]) == (["0.1 B0", 0], ["0.4 B0", "0.75 Fspr"])
    biomass, f = np.array([[float(str(each).split()[0]) for each in point] for point in points]).T
    depletion = np.linspace(0.1, 0.4, 50)
    np.testing.assert_allclose(np.interp(depletion, biomass, f), 0.75 * share(depletion), atol=0.004)
