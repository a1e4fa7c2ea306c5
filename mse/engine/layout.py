"""The names in a result folder."""

FORMAT = 1

RUN = "run.json"
PERFORMANCE = "performance.csv"
OBJECTIVES = "objectives.csv"
DIAGNOSTICS = "diagnostics.csv"
DESCRIPTIONS = "descriptions.json"  # yield curves, release at age and control rules, for the report
REPORT = "report.html"
EXPORTS = "exports"  # tables and figures for documents

# Parquet datasets, with one file for each block.
TRAJECTORIES = "trajectories"
HISTORY = "history"
REFERENCE_POINTS = "reference_points"
REFERENCE_SERIES = "reference_series"
REPLICATES = "replicates"
DATASETS = (TRAJECTORIES, HISTORY, REFERENCE_POINTS, REFERENCE_SERIES, REPLICATES)

OWN = frozenset({RUN, PERFORMANCE, OBJECTIVES, DIAGNOSTICS, DESCRIPTIONS, REPORT, EXPORTS, *DATASETS})

# Prefixes of the columns of REPLICATES and REFERENCE_POINTS, before a name that the user chose.
VALUE, WEIGHT, EVENT, STATUS = "value:", "weight:", "event:", "status:"
# A metric whose years are kept apart has a column for each, as `year 1:NAME`, and their mean as its value.
YEAR = "year {}:"
F_GAP = "check:f"  # the mean log of the F that resulted over a plain F that was asked for

REQUIRED_VARIABLES = ("ssb", "tac", "landings", "dead_discards")
