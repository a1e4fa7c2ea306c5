"""An operating model from a fit of WHAM, the Woods Hole Assessment Model."""

from mse.importers.wham.model import import_wham

__all__ = ["import_wham"]
