import pytest

from mse.core.inputs import logging_inputs


@pytest.fixture
def warnings():
    with logging_inputs() as log:
        yield log.warnings
