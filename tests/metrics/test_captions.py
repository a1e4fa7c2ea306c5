"""A caption says exactly what is computed."""

import numpy as np
from pytest import approx

from mse.core.spec import Span
from mse.metrics.captions import caption
from mse.metrics.spec import MetricSpec
from mse.metrics.statistics import of_values

AAV = (
    "Average annual variation of landings in 2022-2024: the mean change from year to year, up or down, as a share "
    "of the mean level, {} (mean over replicates)."
)


def landings(**keys):
    return caption(MetricSpec.parse({"variable": "landings", **keys}), Span(2022, 2024))


def test_the_aav_counts_the_first_year_as_no_change_unless_asked():
    values = np.array([[100.0, 130.0, 70.0]])
    assert landings(statistic="aav") == AAV.format("with the first year counted as no change")
    assert of_values("aav", values) == approx([np.mean([0, 30, 60]) / 100])
    assert landings(statistic="aav", first_change=True) == AAV.format(
        "including the change into the first year"
    )
    assert of_values("aav", values, np.array([[85.0]])) == approx([np.mean([15, 30, 60]) / 100])


def test_a_conditional_mean_names_the_variable_of_each_condition():
    assert landings(statistic="mean_when", above=0, **{"and": {"variable": "ssb", "below": "Bmsy"}}) == (
        "Mean of landings in 2022-2024, counting only the years with landings above 0 and SSB below Bmsy "
        "(mean over replicates)."
    )
