# Varkey and others (2022), DFO Research Document 2022/022: the structure of its model 11.
# It prints no estimates. "paper" marks what it does give, and the rest is assumed.
# Biomass in tonnes, numbers in thousands, weight in kg.
format: 1
name: Atlantic cod, NAFO 3Ps
status: illustrative
description: >-
  The paper's state-space structure with assumed stock sizes, variances and condition index.
  Do not use the results for advice.

years: [1978, 2018]                 # paper: the years of the condition index
ages: [2, 14]                       # paper
weight: [0.1, 0.3, 0.6, 1.0, 1.5, 2.1, 2.8, 3.6, 4.5, 5.5, 6.5, 7.5, 9.0]   # assumed
maturity: {logistic: age, x50: 5.5, step: 2}                                # assumed
natural_mortality: 0.3              # paper

recruitment:
  curve: mean
  r0: 30000                         # assumed; it sets B0 and MSY, and the walk starts from the last recruits
  random_walk: true                 # paper, equation 1
  sd: 0.2                           # assumed
  bias_correction: false            # paper, equation 1

processes:
  survival: {sd: 0.1, bias_correction: false}    # paper: independent errors (equations 2 and 3); the SD is assumed
  selectivity:
    fishery: {sd: 0.1, age_correlation: 0.9}     # paper: equations 10 and 11; the values are assumed
  natural_mortality:
    covariates:
      condition:                                 # paper, equation 19
        history: {table: condition.csv}          # assumed
        standardise: [1978, 2012]                # paper
        effect: {age_groups: {2: 0.1, 6: 0.2}}   # the paper's groups; assumed to give its recent Z of about 0.6
        future: {resample: [2013, 2018]}         # assumed

fishing: {equation: baranov, f_ages: [5, 8]}     # paper: the Baranov equation, and the main ages in the catch
fleets:
  fishery:
    selectivity:                    # paper: gillnets took over in 1998; the curves are assumed
      blocks:
        1978: {logistic: age, x50: 4.5, step: 2}
        1998: {logistic: age, x50: 5.5, step: 2}
    history:                        # assumed, to give the paper's landings: 30,000-40,000 t before the
      f:                            # moratorium of 1994-1996, and under 10,000 t since 2010
        blocks: {1978: 0.3, 1987: 0.45, 1994: 0.01, 1997: 0.25, 2010: 0.15}

implementation:
  unreported: {between: [1.0, 1.2]} # paper: true landings lie between bounds (equation 33); these are assumed

surveys:
  RV:
    first_year: 1983                # paper
    timing: 0.3                     # paper: April
    selectivity: {logistic: age, x50: 2.5, step: 2}   # assumed
    q: 1                            # assumed
    sd: 0.3                         # assumed
  sentinel_gillnet:
    first_year: 1995                # paper
    timing: 0.67                    # paper: June to November
    selectivity: {age_groups: {2: 0, 4: 1, 11: 0}}    # paper: ages 4-10; assumed to be flat
    measures: numbers
    q: 1                            # assumed
    sd: 0.25                        # assumed

compositions:                       # simulated only for a procedure that reads them
  RV_at_age:                        # paper, equations 25-27; the values are assumed
    survey: RV
    measures: index_at_age
    q: 1
    sd: 0.3
    year_effects: {sd: 0.3, age_correlation: 0.9}
    bias_correction: false
  catch_at_age: {fleet: fishery, measures: ages, sample_size: 200, ageing_error: {sd: 0.3}}   # assumed

history:
  initial_recruits: {age_groups: {2: 120000, 6: 70000, 8: 35000}}              # assumed
  recruits: {blocks: {1978: 120000, 1985: 80000, 1990: 60000, 2000: 45000, 2010: 38000, 2015: 30000}}   # assumed
  numbers:                          # assumed: the replayed numbers, rounded, and their uncertainty
    years: 2018
    at_age: [30000, 20200, 13800, 9300, 7800, 4300, 2400, 1270, 710, 470, 270, 150, 210]
    uncertainty: {sd: 0.2, age_correlation: 0.5, bias_correction: false}

unfished: {years: [2013, 2018]}     # assumed
projection: {years: [2013, 2018]}   # assumed
