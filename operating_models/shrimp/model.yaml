# Pedersen, Skanes, Le Corre, Koen-Alonso and Baker (2022), DFO Research Document 2022/062.
# "paper" marks its figures. It shows patch values only in maps, so every value in the tables is assumed.
format: 1
kind: surplus_production
name: Northern shrimp, SFA 4-7
status: illustrative
description: >-
  The paper's equation, covariate effects and process error, on 12 assumed patches in place of its 71.
  Stock sizes and predator densities are assumed: do not use the results for advice.

years: [2018, 2018]
patches: patches.csv                                        # assumed
biomass_scale: 0.001                                        # kg/km2 x km2 to tonnes

growth_rate: {table: patches.csv, column: r}                # assumed, over the paper's range: 0.37 to above 1.5
density_dependence: {table: patches.csv, column: beta}      # assumed, over the paper's range: -5e-4 to -5e-5

covariates:
  cod:
    effect: -3.7e-4                                         # paper
    lag: 1                                                  # paper
    history: {table: patches.csv, column: cod}              # assumed
    future: {mean_of: 2018}
  other_predators:                                          # redfish and Greenland halibut
    effect: -1.8e-5                                         # paper
    lag: 1                                                  # paper
    history: {table: patches.csv, column: other_predators}  # assumed
    future: {mean_of: 2018}
  NAO:
    effect: 0.12                                            # paper
    lag: 1                                                  # paper
    history: 1.08                                           # paper, for 2018
    future: {value: 0}                                      # assumed: neutral

process_error:
  scale: 0.4                                                # paper
  degrees_of_freedom: 4.3                                   # paper
  truncate: 4                                               # assumed: growth errs at most fivefold
  bias_correction: false                                    # paper: the fit is to log growth

surveys:
  trawl:
    q: 1                                                    # paper
    sd: 0.2                                                 # assumed

history:
  landings: landings.csv                                    # paper's total, assumed split
  density: {years: 2018, by_patch: {table: patches.csv, column: density}}   # assumed
