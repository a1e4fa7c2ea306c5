# Andrushchenko, Benoit, Clark and Way-Nee (2026), DFO Research Document 2026/039: its run 1, for eastern Georges Bank,
# fitted to SIMULATED data (see README.md). "paper" marks what it gives, and the rest is assumed.
# Biomass in tonnes, numbers in thousands, weight in kg.
kind: state_space
name: Atlantic cod, eastern Georges Bank (5Z, simulated data)
status: illustrative
description: >-
  The paper's state-space assessment, fitted to SIMULATED data, because the paper prints no survey data.
  Do not use the results for advice.

years: [1978, 2023]                 # paper
ages: [1, 9]                        # paper
f_ages: [4, 6]                      # assumed
weight: [0.1, 0.7, 1.5, 2.3, 3.1, 4.0, 5.0, 6.0, 7.0]   # assumed, for the stock, the fleets and the surveys
maturity: [0.1, 0.5, 0.95, 1, 1, 1, 1, 1, 1]            # assumed
natural_mortality: {lorenzen: weight, grams_per_unit: 1000}   # paper

first_numbers: fixed                # as in WHAM, which the paper used
recruitment: {curve: random_walk, autocorrelation: estimate, bias_correction: true}        # paper
survival: {autocorrelation: estimate, age_correlation: estimate, bias_correction: true}    # paper

# Paper: totals are lognormal, with known CVs and bias correction. Compositions are Dirichlet, with zeros pooled.
fleets:
  Canada:
    f: by_year
    selectivity:                    # paper: logistic, in two blocks
      logistic:
        x50: {blocks: {1978: estimate, 1994: estimate}}
        step: {blocks: {1978: estimate, 1994: estimate}}
    total: {file: simulated-catches.csv, where: {fleet: Canada}, column: catch, cv_column: cv, bias_correction: true}
    composition: {file: simulated-catch-ages.csv, where: {fleet: Canada}, likelihood: dirichlet}
  US:
    f: by_year
    selectivity:                    # paper
      logistic:
        x50: {blocks: {1978: estimate, 1994: estimate}}
        step: {blocks: {1978: estimate, 1994: estimate}}
    total: {file: simulated-catches.csv, where: {fleet: US}, column: catch, cv_column: cv, bias_correction: true}
    composition: {file: simulated-catch-ages.csv, where: {fleet: US}, likelihood: dirichlet}
  misattributed:                    # caught here, and reported from the western bank
    f: by_year
    selectivity: {same_as: US}      # paper, which has no compositions for it
    total:
      {file: simulated-catches.csv, where: {fleet: misattributed}, column: catch, cv_column: cv, bias_correction: true}

surveys:                            # the timings are assumed
  DFO:
    timing: 0.15
    selectivity: {logistic: {x50: estimate, step: estimate}}   # paper
    total: {file: simulated-indices.csv, where: {survey: DFO}, column: index, cv_column: cv, bias_correction: true}
    composition: {file: simulated-survey-ages.csv, where: {survey: DFO}, likelihood: dirichlet}
  NMFS_spring:
    timing: 0.3
    selectivity: {logistic: {x50: estimate, step: estimate}}   # paper
    total:
      {file: simulated-indices.csv, where: {survey: NMFS_spring}, column: index, cv_column: cv, bias_correction: true}
    composition: {file: simulated-survey-ages.csv, where: {survey: NMFS_spring}, likelihood: dirichlet}
  NMFS_fall:
    timing: 0.8
    selectivity: {at_age: {1: estimate, 2: 0.8, 3: 1, 4-9: by_age}}   # paper
    total:
      {file: simulated-indices.csv, where: {survey: NMFS_fall}, column: index, cv_column: cv, bias_correction: true}
    composition: {file: simulated-survey-ages.csv, where: {survey: NMFS_fall}, likelihood: dirichlet}

diagnostics: {retrospective: 7}     # paper
operating_model: {bias_correction: false}   # paper: the correction drags projected recruitment towards zero
