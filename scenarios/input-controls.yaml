# Should an overfished stock be rebuilt with a TAC, a limit on effort, or by closing its nursery?
# The stock is made up, so the results are illustrative.
name: input-controls

operating_models:
  two-grounds: ../operating_models/two-grounds

# Effort is a multiple of the fleet's recent F.
procedures:
  survey_TAC:
    estimate: {survey_mean: autumn, years: 2, q: 1}
    rule: {harvest_rate_at_biomass: [[2000, 0], [7000, 0.13]]}
    max_change: 0.3

  effort_limit:
    rule: {constant_effort: 0.6}

  nursery_closed:               # the same effort as now, all of it offshore
    rule: {constant_effort: 1}
    closed: {areas: [inshore], effort_moves: true}

projection:
  years: 20
  replicates: 200
  seed: 1

# Catch is measured as landings, since 'tac' is empty where a procedure sets effort.
metrics:
  pLRP: {variable: ssb, below: 0.4 Bmsy}
  pHealthy: {variable: ssb, years: {last: 5}, above: 0.8 Bmsy}
  avgC: {variable: landings, across: median}
  earlyC: {variable: landings, years: {first: 5}, across: median}
  AAV: {variable: landings, statistic: aav, across: median}
  discards: {variable: dead_discards, across: median}
  effort: {variable: relative_effort, across: median}

objectives:
  avoid_limit: {metric: pLRP, at_most: 0.05}
  rebuild: {metric: pHealthy, at_least: 0.75}
