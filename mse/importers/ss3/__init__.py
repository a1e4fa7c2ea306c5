"""An operating model from a Stock Synthesis run."""

from mse.importers.ss3.run import import_ss3

__all__ = ["import_ss3"]
