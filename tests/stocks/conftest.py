import pytest

from tests.stocks.support import COD, build


@pytest.fixture
def cod(tmp_path):
    return lambda changes=None, **tables: build(tmp_path, COD, changes or {}, **tables)
