"""An operating model from an iSCAM run."""

from mse.importers.iscam.model import IscamOptions, import_iscam

__all__ = ["IscamOptions", "import_iscam"]
