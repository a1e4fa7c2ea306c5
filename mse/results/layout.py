"""The names in a result folder."""

FORMAT = 1

RUN = "run.json"
PERFORMANCE = "performance.csv"
OBJECTIVES = "objectives.csv"
DIAGNOSTICS = "diagnostics.csv"
TABLES = (PERFORMANCE, OBJECTIVES, DIAGNOSTICS)
DESCRIPTIONS = "descriptions.json"  # yield curves, release at age and control rules, for the report
REPORT = "report.html"
EXPORTS = "exports"  # tables and figures for documents
# The pattern of their names, for those of which there is no record.
EXPORT = (
    r"exports/(en|fr)/(tables\.(xlsx|docx|md|tex)|captions\.txt"
    r"|(answer|performance|standard-errors|differences|factor-effects|model-effects|definitions)\.csv"
    r"|(trade_offs|(ssb|catch)(_by_model)?|exploitation_rate|zones|kobe|control_rules|release|yield_curve"
    r"|convergence)\.(png|svg|pdf))"
)

# Parquet datasets, with one file for each block.
TRAJECTORIES = "trajectories"
HISTORY = "history"
REFERENCE_POINTS = "reference_points"
REFERENCE_SERIES = "reference_series"
REPLICATES = "replicates"
DATASETS = (TRAJECTORIES, HISTORY, REFERENCE_POINTS, REFERENCE_SERIES, REPLICATES)
BLOCK = r"m\d{5,}-p\d{5,}-r\d{8}"  # the pattern of `Task.name`

# Prefixes of the columns of REPLICATES and REFERENCE_POINTS, before a name that the user chose.
VALUE, WEIGHT, EVENT, STATUS = "value:", "weight:", "event:", "status:"
# A metric whose years are kept apart has a column for each, as `year 1:NAME`, and their mean as its value.
YEAR = "year {}:"
F_GAP = "check:f"  # the mean log of the F that resulted over a plain F that was asked for

ALWAYS_STORED = ("ssb", "tac", "landings", "dead_discards")  # if any variable is
