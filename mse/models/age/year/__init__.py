"""One year of the age-structured model, compiled. Start with `steps.py`."""
