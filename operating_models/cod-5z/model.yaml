# Andrushchenko, Benoit, Clark and Way-Nee (2026), DFO Research Document 2026/039: its run 1, for eastern Georges Bank.
# It prints no stock sizes. "paper" marks what it does give, and the rest is assumed.
# Biomass in tonnes, numbers in thousands, weight in kg.
format: 1
name: Atlantic cod, eastern Georges Bank (5Z)
status: illustrative
description: >-
  The paper's structure, catches and catchabilities, with assumed stock sizes and variances.
  Do not use the results for advice.

years: [1978, 2023]                 # paper
ages: [1, 9]                        # paper
weight: [0.1, 0.7, 1.5, 2.3, 3.1, 4.0, 5.0, 6.0, 7.0]   # assumed; gives the paper's M of 0.25-0.3 at ages 6+
maturity: [0.1, 0.5, 0.95, 1, 1, 1, 1, 1, 1]            # assumed

# The paper has Lorenzen's M, and survival errors that amount to an M above 1 at ages 6+ since 2010.
# The history holds those losses as M. From the numbers of 2023 on they are errors that fade, as in the paper's model.
natural_mortality:
  sum:
    - {lorenzen: weight, grams_per_unit: 1000}
    - blocks: {1978: 0, 2010: {age_groups: {1: 0, 6: 0.8}}, 2023: 0}   # assumed size
projection: {years: {biology: [2021, 2023], selectivity: [2021, 2023], natural_mortality: 2023}}   # paper
unfished: {years: 2023}

recruitment:
  curve: mean
  r0: 5000                          # assumed; it sets B0 and MSY, and the walk starts from the last recruits
  random_walk: true                 # paper
  sd: 0.4                           # assumed
  autocorrelation: -0.4             # paper: AR(1) steps that swing at high frequency; the value is assumed
  bias_correction: false            # paper: the correction drags projected recruitment towards zero

processes:
  survival:                         # paper: AR(1) in age and year; the values are assumed
    sd: 0.2
    autocorrelation: 0.7
    age_correlation: 0.6
    last: {age_groups: {1: 0, 7: -0.8}}   # fish that were 6 or older
    bias_correction: false

fishing: {equation: baranov, f_ages: [4, 6]}    # paper: the Baranov equation; the ages are assumed
last_tac: 500                       # assumed
fleets:                             # paper: logistic, in two blocks, and older fish in Canada; the curves are assumed
  Canada:
    share: 0.914                    # paper: its share of the 2023 landings
    selectivity: {logistic: age, x50: {blocks: {1978: 2.2, 1994: 3.0}}, step: 1.2}
  US:
    share: 0.086
    selectivity: &us {logistic: age, x50: {blocks: {1978: 2.0, 1994: 2.7}}, step: 1.2}
  misattributed:                    # caught here, and reported from the western bank
    selectivity: *us                # paper
    unreported: {catch: 1}          # paper, since 2017

surveys:                            # q is from the paper's table 4; timing, SD and selectivity are assumed, unless marked
  DFO: {q: 0.434, timing: 0.15, sd: 0.3, selectivity: {logistic: age, x50: 2.5, step: 1.5}}
  NMFS_spring: {q: 0.223, timing: 0.3, sd: 0.35, selectivity: {logistic: age, x50: 2.2, step: 1.5}}
  NMFS_fall:
    q: 0.109
    timing: 0.8
    sd: 0.45
    selectivity: [0.5, 0.8, 1, 0.7, 0.4, 0.3, 0.2, 0.1, 0.1]   # paper: a dome, with 0.8 and 1 at ages 2 and 3

history:
  landings: landings.csv            # paper, table 1
  initial_recruits: {age_groups: {1: 60000, 4: 35000, 7: 10000}}   # assumed
  recruits:                         # assumed, to supply those landings and follow the paper's account
    blocks: {1978: 52000, 1983: 63000, 1988: 49000, 1992: 13000, 1998: 7500, 2004: 5900, 2010: 3900, 2015: 3500, 2020: 5000}
  numbers:                          # assumed: the replayed numbers, rounded, and their uncertainty
    years: 2023
    at_age: [5000, 2020, 1210, 770, 335, 210, 60, 17, 7]
    uncertainty: {sd: 0.3, age_correlation: 0.5, bias_correction: false}
