# The procedure in use for British Columbia sablefish (DFO Science Response 2020/025), for models in kilotonnes.
# The priors and the observation share are from a settings file of that study, and may not be those behind its tables.

current: &current
  description: A Schaefer model refitted each year, a ramp from 0.4 to 0.6 Bmsy, and a 55 cm size limit.
  estimate:
    production_model:
      surveys: [StRS, standardized, trap_cpue]   # only the first continues
      priors:
        msy: {mean: 3.4, sd: 1.6}
        umsy: {mean: 0.07, sd: 0.005}
      observation_share: 0.95
  rule: {harvest_rate_at_biomass: [[0.4 Bmsy, 0], [0.6 Bmsy, 0.055]]}
  min_change: {amount: 0.2, only: up}
  minimum_size: 55

with_floor:
  <<: *current
  description: The same with the floor of 1,992 t that an earlier version had.
  min_tac: 1.992

full_retention:
  <<: *current
  description: The same with no size limit, so that every fish is landed and counts against the TAC.
  minimum_size: null
  full_retention: true
