"""Short-term forecast tables: what each catch option does to the stock in the next few years."""

from mse.forecasting.options import ForecastRequest
from mse.forecasting.table import ForecastRow, forecast

__all__ = ["ForecastRequest", "ForecastRow", "forecast"]
