import numpy as np
from scipy import stats

from mse.core.streams import Streams


def test_a_value_depends_only_on_its_address():
    whole = Streams(5, 0, 50).normal("recruitment", range(2000, 2030))
    assert np.array_equal(Streams(5, 13, 7).normal("recruitment", range(2010, 2012)), whole[13:20, 10:12])


def test_values_are_standard_normal_and_independent_along_every_part_of_the_address():
    years = range(2000, 2100)
    values = Streams(5, 0, 1000).normal("a", years)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.001
    others = [
        Streams(6, 0, 1000).normal("a", years),
        Streams(5, 1, 1000).normal("a", years),
        Streams(5, 4, 1000).normal("a", years),
        Streams(5, 0, 1000).normal("b", years),
        Streams(5, 0, 1000).normal("a", range(2001, 2101)),
        Streams(5, 0, 1000).normal("a", years, component=1),
    ]
    for other in others:
        assert abs(np.corrcoef(values.ravel(), other.ravel())[0, 1]) < 4 / np.sqrt(values.size)


def test_deterministic_multipliers_are_one():
    assert (
        Streams(5, 0, 3, deterministic=True).lognormal("a", range(4), 0.7, 0.5, previous=np.ones(3)) == 1
    ).all()
