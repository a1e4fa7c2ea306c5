# Johnson, Hubley, Cox, den Heyer and Li (2024), DFO Research Document 2024/013.
# Biomass in tonnes, numbers in thousands, weight in kg, length in cm. README.md says what is assumed.
format: 1
name: Atlantic halibut, NAFO 3NOPs4VWX5Zc
status: reconstructed
description: >-
  The paper does not publish its posterior draws or selectivities. These draws are a reconstruction
  from its published estimates, the landings and two public survey indices.
units: {biomass: t, length: cm}

draws: draws.csv      # a name where a number could stand, such as B0 or h, is one of its columns
years: [1970, 2021]
ages: [1, 30]
sexes: [male, female]

length:
  von_bertalanffy: age
  linf: {male: 120.81, female: 200.22}
  k: {male: 0.08, female: 0.04}
  exponent: {male: 1.35, female: 1.33}
  length_at_t0: 0.685
length_cv: {male: 0.18, female: 0.12}
weight: {power: length, a: 6.73e-6, b: 3.12}
maturity: {logistic: age, x50: 11.5, step: 3}
natural_mortality:    # a random walk from its 1970 value
  product:
    - {male: M_male, female: M_female}
    - exp: {cumulative: {draws: M_step, by: year, years: [1971, 2021], outside: 0}}

recruitment:
  curve: beverton_holt
  b0: B0
  steepness: h
  deviations: {draws: rec_dev, by: year, years: [1971, 2021], outside: 0}
  sd: 0.75
  bias_correction: true

fishing: {equation: pulse, tac_on: landings, max_rate: 0.95}
legal_size: 81
last_tac: 5250

fleets:               # they fish in this order
  LL3:
    selectivity: {logistic: length, x50: L50_LL3, step: 30}
    minimum_size: {blocks: {1970: 0, 1988: 81}}
    release_mortality: {rate: 0.23}
    share: 0.2507
  LL4:
    selectivity: {logistic: length, x50: L50_LL4, step: 20}
    minimum_size: {blocks: {1970: 0, 1988: 81}}
    release_mortality: {rate: 0.23}
    share: 0.6899
  OT3:
    selectivity: {double_logistic: length, x50: 55, step: 20, x50_down: 130, step_down: 40}
    minimum_size: {blocks: {1970: 0, 1990: 81}}
    release_mortality: {rate: 1.26}
    share: 0.0258
  OT4:
    selectivity: {double_logistic: length, x50: 50, step: 20, x50_down: 100, step_down: 30}
    minimum_size: {blocks: {1970: 0, 1995: 81}}
    release_mortality: {rate: 1.26}
    share: 0.0337

surveys:
  RV:                 # a relative index: q is arbitrary, and the SD is the one that the draws were fitted with
    measures: numbers
    selectivity: {double_logistic: length, x50: 35, step: 15, x50_down: 80, step_down: 30}
    timing: 0.5
    q: 1
    sd: 0.23
  HSfix:
    selectivity: {logistic: length, x50: L50_HSfix, step: 20}
    timing: 0.5
    q: q_HSfix
    sd: 0.19
    first_year: 1998
  HSrand:
    selectivity: {logistic: length, x50: L50_HSrand, step: 25}
    timing: 0.5
    q: q_HSrand
    sd: 0.11
    first_year: 2017

history:
  landings: landings.csv
  initial_recruits: R_init

unfished: {years: {natural_mortality: [1970, 2021]}}
projection: {years: {natural_mortality: [1970, 2021]}}
