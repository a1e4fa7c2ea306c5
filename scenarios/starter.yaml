# A scenario: which procedures to test, on which stock, and how to judge them.
#   mse check FILE   finds mistakes       mse run FILE   simulates, and writes report.html
# Paths are relative to this file.
name: starter

operating_models:
  groundfish: ../operating_models/starter

# Each procedure sets next year's TAC from the survey alone.
procedures:
  no_fishing:
    rule: {constant_catch: 0}

  constant_catch:
    rule: {constant_catch: 3200}

  follow_the_trend:
    rule: {index_slope: {survey: survey, years: 5}}
    max_change: 0.15            # of the last TAC, up or down

  # A grid: one procedure for each combination of levels.
  "ramp_{rate}_{size}":
    estimate: {survey_mean: survey, years: 3, q: 0.01}    # biomass = mean index / q
    max_change: 0.25
    grid:
      rate:                     # [estimated biomass, harvest rate], joined by straight lines
        cautious: {rule: {harvest_rate_at_biomass: [[8000, 0], [20000, 0.10]]}}
        bold: {rule: {harvest_rate_at_biomass: [[8000, 0], [20000, 0.18]]}}
      size:
        any: {}
        min50: {minimum_size: 50}

projection:
  years: 25
  replicates: 100               # raise it until no verdict is too close to call
  seed: 1

# A threshold is a number, or a multiple of each draw's own reference point.
metrics:
  pLRP: {variable: ssb, below: 0.4 Bmsy}
  pHealthy: {variable: ssb, years: {last: 10}, above: 0.8 Bmsy}
  avgC: {variable: landings, across: median}
  AAV: {variable: landings, statistic: aav, across: median}

objectives:
  avoid_limit: {metric: pLRP, at_most: 0.05}
  stay_healthy: {metric: pHealthy, at_least: 0.75}
