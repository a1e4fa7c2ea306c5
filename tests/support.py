"""Paths that tests share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def shared(*parts):
    """Other people's files, which are read in place beside the checkout; skips the test without them."""
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"../shared/{'/'.join(parts)} is absent, and may not be redistributed")
    return path
