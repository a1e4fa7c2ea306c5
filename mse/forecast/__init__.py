"""Short-term forecast tables: what each catch option does to the stock in the next few years."""

from mse.forecast.options import Request
from mse.forecast.table import Row, forecast

__all__ = ["Request", "Row", "forecast"]
