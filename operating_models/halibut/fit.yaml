# The reconstruction, from the figures in Johnson and others (2024), DFO Research Document 2024/013.
# The draws in this folder also had two survey indices, which are not distributed: docs/fitting.md adds them.
model: model.yaml

priors:               # the paper does not print its own, so these are assumptions
  B0: {lognormal: [48360, 2]}
  h: {normal: [0.73, 0.05], between: [0.2, 1]}
  R_init: {lognormal: [300, 0.7]}
  M_male: {lognormal: [0.145, 0.10]}    # in 1970; this one is the paper's
  M_female: {lognormal: [0.145, 0.10]}
  L50_LL4: {normal: [80, 8]}
  L50_LL3: {normal: [15, 5], plus: L50_LL4}
  L50_HSfix: {normal: [80, 8]}
  L50_HSrand: {normal: [8, 4], plus: L50_HSfix}
  rec_dev: {normal: [-0.28, 0.75], years: [1971, 2021]}
  M_step: {normal: [0, 0.04], years: [1971, 2021]}

estimates:            # each sd is of the log, and is an assumption
  B0: {value: 48360, sd: 0.08}
  MSY: {value: 2200, sd: 0.04}          # implied: 1.2 MSY is 2,640
  Bmsy: {value: 13300, sd: 0.06}
  Umsy: {value: 0.087, sd: 0.05}
  HSfix_at_msy: {value: 29400, sd: 0.07}
  HSrand_at_msy: {value: 27300, sd: 0.07}
  SSB_2021: {of: ssb, years: 2021, value: 20600, sd: 0.09}
  U_2021: {of: exploitation_rate, years: 2021, value: 0.121, sd: 0.05}
  U_2016: {of: exploitation_rate, years: 2016, value: 0.107, sd: 0.05}
  U_recent: {of: exploitation_rate, years: [2014, 2020], value: 0.114, sd: 0.06}
  U_2000s: {of: exploitation_rate, years: [2000, 2009], value: 0.10, sd: 0.12}  # said to be a little over Umsy
  U_overall: {of: exploitation_rate, years: [1970, 2021], value: 0.145, sd: 0.10}
  # The midpoints of printed ranges
  M_female_recent: {of: natural_mortality, sex: female, years: [2014, 2021], value: 0.1195, sd: 0.05}
  M_male_recent: {of: natural_mortality, sex: male, years: [2014, 2021], value: 0.128, sd: 0.05}

catchability:         # table 8
  q_HSfix: {value: 0.0046, years: [1998, 2021]}
  q_HSrand: {value: 0.0020, years: [2017, 2021]}

sampler: {acceptance: 0.97}   # with no index to hold the year classes, longer steps diverge
