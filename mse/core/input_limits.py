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
R_FILE_BYTES = 2_000_000_000  # also once unpacked; a fit's covariance can take hundreds of MB
R_DEPTH = 400
R_PARTS = 5_000_000  # vectors, strings and pieces of functions
R_SEQUENCE = 10_000_000  # numbers that a file gives only as first:last
