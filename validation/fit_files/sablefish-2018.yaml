# The 2018 fit of British Columbia sablefish (DFO Science Response 2020/025), restated from its control files.
# fit_cases.py writes the tables that it names from that fit's input files, which may not be redistributed.
model: model.yaml
with:
  years: [1965, 2018]
  status: assessed
  description: Fitted to the inputs of the 2018 assessment.
  last_tac: null
  recruitment.deviations.years: [1974, 2016]
  fleets.trawl.selectivity: {replace: {rescaled: {gamma: length, shape: trawl_shape, scale: trawl_scale}}}
  surveys:
    StRS:
      selectivity: {replace: {rescaled: {logistic: length, x50: L50_StRS, step: step_StRS}}}
    standardized:
      selectivity: {replace: {rescaled: {logistic: length, x50: L50_standardized, step: step_standardized}}}

priors:
  B0: {lognormal: [50, 2], between: [12.2, 148]}
  h: {beta: [40, 20], between: [0.25, 0.99]}
  M_male: {normal: [0.1, 0.01], between: [0.001, 1]}
  M_female: {normal: [0.1, 0.01], between: [0.001, 1]}
  rec_dev: {normal: [0, 1], years: [1974, 2016]}
  trap_mode: {normal: [62.83, 0.186]}
  trap_spread: {normal: [4, 0.649], between: [1, 148]}
  hook_mode: {normal: [63.73, 0.455]}
  hook_spread: {normal: [4, 0.974], between: [1, 20]}
  trawl_shape: {normal: [32.5, 3.25]}
  trawl_scale: {normal: [1, 0.1]}
  L50_StRS: {normal: [55, 15]}                              # it has only bounds on these four
  step_StRS: {lognormal: [10, 1], between: [1, 55]}
  L50_standardized: {normal: [55, 15]}
  step_standardized: {lognormal: [10, 1], between: [1, 55]}
  trap_q_step: {normal: [0, 0.06], years: [1988, 2009]}     # SDs worked out from its reported penalties
  standardized_q_step: {normal: [0, 0.15], years: [1990, 2009]}

data:
  # Its index likelihood has no factor 1/2, as in the paper's equation L.5, which is a weight of 2.
  trap_cpue:
    index: trap
    file: indices.csv
    weight: 2
    multiplier: {exp: {cumulative: {draws: trap_q_step, by: year, years: [1988, 2009], outside: 0}}}
  standardized:
    index: standardized
    file: indices.csv
    weight: 2
    multiplier: {exp: {cumulative: {draws: standardized_q_step, by: year, years: [1990, 2009], outside: 0}}}
  StRS: {index: StRS, file: indices.csv, weight: 2}

  trap_releases: {releases: trap, file: releases.csv}
  hook_releases: {releases: hook, file: releases.csv}
  trawl_releases: {releases: trawl, file: releases.csv}

  StRS_male: &ages {ages: StRS, file: ages_StRS.csv, sex: male, ageing_error: {matrix: ageing_error.csv}}
  StRS_female: {<<: *ages, sex: female}
  standardized_male: &standardized {<<: *ages, ages: standardized, file: ages_standardized.csv}
  standardized_female: {<<: *standardized, sex: female}
  trap_male: &trap {<<: *ages, ages: trap, file: ages_trap.csv, sampled: catch}
  trap_female: {<<: *trap, sex: female}
  trawl_male: &trawl {<<: *trap, ages: trawl, file: ages_trawl.csv, weight: 0.5}
  trawl_female: {<<: *trawl, sex: female}
