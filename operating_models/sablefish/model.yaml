# Cox, Kronlund, Lacko and Jones (2023), DFO Research Document 2023/023, tables 1 and 2.
# Biomass in kilotonnes, numbers in millions, weight in kg, length in cm. README.md says what is assumed.
format: 1
name: Sablefish, British Columbia
status: reconstructed
description: >-
  The paper publishes neither its posterior draws nor its age compositions. These draws are a reconstruction
  from its landings, releases, two survey indices and the estimates of its scenario D2, and end in 2015.
units: {biomass: kt, length: cm}

draws: draws.csv      # made by fit.yaml
years: [1965, 2015]
ages: [1, 35]
sexes: [male, female]

length:
  von_bertalanffy: age
  linf: {male: 68, female: 72}
  k: {male: 0.29, female: 0.25}
  t0: 1
  length_at_t0: 32.5
length_cv: 0.12
weight: {power: length, a: 1.04e-5, b: {male: 3.08, female: 3.06}}
maturity: {logistic: age, x50: 5, x95: 12}
natural_mortality: {male: M_male, female: M_female}

recruitment:
  curve: beverton_holt
  b0: B0
  steepness: h
  deviations: {draws: rec_dev, by: year, years: [1980, 2015], outside: 0}
  sd: 1.0
  bias_correction: true

fishing: {equation: baranov, tac_on: landings}
legal_size: 55
last_tac: 1.992       # table A-1

# As in equation OM.17, each released fish counts as this many deaths, even the trawl's 1.6.
fleets:
  trap:
    selectivity: {rescaled: {normal: length, mode: trap_mode, sd: trap_spread}}
    minimum_size: 55
    release_mortality: {proportion: 0.16}
    share: 0.4037
  hook:
    selectivity: {rescaled: {normal: length, mode: hook_mode, sd: hook_spread}}
    minimum_size: 55
    release_mortality: {proportion: 0.35}
    share: 0.5090
  trawl:
    selectivity: {rescaled: {normal: length, mode: trawl_mode, sd: trawl_spread}}
    minimum_size: 55
    release_mortality: {proportion: 1.6}
    share: 0.0875

surveys:              # each draw's q and SD follow from the observed index
  StRS:               # the stratified random survey
    selectivity: {rescaled: {logistic: length, x50: L50_StRS, step: 10}}
    timing: 0.75
    observed: indices.csv
  standardized:
    selectivity: {rescaled: {logistic: length, x50: L50_standardized, step: 10}}
    timing: 0.75
    observed: indices.csv
    last_year: 2009

history:
  landings: landings.csv

# The convention that gives the published MSY and Bmsy: the shares are of F, and yield counts dead discards.
reference_points:
  effort: {trap: 0.4037, hook: 0.5090, trawl: 0.0875}
  maximise: removals
