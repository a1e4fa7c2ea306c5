# Varkey and others (2022), DFO Research Document 2022/022: its model 11, fitted to SIMULATED data (see README.md).
# "paper" marks what it gives, and the rest is assumed. Biomass in tonnes, numbers in thousands, weight in kg.
kind: state_space
name: Atlantic cod, NAFO 3Ps (simulated data)
status: illustrative
description: >-
  The paper's state-space assessment, fitted to SIMULATED data, because the paper does not print its own.
  Do not use the results for advice.

years: [1959, 2018]                 # paper
ages: [2, 14]                       # paper
f_ages: [5, 8]                      # paper: the main ages in the catch
weight: [0.1, 0.3, 0.6, 1.0, 1.5, 2.1, 2.8, 3.6, 4.5, 5.5, 6.5, 7.5, 9.0]   # assumed
maturity: {logistic: age, x50: 5.5, step: 2}                                # assumed

natural_mortality: 0.3              # paper
mortality_covariates:
  condition:                        # paper, equation 19
    history: {table: condition-from-1959.csv}   # paper until 1977, and then assumed
    standardise: [1978, 2012]       # paper
    effect: [2-5, 6-14]             # paper

recruitment: {curve: random_walk}   # paper, equation 1
survival: {sd: estimate}            # paper, equations 2 and 3

fleets:
  fishery:
    f:
      process: random_walk          # paper, equations 10 and 11
      ages: [2, 3, 4, 5, 6, 7, 8, 9-14]   # paper
      sd: [2, 3-14]                 # assumed
      age_correlation: estimate     # paper
      uncorrelated_ages: 2          # paper
      breaks: [1994]                # paper: at the moratorium of September 1993; the year is assumed
    total:                          # paper, equation 33
      file: simulated-landings.csv
      bounds: [lower, upper]
      sd: 0.02
    composition:                    # paper, equations 28-32
      file: simulated-catch-at-age.csv
      likelihood: continuation_ratio
      sd: [2, 3-4, 5-8, 9-13]

# Paper: each survey's years, ages and months, a q for each age, one SD, and zeros that are censored (equation 21).
surveys:
  RV:
    timing: {blocks: {1959: 0.29, 1985: 0.21, 1988: 0.12, 1993: 0.29}}   # paper: April, March, February, April
    q:                              # paper: inshore strata were added in 1997 (equation 24); 0.96 is assumed
      blocks:
        1983: {2-7: by_age, 8-14: {as_in: 1997, times: 0.96}}
        1997: by_age
    at_age: {file: simulated-rv.csv, detection_limit: {age_groups: {2: 0.02, 3: 0.004}}}
  ERHAPS:
    timing: 0.16                    # February and March
    at_age: {file: simulated-erhaps.csv, detection_limit: {age_groups: {2: 0.02, 3: 0.004}}}
  GEAC:
    timing: 0.92                    # November and December
    at_age: {file: simulated-geac.csv, detection_limit: {age_groups: {2: 0.02, 3: 0.004}}}
  sentinel_gillnet:
    timing: 0.67                    # June to November
    at_age: {file: simulated-gillnet.csv, ages: [4, 10], detection_limit: 0.004}
  sentinel_line_trawl:
    timing: 0.67
    at_age: {file: simulated-line-trawl.csv, ages: [3, 10], detection_limit: 0.004}

diagnostics: {retrospective: 5}     # paper
