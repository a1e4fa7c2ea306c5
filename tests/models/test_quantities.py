import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core.errors import InputError
from mse.core.spec import Spec
from mse.models.quantities import Axes, Evaluator, Quantity
from tests.studies import document

AGE = np.arange(1.0, 4)
COLUMNS = {
    "M": np.array([0.1, 0.2]),
    **{f"dev[{year}]": np.array([year, -year], float) for year in (2002, 2003)},
    **{f"step[{position}]": np.array([position, 0.0]) for position in (1, 2)},
    **{f"N[{age},{sex}]": np.full(2, 10.0 * age + sex) for age in (1, 2, 3) for sex in (1, 2)},
}


class Holder(Spec):
    value: Quantity


def evaluate(value):
    evaluator = Evaluator(Axes(2, range(2001, 2004), ("male", "female"), range(1, 4)), COLUMNS, checking=True)
    return evaluator.get(Holder.parse(document({"value": value})), "value").squeeze()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.3, 0.3),
        ("M", [0.1, 0.2]),
        ([1, 2, "M"], [[1, 2, 0.1], [1, 2, 0.2]]),
        ({"female": 2, "male": [3, 4, 5]}, [[3, 4, 5], [2, 2, 2]]),
        ({"blocks": {2003: 7, 1990: 5}}, [5, 5, 7]),
        ({"logistic": "age", "x50": 2, "step": 1}, [0.05, 0.5, 0.95]),
        ({"logistic": "age", "x50": 2, "x95": 1}, [0.95, 0.5, 0.05]),
        (
            {"double_logistic": "age", "x50": 1, "step": 1, "x50_down": 3, "step_down": 1},
            [0.5 * 361 / 362, 0.95**2, 0.5 * 361 / 362],
        ),
        ({"normal": "age", "mode": 2, "sd": 0.5}, np.exp([-2, 0, -2])),
        ({"gamma": "age", "shape": 5, "scale": 0.5}, AGE**4 * np.exp(-2 * AGE) / (16 * np.exp(-4))),
        ({"power": "age", "a": 2, "b": 3}, [2, 16, 54]),
        (
            {"von_bertalanffy": "age", "linf": 70, "k": 0.3, "t0": 1, "length_at_t0": 30},
            70 - 40 * np.exp(-0.3 * (AGE - 1)),
        ),
        ({"rescaled": {"male": [1, 2, 4], "female": [5, 1, 0]}}, [[0.25, 0.5, 1], [1, 0.2, 0]]),
        ({"sum": [1, {"product": [2, {"exp": "M"}]}]}, 1 + 2 * np.exp([0.1, 0.2])),
        (
            {"draws": "dev", "by": "year", "years": [2002, 2003], "outside": 9},
            [[9, 2002, 2003], [9, -2002, -2003]],
        ),
        (
            {"cumulative": {"draws": "step", "by": "year", "years": [2002, 2003], "outside": 0}},
            [[0, 1, 3], [0, 0, 0]],
        ),
        ({"draws": "N", "by": ["age", "sex"]}, [[[11, 21, 31], [12, 22, 32]]] * 2),
    ],
)
def test_each_form(value, expected):
    assert_allclose(evaluate(value), expected)


def test_tables_and_reports(tmp_path):
    (tmp_path / "weight.csv").write_text("year,1,2,3\n2001,1,2,3\n2002,4,5,6\n2003,7,8,9\n")
    (tmp_path / "fit.rep").write_text("# Rt\n5 6 7 8\n# sel\n1 2 3\n4 5 6\n")
    report = str(tmp_path / "fit.rep")
    assert_allclose(evaluate({"table": str(tmp_path / "weight.csv")}), np.arange(1, 10).reshape(3, 3))
    assert_allclose(evaluate({"rep": report, "name": "Rt", "by": "year", "years": [2000, 2003]}), [6, 7, 8])
    assert_allclose(evaluate({"rep": report, "name": "sel", "by": ["sex", "age"]}), [[1, 2, 3], [4, 5, 6]])
    assert_allclose(evaluate({"rep": report, "name": "sel", "by": "age", "row": 2}), [4, 5, 6])
    with pytest.raises(InputError, match=r"has 2 x 3 values, and by: \[age, sex\] needs 3 x 2"):
        evaluate({"rep": report, "name": "sel", "by": ["age", "sex"]})


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("m_", "unknown draws column 'm_'. Did you mean 'M'"),
        ("dev", "is a vector in the draws"),
        ("0,2", "is not a number"),
        (True, "expected a number"),
        ([1, 2], "needs 3"),
        ({"logistc": "age"}, "Did you mean 'logistic'"),
        ({"male": 1}, "'female' is missing"),
        ({"logistic": "length", "x50": 1, "step": 1}, "of length, which the model does not define"),
        ({"logistic": "age", "normal": "age"}, "exclude each other"),
        ({"blocks": {2002: 1}}, "Add one for 2001"),
        ({"blocks": {2001: 1, 2030: 2}}, "projection.with"),
        ({"draws": "dev", "by": "year"}, r"unknown draws column 'dev\[2001\]'"),
        ({"draws": "dev", "by": "year", "years": [2002, 2003]}, "no value for 2001"),
        ({"draws": "dev", "by": "year", "years": [1990, 1991], "outside": 0}, "one labelled '2002'"),
        ({"draws": "step", "by": "age"}, r"step\[3\]"),
        ({"exp": 1000}, "must be a finite number"),
    ],
)
def test_mistakes_are_named(value, message):
    with pytest.raises(InputError, match=message):
        evaluate(value)
