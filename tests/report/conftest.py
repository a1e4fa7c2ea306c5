import pytest

import mse
from tests.report.studies import NAMES, awkward
from tests.studies import HALIBUT, command


@pytest.fixture(scope="session")
def halibut(tmp_path_factory):
    return mse.run(HALIBUT, tmp_path_factory.mktemp("halibut") / "out", workers=1)


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """Two weighted models, a grid, a yardstick, failures and awkward names; reported and exported in English."""
    folder = tmp_path_factory.mktemp("odd")
    results = mse.run(awkward(folder), folder / "out", workers=1, report=False)
    options = [
        "--export",
        "xlsx,docx,csv,md",
        "--export",
        "tex",
        "--baseline",
        NAMES[1],
        "--procedure",
        NAMES[0],
    ]
    finished = command("report", results.folder, *options)
    assert finished.status == 0, finished.err
    return results
