"""R's files. Functions and other special objects are put together here as R's serialize.c lays them out."""

import bz2
import contextlib
import gzip
import lzma
import random

import numpy as np
import pytest

from mse.core import input_limits
from mse.core.errors import InputError
from mse.readers.r import read_object, read_objects, repairs
from tests.readers.r_files import (
    HEADER,
    NULL,
    S4,
    R,
    frame,
    integers,
    pairlist,
    serialized,
    source_text,
    string,
    symbol,
    write_rdat,
    write_rdata,
    write_rds,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MATRIX = np.array([[1.5, 2, np.nan], [4, -5e-7, np.inf]])
FIT = {
    "pl": {"logN": R(MATRIX, dimnames=[[2001, 2002], None])},
    "name": "morue d'été",
    "none": None,
    "named": R(np.array([3, 4]), names=["low", "high"]),
    "table": frame({"year": np.array([7, 8]), "gear": R(np.array([2, np.nan]), levels=["net", "trawl"])}),
}
NA, TAG, ATTRIBUTES, GLOBAL = -(2**31), 1 << 10, 1 << 9, integers(253)


def code(*constants):
    return integers(13, 2, 12, 1, len(constants)) + b"".join(constants)


def compiled(*constants):
    return integers(3 | TAG) + GLOBAL + NULL + integers(21, 2) + code(*constants)


END = integers(0) + NULL
CALL = integers(244, 0, 6) + NULL + integers(0) + symbol("f") + integers(2) + NULL + END + END
CALL_WITH_SOURCE = (
    integers(240) + pairlist({"srcref": 1}) + NULL + END + integers(239) + NULL + NULL + END + END
)
FUNCTION = compiled(
    CALL,
    integers(21) + code(integers(243, 0), CALL_WITH_SOURCE),  # a promise shares its function's repeated cells
    integers(3) + compiled(CALL, integers(243, 0)),  # but a function that is a constant has its own
    integers(14) + serialized(2.0),
)
SPECIAL = {
    "function": FUNCTION,
    "raw": integers(24 | ATTRIBUTES, 3) + b"abc" + pairlist({"a": 1}),
    "base": integers(250),
    "package": integers(248, 0, 1) + string("package:stats"),
    "namespace": integers(249, 0, 2) + string("TMB") + string("1.9"),
    "pointer": integers(22) + NULL + symbol("ADFun"),
    "weak": integers(23),
    "builtin": integers(8, 3) + b"sum",
}


def altrep(name, state, attributes=NULL):
    about = integers(2) + symbol(name) + integers(2) + symbol("base") + integers(2, 13, 1, 13) + NULL
    return integers(238) + about + state + attributes


def read(tmp_path, content):
    (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_objects(path)[0]


def saved(tmp_path, value):
    return read(tmp_path, HEADER + serialized(value))


@pytest.mark.parametrize(
    "content",
    [
        HEADER + serialized(FIT),
        b"X\n" + integers(2, 0x30402, 0x20300) + serialized(FIT),
        gzip.compress(b"RDX3\n" + HEADER + pairlist({"fit": FIT})),
        bz2.compress(HEADER + serialized(FIT)),
        lzma.compress(HEADER + serialized(FIT)),
        source_text(FIT),
        f"fit <-\r\n{source_text(FIT)}\r\nother <- 2".encode("utf-16"),
        gzip.compress(source_text(FIT).encode("windows-1252")),
    ],
    ids=["rds", "format 2", "RData", "bzip2", "xz", "dput", "dump", "packed text"],
)
def test_every_form_gives_the_same_values_whatever_its_name(tmp_path, content):
    fit = read(tmp_path, content)
    np.testing.assert_array_equal(fit["pl"]["logN"].numbers(2, None), MATRIX)
    assert fit["pl"]["logN"].integer_labels(0).tolist() == [2001, 2002]
    assert (fit["name"].text(), fit["named"]["high"].integer()) == ("morue d'été", 4)
    assert (fit["table"]["gear"].texts(), fit["table"].labels(0)) == (["trawl", ""], ["1", "2"])
    assert "none" not in fit and "none" in fit.names


def test_ascii_and_native_saves(tmp_path):
    ascii_save = "RDA2\nA\n2\n197634\n131840\n1026\n1\n9\n1\nx\n19\n2\n24\n2\n00\nff\n14\n2\nNA\n0.5\n254\n"
    for text in (ascii_save, ascii_save.replace("\n", "\r\n")):
        np.testing.assert_array_equal(read(tmp_path, text)[1].numbers(), [np.nan, 0.5])
    native = b"B\n" + np.array([2, 197634, 131840, 13, 2, NA, 7], "<i4").tobytes()
    np.testing.assert_array_equal(read(tmp_path, native).numbers(), [np.nan, 7])


def test_what_follows_functions_and_other_special_objects_is_read(tmp_path):
    # Symbols, environments and pointers are numbered as they come: f, srcref, f, a, then five more with this one.
    referred = integers(14 | ATTRIBUTES, 0, 2 | TAG, 255 | 10 << 8) + serialized(5) + NULL
    fit = saved(tmp_path, SPECIAL | {"first": R(1, mark=2), "second": referred})
    assert {fit[name].kind for name in SPECIAL} == {"other"}
    assert fit["second"].slot("mark").number() == 5


def test_an_environment_may_hold_itself_and_promises(tmp_path):
    promise = integers(5) + serialized({"n": 3}) + symbol("argument")
    unforced = integers(5 | TAG) + GLOBAL + integers(252) + symbol("argument")
    table = serialized([pairlist({"self": integers(255 | 1 << 8)}), None])
    found = saved(
        tmp_path, integers(4, 0) + GLOBAL + pairlist({"data": promise, "lazy": unforced}) + table + NULL
    )
    assert found["self"]["self"]["data"]["n"].integer() == 3
    assert found["lazy"].kind == "other"
    with pytest.raises(InputError, match="no SAM fit"):
        read_object(tmp_path / "file", "SAM fit", lambda value: False)


def test_short_forms_of_vectors(tmp_path):
    down = altrep("compact_intseq", serialized(np.array([4, 5, -1])))
    wrapped = altrep(
        "wrap_real", integers(2) + down + integers(2, 13, 0) + NULL, pairlist({"dim": np.array([2, 2])})
    )
    found = saved(tmp_path, [wrapped, altrep("deferred_string", integers(2) + down + integers(13, 1, 0))])
    assert found[0].numbers().tolist() == [[5, 3], [4, 2]]
    assert (found[1].kind, found[1].texts()) == ("text", ["5", "4", "3", "2"])


def test_a_workspace_may_have_more_objects_than_the_limit_of_depth(tmp_path):
    path = write_rdata(tmp_path / "all", **{f"x{at}": at for at in range(2 * input_limits.R_DEPTH)})
    assert [each.integer() for each in read_objects(path)] == list(range(2 * input_limits.R_DEPTH))


def test_numbers_as_r_and_cpp_write_them(tmp_path):
    text = """# a comment, with c(brackets
    list(v = c(1.000000e+002, -.5, 3L, 2:0, TRUE, F, 0x1.8p+1, NA, NaN, nan, -nan(ind), -1.#IND00e+000, NA_real_,
               1.#QNAN0e+000, Inf, -inf, 1.#INF00e+000, -1.#INF), # another
         "a path" = "c:\\users\\x # not a comment", `b c` = c(a = 'x\\'y', b = NA), empty = numeric(0),
         m = structure(1:4, dim = c(2L, 2L), dimnames = list(NULL, c("1", "2"))))"""
    found = read(tmp_path, text)
    expected = [100, -0.5, 3, 2, 1, 0, 1, 0, 3, *[np.nan] * 7, np.inf, -np.inf, np.inf, -np.inf]
    np.testing.assert_array_equal(found["v"].numbers(), expected)
    assert found["a path"].text() == r"c:\users\x # not a comment"
    assert (found["b c"].texts(), found["b c"].names, found["empty"].size) == (["x'y", ""], ["a", "b"], 0)
    assert (found["m"].numbers().tolist(), found["m"].labels(1)) == ([[1, 3], [2, 4]], ["1", "2"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('list(a = 1,\nb = system("ls"))', r"line 2: system\(...\) is R code"),
        ("list(a = 1 + 2)", "expected a comma"),
        ("c(1, 2 3)", "expected a comma"),
        ("c(1,, 3)", "expected a value"),
        ("c(1,5e)", "expected a value"),
        ("structure(list(a = c(1, 2", "ends too soon"),
        ("year,catch\n2001,5", "expected a value"),
        ("1:1e9", "sequences hold more than"),
        ("list(" * 401 + "1" + ")" * 401, "nested more than 400 deep"),
        ("version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (HEADER + integers(19, 1) * 400 + NULL, "nested more than 400 deep"),
        (HEADER + integers(14, 2**31 - 1), "claims a vector of 2,147,483,647"),
        (HEADER + integers(14, 3, 0, 0), "ends too soon"),
        (HEADER + integers(13, 3, 0, 0), "ends too soon"),
        (HEADER + NULL + NULL, "more after its last object"),
        (HEADER + altrep("compact_realseq", serialized(np.array([1e12, 1, 1]))), "sequences hold more than"),
        (gzip.compress(HEADER + serialized(FIT))[:-20], "Check that it is whole"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_code_damage_and_excess_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content).numbers()


def test_the_limit_of_depth_can_be_reached(tmp_path):
    assert read(tmp_path, HEADER + integers(19, 1) * 399 + NULL).size == 1
    assert read(tmp_path, "list(" * 400 + "1" + ")" * 400).size == 1


@pytest.mark.parametrize(
    ("limit", "message"), [("R_FILE_BYTES", "unpacks to more"), ("R_PARTS", "parts, which is")]
)
def test_limits_hold_for_what_a_small_file_unpacks_to(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(input_limits, limit, 1000)
    for content in (HEADER + serialized([1] * 1001), source_text([1] * 1001).encode()):
        with pytest.raises(InputError, match=message):
            read(tmp_path, gzip.compress(content))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit["pl"]["logn"], r"fit\$pl: has no part 'logn'. Did you mean 'logN'"),
        (
            lambda fit: fit["pl"]["logN"].numbers(3, None),
            r"fit\$pl\$logN: has the shape 2 x 3, where 3 x any",
        ),
        (lambda fit: fit["pl"]["logN"].integers(), "holds 1.5, where a whole number"),
        (lambda fit: fit["pl"]["logN"].labels(1), "no names along dimension 2"),
        (lambda fit: fit["name"].numbers(), r"fit\$name: is text, and should be numbers"),
        (lambda fit: fit["named"].number(), "has 2 values, where one"),
        (lambda fit: fit["table"].numbers(), r"fit\$table\$gear: is a factor"),
        (lambda fit: fit.slot("range"), "no slot or attribute 'range'"),
    ],
)
def test_a_wrong_part_is_named(tmp_path, ask, message):
    with pytest.raises(InputError, match=message):
        ask(read_objects(write_rdata(tmp_path / "file", fit=FIT))[0])


def test_an_object_is_chosen_by_a_test_or_by_its_path(tmp_path):
    def chosen(path, name=None):
        return read_object(path, "SAM fit", lambda value: "sam" in value.classes, name)["id"].integer()

    one, two, three = (R({"id": at}, class_="sam") for at in (1, 2, 3))
    runs = {"base": two, "high M": three}
    assert chosen(write_rdata(tmp_path / "a", years=1, fit=one, runs=runs)) == 1
    for name, expected in {"runs$base": 2, "runs[[2]]": 3, "runs$`high M`": 3, 'runs[["high M"]]': 3}.items():
        assert chosen(tmp_path / "a", name) == expected
    assert chosen(write_rds(tmp_path / "b", S4("Study", fit=two))) == chosen(tmp_path / "b", "@fit") == 2
    assert chosen(write_rdat(tmp_path / "c", runs), "high M") == 3
    for path, name, message in (
        ("c", None, r"more than one SAM fit: x\$base, x\$`high M`. Choose one, as in --object 'x\$base'"),
        ("a", "years", r"no SAM fit here. It holds years \(numbers\)"),
        (
            "a",
            "fits",
            r"no object 'fits'. It holds years \(numbers\), fit \(sam\), runs \(list of base, high M\)",
        ),
        ("a", "runs[[3]]", "has 2 parts"),
        ("a", "runs[2]", "Write it as"),
    ):
        with pytest.raises(InputError, match=message):
            chosen(tmp_path / path, name)


def test_rdata_alone_still_needs_its_repair():
    """If this fails, the repair of compiled functions can go."""
    with pytest.raises(Exception):  # noqa: B017, for it fails in whatever way the next bytes lead to
        repairs.ParserXDR(
            memoryview(HEADER[2:] + FUNCTION), expand_altrep=False, altrep_constructor_dict={}
        ).parse_all()


def ask_everything(value, depth=0):
    for ask in (value.numbers, value.integers, value.texts, value.number, value.integer_labels):
        with contextlib.suppress(InputError):
            ask()
    if depth < 4:
        for part in value.slots() + (value.parts() if value.kind == "list" else []):
            ask_everything(part, depth + 1)


WORDS = [integers(each) for each in (-1, 0, 1, 2, 4, 5, 16, 19, 21, 238, 254, 255, 511, 2**20, 2**31 - 1)]
PIECES = [
    each.encode() for each in (*"(),=\"'`#:\\\n-eL", "NULL", "c(", "1e999", "9" * 30, "1:", "²", "list()")
]


@pytest.mark.parametrize(
    ("whole", "pieces"),
    [
        (HEADER + serialized(SPECIAL | FIT | {"a": altrep("compact_intseq", serialized(np.ones(3)))}), WORDS),
        (source_text(FIT).encode(), PIECES),
    ],
    ids=["saved", "text"],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, whole, pieces):
    generator, outcomes = random.Random(1), set()
    for _ in range(250):
        content = bytearray(whole)
        for _ in range(generator.randint(1, 2)):
            at = generator.randrange(len(whole))
            piece = generator.choice([generator.choice(pieces), generator.randbytes(1), b""])
            content[at : at + generator.choice([len(piece)] * 4 + [1, 9, 10**6])] = piece
        try:
            ask_everything(sole_object(tmp_path, bytes(content)))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def sole_object(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    return read_object(tmp_path / "file", "object", lambda value: True)
