"""Closed-loop management strategy evaluation for fisheries."""

__version__ = "0.1.0"
