# The reconstruction, from the tables of Cox and others (2023), DFO Research Document 2023/023.
model: model.yaml

priors:
  B0: {lognormal: [55.1, 1]}
  # Table 6, scenario D2. Its age compositions are not printed, and these estimates stand in for them.
  h: {normal: [0.537, 0.072], between: [0.25, 0.99]}
  M_male: {lognormal: [0.043, 0.047]}
  M_female: {lognormal: [0.086, 0.023]}
  rec_dev: {normal: [-0.5, 1], years: [1980, 2015]}   # equation OM.9 with an SD of 1
  # Table E-2. Where it has a value for each year, the prior has their centre and spread.
  trap_mode: {normal: [70.36, 0.186]}
  trap_spread: {lognormal: [10.0, 0.26]}
  hook_mode: {normal: [71.53, 0.455]}
  hook_spread: {lognormal: [11.1, 0.13]}
  trawl_mode: {normal: [54.4, 14.2]}
  trawl_spread: {lognormal: [23.0, 0.28]}
  # Assumed: the paper prints no survey selectivities.
  L50_StRS: {normal: [55, 4]}
  L50_standardized: {normal: [55, 4]}

data:
  StRS: {index: StRS, file: indices.csv}                    # table C-3
  standardized: {index: standardized, file: indices.csv}    # table C-2
  # Table A-3. The SDs are assumed: with no ages to hold the year classes, estimated ones would let them chase noise.
  trap_releases: {releases: trap, file: releases.csv, sd: 0.4}
  hook_releases: {releases: hook, file: releases.csv, sd: 0.4}
  trawl_releases: {releases: trawl, file: releases.csv, sd: 0.6}

estimates:            # table 6, scenario D2; each sd is the standard error over the estimate
  B0: {value: 55.10, sd: 0.042}
  SSB_2015: {of: ssb, years: 2015, value: 8.74, sd: 0.104}
  # These say nearly the same as SSB, so they are shown and not fitted.
  legal_biomass_2015: {of: legal_biomass, years: 2015, value: 22.20, sd: 0.105, weight: 0}
  depletion_2015: {of: depletion, years: 2015, value: 0.159, sd: 0.088, weight: 0}
