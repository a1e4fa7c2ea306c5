# British Columbia sablefish: the model of Cox, Kronlund, Lacko and Jones (DFO Research Document 2023/023),
# on the 2,000 draws of its 2018 fit (DFO Science Response 2020/025).
# The fit's files may not be redistributed, so they are read from a folder beside the checkout.
format: 1
name: Sablefish, British Columbia
units: {biomass: kt, length: cm}

draws:
  file: ../../../../shared/data/sablefish-bc/sableOpMod.psv
  columns:
    B0: {column: log_SSB0, transform: exp}
    h: {column: logit_h, transform: invlogit, scale: 0.74, shift: 0.25}
    M: {column: log_M, transform: exp}
    a: {column: log_alpha_g, transform: exp, shift: 32.5}
    b: {column: log_beta_g, transform: exp}
years: [1965, 2018]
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
natural_mortality: {male: "M[1]", female: "M[2]"}

recruitment:
  curve: beverton_holt
  b0: B0
  steepness: h
  deviations: {draws: recDevs, by: year, years: [1974, 2016], outside: 0}
  sd: 1.0
  bias_correction: true   # of projected recruitment; the estimated deviations are used as they are

fishing: {equation: baranov, tac_on: landings}
legal_size: 55

# The fit multiplies each released fish by these figures, so one released from a trawl counts as 1.6 deaths.
fleets:
  trap:
    selectivity: {rescaled: {normal: length, mode: "a[1]", sd: "b[1]"}}
    minimum_size: 55
    release_mortality: {proportion: 0.16}
    share: 0.4037
    history: {landings: {rep: &report ../../../../shared/data/sablefish-bc/sableopmod.rep, name: Ctg1, by: year}}
  hook:
    selectivity: {rescaled: {normal: length, mode: "a[2]", sd: "b[2]"}}
    minimum_size: 55
    release_mortality: {proportion: 0.35}
    share: 0.5090
    history: {landings: {rep: *report, name: Ctg2, by: year}}
  trawl:
    selectivity: {rescaled: {gamma: length, shape: "a[3]", scale: "b[3]"}}
    minimum_size: 55
    release_mortality: {proportion: 1.6}
    share: 0.0875
    history: {landings: {rep: *report, name: Ctg3, by: year}}

surveys:
  StRS:                   # the stratified random survey, which is the one that continues
    selectivity: {rescaled: {logistic: length, x95: "a[5]", x50: {sum: ["a[5]", {product: [-1, "b[5]"]}]}}}
    timing: 0.75
    observed: {rep: *report, name: idxSeries, row: 3, by: year}
  standardized:
    last_year: 2010
    selectivity:
      product:
        - [0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
           1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
        - rescaled: {logistic: length, x95: "a[4]", x50: {sum: ["a[4]", {product: [-1, "b[4]"]}]}}
    timing: 0.75
    observed: {rep: *report, name: idxSeries, row: 2, by: year}
  trap_cpue:
    last_year: 2009
    selectivity: {rescaled: {normal: length, mode: "a[1]", sd: "b[1]"}}
    timing: 0.5
    observed: {rep: *report, name: idxSeries, row: 1, by: year}
