"""Posterior draws, from whichever program made them."""

from mse.readers.draws.assemble import Draws, read_draws
from mse.readers.draws.netcdf import Indexing
from mse.readers.draws.source import DrawsSource

__all__ = ["Draws", "DrawsSource", "Indexing", "read_draws"]
