"""Short-term forecast tables: what each catch option does to the stock in the next few years."""

from mse.forecasting.options import Request
from mse.forecasting.table import Row, forecast

__all__ = ["Request", "Row", "forecast"]
