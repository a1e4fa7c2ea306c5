import math
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.readers.draws import DrawsSource
from tests.readers import samples
from tests.readers.samples import draws

TABLE = "B0,h,dev[1971],dev[1972]\n100,0.5,0,1\n200,0.6,2,3\n300,0.7,4,5\n"
VALUES = {"B0": [100, 200, 300], "h": [0.5, 0.6, 0.7], "dev[1971]": [0, 2, 4], "dev[1972]": [1, 3, 5]}


def pick(result, *names):
    return [result.columns[name].tolist() for name in names]


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace(",", " "),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.upper(),
        "Posterior draws\n" + TABLE.replace("\n", "\n(t),(none),(log),(log)\n", 1),
        TABLE.replace("[", ".").replace("]", "."),
        TABLE.replace("[", "_").replace("]", ""),
        '"",B0,h,dev[1971],dev[1972]\n"1",100,0.5,0,1\n"2",200,0.6,2,3\n"3",300,0.7,4,5\n',
        "draw,B0,h,dev[1971],dev[1972],run\n3,300,0.7,4,5,a\n1,100,0.5,0,1,a\n2,200,0.6,2,3,a\n",
        "draw,parameter,value\n"
        + "".join(f"{i + 1},{k},{v[i]}\n" for k, v in VALUES.items() for i in (2, 0, 1)),
        pytest.param(lambda: samples.parquet(**VALUES), id="parquet"),
        pytest.param(
            lambda: samples.workbook(a=[list(VALUES), *zip(*VALUES.values(), strict=True)]), id="xlsx"
        ),
    ],
)
def test_tables(content, write):
    result = pickle.loads(pickle.dumps(draws(write(content() if callable(content) else content))))
    assert result.count == 3
    assert pick(result, *VALUES) == list(VALUES.values())
    assert list(result.columns.elements("dev")) == ["1971", "1972"]


def test_a_bad_cell_is_an_error_only_in_a_column_that_is_used(write):
    result = draws(write(TABLE.replace("200", "#DIV/0!").replace("0.7", "NA")), columns={"x": "B0"})
    assert pick(result, "dev[1971]") == [[0, 2, 4]]
    with pytest.raises(InputError, match="line 3, column B0: '#DIV/0!' is not a number"):
        result.columns["x"]
    with pytest.raises(InputError, match="line 4, column h: 'h' is missing"):
        result.columns["h"]


def test_names_that_differ_by_case_stay_apart(write):
    result = draws(write("M,m,x,x\n1,2,3,4\n"))
    assert pick(result, "M", "m") == [[1], [2]]
    with pytest.raises(InputError, match="several columns are called 'x'"):
        result.columns["x"]


def test_renaming_and_transforms(write):
    columns = {
        "ssb0": "B0",
        "B0": {"column": "B0", "scale": 1000},
        "h": {"column": "dev[1971]", "transform": "invlogit", "scale": 0.74, "shift": 0.25},
        "a": {"column": "dev", "transform": "exp", "shift": 32.5},
        "dev": {"column": "dev", "first": 1972},
    }
    result = draws(write(TABLE), columns=columns)
    assert pick(result, "ssb0", "B0") == [[100, 200, 300], [1e5, 2e5, 3e5]]
    assert result.columns["h"][:2] == pytest.approx([0.62, 0.25 + 0.74 * math.e**2 / (1 + math.e**2)])
    assert result.columns["a[1972]"][0] == pytest.approx(32.5 + math.e)
    assert pick(result, "dev[1972]", "dev[1973]") == [[0, 2, 4], [1, 3, 5]]
    assert "dev[1971]" not in result.columns
    assert str(result.place(1, "ssb0")).endswith("table.csv, line 3, column B0")


def test_vectors_from_numbered_and_from_several_columns(write):
    columns = {"b": {"column": "ssb", "first": 1965}, "dev": {"column": ["early", "main"]}}
    result = draws(write("ssb1,ssb2,early_1970,main_1971\n1,2,3,4\n"), columns=columns)
    assert pick(result, "b[1965]", "b[1966]", "dev[1970]", "dev[1971]") == [[1], [2], [3], [4]]


def test_chains_are_burnt_in_and_thinned_each_on_its_own(write, tmp_path):
    for chain in (10, 2):
        write("x\n" + "".join(f"{100 * chain + i}\n" for i in range(5)), f"chain{chain}.csv")
    result = draws(tmp_path / "chain*.csv", burn_in=1, thin=3)
    assert pick(result, "x") == [[201, 204, 1001, 1004]]
    assert str(result.place(3, "x")).endswith("chain10.csv, line 6, column x")
    assert pick(draws(write("chain,x\n1,1\n1,2\n2,3\n2,4\n"), burn_in=1), "x") == [[2, 4]]


def test_files_side_by_side(write):
    first = write(TABLE)
    assert pick(draws([first, write("h,q\n.5,7\n.6,8\n.7,9\n", "b.csv")]), "B0", "q") == [
        [100, 200, 300],
        [7, 8, 9],
    ]
    with pytest.raises(InputError, match=r"3 and 1 draw\."):
        draws([first, write("q,r\n7,8\n", "b.csv")])
    with pytest.raises(InputError, match="differ in 'h'"):
        draws([first, write("h,q\n.5,7\n.6,8\n.9,9\n", "b.csv")])


@pytest.mark.parametrize("text", [samples.CMDSTAN, samples.CMDSTAN.replace("# Adaptation terminated\n", "")])
def test_cmdstan_warm_up_is_dropped(text, write, warnings):
    assert pick(draws(write(text)), "h", "N[1,2]") == [[0.7, 0.8], [3, 4]]
    assert not warnings


def test_an_unfinished_cmdstan_chain(write, warnings):
    assert draws(write(samples.CMDSTAN.partition("-1,0.8")[0])).count == 1
    assert "after 1 of its 2 draws" in warnings[0]


def test_netcdf(write):
    result = draws(write(samples.netcdf(), "fit.nc"), burn_in=1)
    assert pick(result, "h", "dev[1972]", "x[1]") == [[1, 2, 4, 5], [11, 21, 41, 51], [10, 20, 40, 50]]
    assert str(result.place(2, "h")).endswith("chain 2, draw 2, column h")


def test_stock_synthesis(write):
    result = draws(write(samples.SYNTHESIS, "posteriors.sso"))
    assert pick(result, "SR_LN(R0)", "Main_RecrDev[1970]") == [[9.1, 9.3], [-0.5, 0.1]]


@pytest.mark.parametrize(
    ("names", "name"), [(samples.STD, "FIT.std"), (samples.PAR, "fit.par"), (samples.COR, "fit.cor")]
)
def test_psv(names, name, write, warnings):
    write(names, name)
    result = draws(write(samples.PSV, "fit.psv"))
    assert list(result.columns) == ["log_B0", "dev[1]", "dev[2]"]
    assert pick(result, "log_B0", "dev[2]") == [[4, 4.1, 3.9], [-0.5, 2.5, 0]]
    assert not warnings


def test_a_psv_with_the_wrong_names(write, warnings):
    path = write(samples.PSV, "fit.psv")
    with pytest.raises(InputError, match="holds no names"):
        draws(path)
    with pytest.raises(InputError, match="3 parameters, which does not fit"):
        draws(path, names=write(samples.STD.replace("4   B0", "4   dev"), "a.std"))
    with pytest.raises(InputError, match="does not show which"):
        draws(path, names=write(samples.PAR.replace("0.2", "4.0"), "a.par"))
    draws(path, names=write(samples.STD.replace("4.0000e+00", "9.0000e+00"), "a.std"))
    assert "one fit" in warnings[0]


def test_normal_approximation(write, warnings):
    path, names, count = write(samples.COR, "fit.cor"), ["log_B0", "dev[1]", "dev[2]", "B0"], 20_000
    values = np.array(pick(draws(path, count=count), *names))
    deviations, error = np.array([0.1, 2, 3, 5.4598]), 4 / math.sqrt(count)
    assert (np.abs(values.mean(axis=1) - [4, 0.5, -0.5, 54.598]) < error * deviations).all()
    assert values.std(axis=1) == pytest.approx(deviations, rel=error)
    assert np.corrcoef(values)[np.tril_indices(4, -1)] == pytest.approx(
        [0.6, -0.3, 0.2, 1, 0.6, -0.3], abs=error
    )
    assert np.array_equal(pick(draws(path, count=7), *names), values[:, :7])
    assert not np.isin(pick(draws(path, count=7, seed=2), *names), values).any()
    assert "normal approximation" in warnings[0]


@pytest.mark.parametrize(
    ("content", "name", "options", "message"),
    [
        (TABLE, "a.csv", {"burn_in": 3}, "leaves none of the 3 draws"),
        (TABLE, "a.csv", {"count": 3}, "only to an ADMB .cor"),
        (TABLE, "a.csv", {"columns": {"x": "deva"}}, "Did you mean 'dev'?"),
        (TABLE, "a.csv", {"columns": {"x": {"column": "h", "first": 1}}}, "renumbers a vector"),
        ("draw,x\n1,5\n1,6\n", "a.csv", {}, "line 3, column draw: draw 1 stands twice"),
        (",x,y\n1,5,1\n2,6,1\nMean,5.5,1\n", "a.csv", {}, "line 4: 'Mean' is a summary"),
        (samples.CMDSTAN.replace("= sample", "= optimize"), "a.csv", {}, "a best fit, not draws"),
        (samples.CMDSTAN.partition("# Adapt")[0], "a.csv", {}, "no draws after the warm-up"),
        ("Iter Objective_function a b\n0 1 2\n" * 2, "posteriors.sso", {}, "not MCMC output"),
        (samples.SYNTHESIS * 2, "posteriors.sso", {}, "several runs"),
        (samples.PSV[:-3], "a.psv", {}, "cut short"),
        (
            samples.COR.rpartition("     4   B0")[0],
            "a.cor",
            {},
            "4 columns of correlations, and the file has 3",
        ),
        (samples.COR.replace("0.2000", "0.9900"), "a.cor", {}, "not the correlations of any distribution"),
    ],
)
def test_refusals(content, name, options, message, write):
    with pytest.raises(InputError, match=re.escape(message)):
        draws(write(content, name), **options)


def test_a_source_survives_being_stored(tmp_path):
    source = DrawsSource.parse({"file": [tmp_path / "a.csv"], "columns": {"h": "x"}, "missing": [-1]})
    assert DrawsSource.parse(source.plain()).plain() == source.plain()


def test_a_text_table_needs_no_heavy_library(write):
    code = (
        "import sys; from mse.readers.draws import *; read_draws(DrawsSource.parse(sys.argv[1]));"
        "assert not {'pandas', 'pyarrow', 'openpyxl', 'h5py', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, write(TABLE)], check=True)
