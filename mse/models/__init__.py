"""Operating models: the true stock, its fleets and its surveys."""
