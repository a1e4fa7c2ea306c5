"""Whatever happens to a file, it is read or refused with a message."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.core.errors import InputError
from mse.readers.admb import read_rep
from mse.readers.draws import netcdf
from mse.readers.series.by_age import read_at_age, read_extent
from mse.readers.series.by_year import read_series
from mse.readers.tables.table import read_table
from tests.readers import samples
from tests.readers.samples import draws, source

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

PIECES = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;."#-+e09'),
    b"",
    b"NA",
    b"1e999",
    b"9" * 30,
    "²".encode(),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from([0, 1, 1, 5, 40, 10**6]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)


def series(path):
    return read_series(
        source(path), ["trawl", "longline"], None, gaps=True, strict_columns=True
    ).values.values()


def at_age(path):
    years, ages = read_extent(source(path))
    axes = {"draws": 1, "years": years or range(1), "sexes": ["male", "female"], "ages": ages or range(1)}
    return [read_at_age(source(path), None, **axes)]


def all_draws(path):
    return list(draws(path.with_suffix(".psv") if path.suffix in (".std", ".par") else path).columns.values())


def report(path):
    rep = read_rep(path, None)
    return [rep.array(block.name, None, 1) for block in rep.blocks]


FILES = {
    "wide.csv": (series, samples.LANDINGS),
    "french.csv": (series, "Titre\nAnnée;trawl;longline;Total\n1970;1 441,9;-;1 441,9\n1971;3;4;7\n"),
    "long.txt": (series, '"year" "fleet" "t"\n"1" 1970 "trawl" 1\n"2" 1970 "longline" 2\n'),
    "across.csv": (series, "fleet,1970,1971\ntrawl,1,2.5\nlongline,3,4\n"),
    "book.xlsx": (series, lambda: samples.workbook(a=[["year", "trawl", "longline"], [1970, 1, 2]])),
    "table.parquet": (
        series,
        lambda: samples.parquet(year=[1970, 1971], trawl=[1.5, 2], longline=["1", "2"]),
    ),
    "ages.csv": (at_age, "year,sex,1,2+\n1970,male,1,2\n1970,female,3,4\n"),
    "long_ages.csv": (at_age, "draw,age,x\n1,1,0.5\n1,2,0.6\n"),
    "weights.dat": (at_age, samples.LOWESTOFT),
    "fit.rep": (report, samples.REP),
    "draws.csv": (all_draws, "chain,draw,h,x[1]\n1,1,0.5,2\n2,1,0.6,3\n"),
    "long_draws.csv": (all_draws, "draw,parameter,value\n1,h,0.5\n2,h,0.6\n"),
    "stan.csv": (all_draws, samples.CMDSTAN.replace("nan", "1").replace("inf", "1")),
    "posteriors.sso": (all_draws, samples.SYNTHESIS),
    "fit.psv": (all_draws, samples.PSV),
    "fit.std": (all_draws, samples.STD),
    "fit.par": (all_draws, samples.PAR),
    "fit.cor": (all_draws, samples.COR),
    "fit.nc": (all_draws, samples.netcdf),
}


@cache
def whole(name):
    content = FILES[name][1]
    content = content() if callable(content) else content
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(name, write):
    read = FILES[name][0]
    write(samples.PSV, "fit.psv")
    if name == "fit.psv":
        write(samples.STD, "fit.std")
    assert read(write(whole(name), name))

    @settings(seeded, max_examples=5 if name == "fit.nc" else 100)  # each netCDF file takes a process
    @given(EDITS)
    def check(edits):
        content = whole(name)
        for position, length, piece in edits:
            start = position % (len(content) + 1)
            content = content[:start] + piece + content[start + length :]
        with suppress(InputError):
            assert not any(np.isinf(values).any() for values in read(write(content, name)))

    check()


@pytest.mark.parametrize("name", ["book.xlsx", "table.parquet", "fit.nc", "fit.cor", "weights.dat"])
def test_a_file_that_knows_its_size_is_refused_when_cut_short(name, write):
    content = whole(name)
    for end in np.linspace(0, len(content) - 12, 3 if name == "fit.nc" else 40).astype(int):
        with pytest.raises(InputError):
            FILES[name][0](write(content[:end], name))


def test_any_numbers_come_back_in_any_convention(write):
    @seeded
    @given(
        st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
        st.sampled_from([0, 1, 2, 3, 4]),
        st.sampled_from(",;\t"),
        st.sampled_from([(".", ""), (".", ","), (".", " "), (",", ""), (",", " "), (",", "\xa0")]),
    )
    def check(digits, places, separator, marks):
        plain = [f"{number / 10**places:,.{places}f}" for number in digits]
        cells = [text.translate({ord("."): marks[0], ord(","): marks[1]}) for text in plain]
        path = write(
            f"year{separator}x\n" + "".join(f'{1970 + i}{separator}"{c}"\n' for i, c in enumerate(cells))
        )
        try:
            values = read_table(source(path)).numbers("x")
        except InputError as error:
            assert "could be" in str(error) and places in (0, 3)
            values = read_table(source(path, decimal=marks[0])).numbers("x")
        assert values.tolist() == [float(text.replace(",", "")) for text in plain]

    check()


def test_every_byte_of_a_parquet_footer(write):
    """Some damage there makes Arrow abort the process, if a column's metadata is asked for."""
    content = samples.parquet(x=[1.5, 2])
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    refused = 0
    for position in range(footer, min(footer + 200, len(content))):
        for byte in (0, 4, content[position] + 16 & 255):
            try:
                draws(write(content[:position] + bytes([byte]) + content[position + 1 :]))
            except InputError:
                refused += 1
    assert refused > 100


def test_a_netcdf_file_on_which_the_library_never_returns(write, monkeypatch):
    content = whole("fit.nc")
    heap = content.index(b"GCOL") + 16  # an object of no size in the global heap is read again and again
    monkeypatch.setattr(netcdf, "TIME_LIMIT", 2)
    with pytest.raises(InputError, match="cannot be read as netCDF"):
        draws(write(content[:heap] + bytes(16) + content[heap + 16 :], "fit.nc"))
