# The procedure in use for British Columbia sablefish (DFO Science Response 2020/025) and other size limits,
# on a reconstruction of the 2015 operating model. Biomass and catch are in kilotonnes.
name: sablefish

operating_models:
  sablefish: ../operating_models/sablefish

procedures:
  no_fishing:
    rule: {constant_catch: 0}
  current: &current
    description: A Schaefer model refitted each year, a ramp from 0.4 to 0.6 Bmsy, and a 55 cm size limit.
    estimate:
      production_model:
        surveys: [StRS, standardized]   # the procedure also fits trap catch rates, which the paper does not print
        priors:
          msy: {mean: 3.4, sd: 1.6}
          umsy: {mean: 0.07, sd: 0.005}
        observation_share: 0.95
    rule: {harvest_rate_at_biomass: [[0.4 Bmsy, 0], [0.6 Bmsy, 0.055]]}   # at once, where DFO phased it in
    min_change: {amount: 0.2, only: up}
    minimum_size: 55
  limit_50: {<<: *current, description: The same with a 50 cm limit., minimum_size: 50}
  limit_60: {<<: *current, description: The same with a 60 cm limit., minimum_size: 60}
  full_retention:
    <<: *current
    description: The same with no size limit, so that every fish is landed and counts against the TAC.
    minimum_size: null
    full_retention: true
  with_floor: {<<: *current, description: "The 55 cm limit with the earlier floor of 1,992 t.", min_tac: 1.992}

projection:
  years: 37          # 2016-2052
  replicates: 200
  seed: 1

metrics:
  pAboveLRP: {variable: ssb, years: {first: 36}, above: 0.4 Bmsy}
  pDecline: {variable: ssb, years: 2025, below: {year: 2015}}
  pAboveBmsy2052: {variable: ssb, years: 2052, above: 1 Bmsy}
  pLowTAC: {variable: tac, years: {first: 10}, below: 1.992}
  avgC: {variable: landings, years: {first: 10}, across: median}
  AAV: {variable: landings, years: {first: 10}, statistic: aav, across: median}
  discards: {variable: dead_discards, years: {first: 10}, across: median}

# The last two published objectives have no threshold: keep pLowTAC low, and then avgC high.
objectives:
  LRP: {metric: pAboveLRP, at_least: 0.95}
  decline:
    metric: pDecline
    tolerance: {lower: [0.4 Bmsy, 0.05], upper: [0.8 Bmsy, 0.5], above_upper: 0.5}
  target: {metric: pAboveBmsy2052, at_least: 0.5}
