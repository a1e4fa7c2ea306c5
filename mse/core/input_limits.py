"""Limits on input, well above real use, so that a slip is refused before it fills the memory."""

DATA_FILE_BYTES = 500_000_000
YAML_FILE_BYTES = 1_000_000
YAML_DEPTH = 40
YAML_VALUES = 200_000  # after aliases are expanded
GRID_SIZE = 10_000
YEARS = 1_000  # of history, and of projection
AGES = 300
PARTS = 2_000  # seasons x areas x growth groups
REPLICATES = 10_000_000
WORKERS = 1_024  # on one machine
