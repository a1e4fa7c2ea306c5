import pytest

from tests.fitting.sam_stock import write_stock

pytest.importorskip("numpyro", reason="needs the extra 'fit'")
# These fits are so small that compiling them takes longer than running them.
pytest.importorskip("jax").config.update("jax_disable_most_optimizations", True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the tables of a small stock of SAM's type."""
    write_stock(folder := tmp_path_factory.mktemp("stock"))
    return folder
