"""Imported assessments against the figures in their own output: python -m validation.imports

The sources' figures are read here from their text or their R objects, and not with the importers.
"""
