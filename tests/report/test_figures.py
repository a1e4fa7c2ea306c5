import itertools

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import mse
from mse.report import figures
from mse.report.drawing.canvas import encoded, styled
from mse.report.drawing.selection import Selection
from mse.report.study import Study
from tests.report.studies import NAMES
from tests.studies import run_study
from tests.support import ROOT

RULE = "HSfix_rampedFmsy_sl81_rel170"


def assert_legible(figure):
    """No text is cut by the edge, or lies on another."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    with styled():
        figure.draw_without_rendering()
        for axes in figure.axes:
            visible = [axis for axis in (axes.xaxis, axes.yaxis) if axis.get_visible()]
            texts += [label for axis in visible for label in axis.get_ticklabels()]
        boxes = [
            (text.get_text(), text.get_window_extent(renderer).padded(-1))
            for text in texts
            if text.get_text()
        ]
    for text, box in boxes:
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
    for (first, one), (second, other) in itertools.combinations(boxes, 2):
        assert not one.overlaps(other), (first, second)
    return [text for text, _ in boxes]


@pytest.mark.parametrize("name", [name for name in figures.__all__ if "by_model" not in name])
def test_halibut_figures_are_legible_in_french(halibut, name):
    few = [RULE, "NoFish", "HSrand_artic1.2Fmsy_sl86_keep170", "conF_0.14_15"]
    shown = few if name in ("catch", "exploitation_rate", "zones", "kobe") else None
    figure = getattr(figures, name)(halibut, procedure=shown, language="fr")
    assert isinstance(figure, Figure)
    texts = assert_legible(figure)
    assert name == "control_rules" or any("reconstitué" in text for text in texts)


@pytest.mark.parametrize("name", ["trade_offs", "ssb_by_model", "convergence"])
def test_names_stay_text_whatever_the_users_settings(odd, name):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = getattr(figures, name)(odd, procedure=[NAMES[0], NAMES[2], NAMES[-1], "broken"])
    texts = "\n".join(assert_legible(figure))  # as mathematics, $x^$ would raise
    assert "$x^$" in texts and "_\\{#&~}" in texts and "illustrative" in texts
    assert b"<script" not in encoded(figure, "svg")


def test_the_lines_are_the_stored_quantiles_replicates_and_reference_points(halibut):
    (axes,) = figures.ssb(halibut, procedure=RULE).axes
    past, future = (
        table.pivot(index="replicate", columns="year", values="ssb")
        for table in (halibut.history("ssb"), halibut.trajectories("ssb", procedure=RULE))
    )
    history, projection, lrp, usr, bmsy = (line.get_xydata() for line in axes.lines)
    np.testing.assert_allclose(history.T, [past.columns, past.median()])
    np.testing.assert_allclose(projection[1:].T, [future.columns, future.median()])
    assert (set(lrp[:, 1]), set(usr[:, 1])) == ({5300}, {10600})
    assert bmsy[:, 1] == pytest.approx(halibut.reference_points()["Bmsy"].median())
    outer, inner, singles = axes.collections[-3:]
    for band, levels in ((outer, [0.05, 0.95]), (inner, [0.25, 0.75])):
        corners = band.get_paths()[0].vertices
        assert np.unique(corners[corners[:, 0] == 2049, 1]) == pytest.approx(
            future[2049].quantile(levels).to_numpy()
        )
    assert np.array(singles.get_segments())[:, 1:, 1] == pytest.approx(future.loc[1:3].to_numpy())


def test_zones_agree_with_the_metrics_and_kobe_with_the_trajectories(halibut):
    (stock,), table = Selection(Study(halibut._stored)).stocks, halibut.table().loc["halibut"]
    for name in ("conF_0.14_15", RULE):
        critical, cautious, healthy = stock.zones(name)
        assert critical + cautious + healthy == pytest.approx(1)
        assert (critical.mean(), healthy[-9:].mean()) == pytest.approx(
            tuple(table.loc[name, ["pLRP", "pHealthy"]])
        )
    last = (
        halibut.trajectories(procedure=RULE)
        .query("year == 2049")
        .merge(halibut.reference_points(), on="replicate")
    )
    status, pressure = last["ssb"] / last["Bmsy"], last["f"] / last["Fmsy"]  # as size limits differ
    kobe = stock.kobe(RULE)
    assert kobe.track[:, -1] == pytest.approx([status.median(), pressure.median()])
    assert kobe.safe == ((status >= 1) & (pressure <= 1)).mean()


@pytest.mark.parametrize("level", ["0.9 dynamic_B0", {"year": 2009, "times": 0.95}, "0.8 B0"])
def test_zones_follow_a_limit_of_any_form(tmp_path, level):
    results = run_study(tmp_path, metrics={"pLRP": {"variable": "ssb", "below": level}})
    (stock,) = Selection(Study(results._stored)).stocks
    expected = results.table().loc[("stock", "steady"), "pLRP"]
    assert expected > 0 and stock.zones("steady")[0].mean() == pytest.approx(expected)
    # Each of these limits is far above the default USR, and being above the limit must not pass for healthy.
    assert list(stock.bounds) == ["LRP"] and not stock.zones("steady")[2].any()


def test_default_zones_need_recruitment_that_depends_on_ssb(tmp_path):
    level = {"recruitment": {"replace": {"curve": "mean", "r0": 1000, "sd": 0.3, "bias_correction": True}}}
    results = run_study(
        tmp_path, operating_models={"usual": "model.yaml", "level": {"model": "model.yaml", "with": level}}
    )
    usual, level = Selection(Study(results._stored)).stocks
    assert [bound.text for bound in usual.bounds.values()] == [
        "0.4 Bmsy (DFO's default)",
        "0.8 Bmsy (DFO's default)",
    ]
    assert usual.bounds["USR"].values[:, 0] == pytest.approx(0.8 * results.reference_points()["Bmsy"][0])
    assert not level.bounds
    with pytest.raises(mse.InputError, match="MSY is no guide"):
        figures.kobe(results, operating_model="level")


def test_each_area_has_its_own_panels_and_reference_points(tmp_path):
    changes = {"operating_models": {"replace": {"shrimp": str(ROOT / "operating_models" / "shrimp")}}}
    results = mse.run(
        ROOT / "scenarios" / "shrimp.yaml", tmp_path / "out", replicates=20, report=False, set=changes
    )
    stocks, table = Selection(Study(results._stored)).stocks, results.table().loc["shrimp", "harvest_20%"]
    assert [stock.area for stock in stocks] == [None, "SFA4", "SFA5", "SFA6", "SFA7"]
    for stock in stocks:
        metric = f"pLRP[{stock.area}]" if stock.area else "pLRP"
        assert stock.zones("harvest_20%")[0].mean() == pytest.approx(table[metric])
    texts = assert_legible(figures.ssb(results, procedure="harvest_20%"))
    assert {"All areas", "SFA4", "SFA7", "shrimp (illustrative) · 20 replicates"} <= set(texts)
    assert "harvest_10% (SFA4, SFA5, SFA6)" in " ".join(
        assert_legible(figures.control_rules(results))
    ).replace("\n", " ")
    with pytest.raises(mse.InputError, match="no fish are released"):
        figures.release(results)


def test_many_procedures_are_sampled_over_the_range_of_catch(tmp_path):
    grid = {"{rule.constant_catch}": {"grid": {"rule.constant_catch": list(range(10, 410, 10))}}}
    metrics = {"ssb": {"variable": "ssb"}, "catch": {"variable": "landings"}}
    selection = Selection(Study(run_study(tmp_path, procedures=grid, metrics=metrics)._stored))
    assert (len(selection.procedures), selection.procedures[0], selection.procedures[-1]) == (20, "10", "400")
    assert "20 of the 40 procedures" in selection.left_out()
