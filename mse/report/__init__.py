"""The meeting pack: one page, and tables and figures for documents. `mse.report.figures` is public."""
