"""Writes the file of a state-space fit, for the importers whose source has an assessment's data and settings."""
