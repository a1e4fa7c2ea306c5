"""Comparisons with outside values, described in docs/validation.md. Run each as `python -m validation.NAME`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"  # other people's files, which may not be redistributed and are read in place
DATA = SHARED / "data"
