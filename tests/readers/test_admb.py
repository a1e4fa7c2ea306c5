import pytest

from mse.core.errors import InputError
from mse.readers.admb import read_rep
from tests.readers.samples import REP
from tests.support import shared


@pytest.mark.parametrize("text", [REP, REP.replace("\n# ", "\n"), REP.replace("# B0\n", "B0 ")])
def test_names_with_and_without_a_hash(text, write):
    rep = read_rep(write(text, "fit.rep"), None)
    assert rep.array("B0", None).tolist() == [53.5]
    assert rep.array("N", None).tolist() == [[1, 2, 3], [4, 5, 0.6]]
    assert rep.array("M", None, 2).tolist() == [0.2]


@pytest.mark.parametrize(
    ("text", "name", "occurrence", "message"),
    [
        (REP, "M", None, "different values at lines 8, 12"),
        (REP, "M", 3, "occurrence from 1 to 2"),
        (REP, "b0", None, "Did you mean 'B0'"),
        (REP.replace(" 6e-1", ""), "N", None, "line 6, N: this row has 2"),
        (REP.replace(" 4 5", " nan 5"), "N", None, "line 6, N: value 1, 'nan'"),
        (REP.replace(" 4 5", " -1.#IND 5"), "N", None, "line 6, N: value 1, '-1.#IND'"),
        (REP.replace("0.1\n", "1.#INF\n"), "M", 1, "'1.#INF', is not a finite number"),
        (REP.replace(" 4 5", " x4 5"), "N", None, "line 6"),
    ],
)
def test_refusals(text, name, occurrence, message, write):
    with pytest.raises(InputError, match=message):
        read_rep(write(text, "fit.rep"), None).array(name, None, occurrence)


def test_real_reports():
    sablefish = read_rep(shared("data", "sablefish-bc", "sableopmod.rep"), None)
    assert sablefish.array("SSB0", None) == 53.3981
    assert sablefish.array("SSBt", None)[2018 - 1965] == pytest.approx(15.988, abs=5e-4)
    assert read_rep(shared("data", "iscam-herring-sog2020", "iscam.rep"), None).array("sbo", None) == 130.757
