"""Other programs' own output, against the figures published with it or computed from it elsewhere."""

import numpy as np
import pytest

from mse.core.errors import InputError
from tests.readers.samples import draws
from tests.support import shared


@pytest.mark.parametrize("names", ["sableOpMod.std", "sableOpMod.par"])
def test_sablefish_psv_agrees_with_its_mcout_file(names):
    folder = shared("data", "sablefish-bc")
    columns = {
        "SSB0": {"column": "log_SSB0", "transform": "exp"},
        "h": {"column": "logit_h", "transform": "invlogit", "scale": 0.74, "shift": 0.25},
        "M_m": {"column": "log_M[1]", "transform": "exp"},
        "M_f": {"column": "log_M[2]", "transform": "exp"},
        "dev": {"column": "recDevs", "first": 1974},
    }
    saved = draws(folder / "sableOpMod.psv", names=folder / names, columns=columns)
    printed = draws(folder / "mcout_bak.dat", columns={"dev": {"column": "recDev", "first": 1974}})
    assert saved.count == printed.count == 2000
    for name in ["SSB0", "h", "M_m", "M_f", *(f"dev[{year}]" for year in range(1974, 2017))]:
        np.testing.assert_allclose(saved.columns[name], printed.columns[name], rtol=5e-6)  # six digits
    assert round(saved.columns["SSB0"].mean(), 1) == 54.1
    assert round(saved.columns["h"].mean(), 3) == 0.617
    assert round(printed.columns["spawnB54"].mean(), 1) == 16.3


def test_sablefish_normal_approximation():
    values = draws(shared("data", "sablefish-bc", "sableOpMod.cor"), count=4000).columns
    error = 4 / np.sqrt(4000)
    assert values["log_SSB0"].mean() == pytest.approx(3.9778, abs=error * 0.059441)
    assert values["log_SSB0"].std() == pytest.approx(0.059441, rel=error)
    assert np.corrcoef(values["log_SSB0"], values["log_M[1]"])[0, 1] == pytest.approx(0.8704, abs=error / 4)


def test_cmdstan():
    folder = shared("data", "cmdstan-csv")
    result = draws(folder / "eight_schools_output*.csv")
    assert result.count == 400
    assert [result.columns[name].mean() for name in ("mu", "tau")] == pytest.approx(
        [4.52801, 3.25801], abs=5e-6
    )
    warmed = draws(folder / "output_warmup?.csv")
    assert warmed.count == 400
    assert warmed.place(0, "Z[4,6]").line == 144


def test_arviz():
    pytest.importorskip("h5netcdf")
    h5py = pytest.importorskip("h5py")
    path = shared("data", "arviz-netcdf", "centered_eight.nc")
    result = draws(path)
    with h5py.File(path) as file:
        assert np.array_equal(result.columns["mu"], file["posterior/mu"][...].ravel())
        assert np.array_equal(result.columns["theta[Deerfield]"], file["posterior/theta"][..., 1].ravel())


def test_iscam():
    result = draws(shared("data", "iscam-herring-sog2020", "mcmc") / "iscam_*.csv")
    medians = [np.median(result.columns[name]) for name in ("sbo", "h_gr1", "sbt1[2020]")]
    assert result.count == 5000
    assert medians == pytest.approx([137.3825, 0.7318, 90.2552], abs=5e-5)


def test_stock_synthesis():
    result = draws(shared("data", "ss3-hake2015-mcmc", "mcmc") / "*posteriors.sso")
    names = ("NatM_p_1_Fem_GP_1", "SR_BH_steep", "SPB_Virgin", "SPB[2015]")
    assert result.count == 999
    assert [np.median(result.columns[name]) for name in names] == [0.223337, 0.813866, 4537370, 3326000]
    for name in ("posteriors.sso", "derived_posteriors.sso"):
        with pytest.raises(InputError, match="not MCMC output"):
            draws(shared("data", "ss3-widow2015", name))
