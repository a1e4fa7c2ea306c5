name: fixture
operating_models:
  h: {model: model, reference_set: both, grid: {recruitment.steepness: [0.6, 0.9]}}
procedures:
  fixed: {rule: {constant_catch: 2500}}
  ramp:
    estimate: {survey_mean: spring, years: 2, q: 0.001, bmsy: 6000}
    rule: {f_at_biomass: [[0.4 Bmsy, 0], [Bmsy, 0.12]]}
    max_change: 0.2
    minimum_size: 45
projection: {years: 5, replicates: 3, seed: 11}
metrics:
  pLRP: {variable: ssb, below: 0.4 Bmsy}
  pDecline: {variable: ssb, years: 2025, below: {year: 2020}}
  avgC: {variable: landings, across: median}
objectives:
  limit: {metric: pLRP, at_most: 0.05}
  decline: {metric: pDecline, tolerance: {lower: [0.4 Bmsy, 0.05], upper: [0.8 Bmsy, 0.5]}}
