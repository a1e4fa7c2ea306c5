"""An operating model from an FLStock of FLR, with its FLIndices."""

from mse.importers.flr.model import import_flr

__all__ = ["import_flr"]
