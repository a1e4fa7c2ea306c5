"""A run: its plan, its tasks and the year loop."""
