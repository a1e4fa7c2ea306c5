"""An operating model from a fit of SAM, the state-space assessment model of the R package stockassessment."""

from mse.importers.sam.model import import_sam

__all__ = ["import_sam"]
