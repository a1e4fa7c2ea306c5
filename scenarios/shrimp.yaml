# How do predators and the North Atlantic Oscillation change what the shrimp areas can yield?
# The levels are those of Pedersen and others (2022), DFO Research Document 2022/062, who advise against
# trusting the model when predators are more than 50% above 2018. Stock sizes are assumed: results are illustrative.
name: shrimp

operating_models:
  "predators{predators}_NAO{NAO}":
    model: ../operating_models/shrimp
    grid:
      predators:
        "-75%": {covariates.cod.future.times: 0.25, covariates.other_predators.future.times: 0.25}
        "+0%": {}
        "+50%": {covariates.cod.future.times: 1.5, covariates.other_predators.future.times: 1.5}
        "+100%": {covariates.cod.future.times: 2, covariates.other_predators.future.times: 2}
        "+300%": {covariates.cod.future.times: 4, covariates.other_predators.future.times: 4}
      NAO:
        "-1": {covariates.NAO.future.value: -1}
        "0": {covariates.NAO.future.value: 0}
        "+1": {covariates.NAO.future.value: 1}

procedures:          # assumed: the paper tests none. Each sets one TAC for each area.
  no_fishing:
    rule: {constant_catch: 0}
  catch_of_2018:
    rule: {constant_catch: 0}
    areas:
      SFA4: {rule: {constant_catch: 15000}}
      SFA5: {rule: {constant_catch: 25000}}
      SFA6: {rule: {constant_catch: 10085}}
  "harvest_{rate}":
    estimate: {survey_mean: trawl, years: 2, q: 1}
    areas:
      SFA7: {rule: {constant_harvest_rate: 0}}     # closed since 2015
    grid:
      rate:
        "10%": {rule: {constant_harvest_rate: 0.1}}
        "20%": {rule: {constant_harvest_rate: 0.2}}

projection:
  years: 20
  replicates: 200
  seed: 1

# Each metric is given for the whole stock and for each area, as in pLRP[SFA6].
metrics:
  capacity: {variable: carrying_capacity, years: {last: 1}, relative_to: B0, better: higher}   # over that of 2018
  pLRP: {variable: ssb, below: 0.4 Bmsy}                                                       # Bmsy of 2018
  final_biomass: {variable: ssb, years: {last: 5}, relative_to: {year: 2018}, across: median}
  avgC: {variable: landings, across: median}

objectives:          # by area, since a healthy total can hide an area's collapse
  LRP4: {metric: "pLRP[SFA4]", at_most: 0.05}
  LRP5: {metric: "pLRP[SFA5]", at_most: 0.05}
  LRP6: {metric: "pLRP[SFA6]", at_most: 0.05}
