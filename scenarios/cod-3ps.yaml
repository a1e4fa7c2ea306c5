# Does it matter to the choice of a procedure whether M follows the fish's condition?
# Varkey and others (2022), DFO Research Document 2022/022, compare such an M with a constant 0.3.
# Stock sizes and variances are assumed: results are illustrative.
name: cod-3ps

operating_models:    # all start from the same stock
  constant_M:        # at its 1978-2012 mean the index has no effect, so M is 0.3
    model: ../operating_models/cod-3ps
    with:
      processes.natural_mortality.covariates.condition.future: {replace: {mean_of: [1978, 2012]}}
  condition_recovers:
    model: ../operating_models/cod-3ps
    with:
      processes.natural_mortality.covariates.condition.future:
        replace: {mean_of: [1978, 2012], sd: 0.03, autocorrelation: 0.9}   # assumed
  condition_stays_poor: ../operating_models/cod-3ps

procedures:          # assumed: the paper tests none
  no_fishing:
    rule: {constant_catch: 0}
  constant_catch:
    rule: {constant_catch: 4700}
  constant_rate:
    estimate: {survey_mean: RV, years: 3, q: 1}
    rule: {constant_harvest_rate: 0.08}
    max_change: 0.2
  ramp:
    estimate: {survey_mean: RV, years: 3, q: 1}
    rule: {harvest_rate_at_biomass: [[40000, 0.01], [80000, 0.08]]}

projection:
  years: 20
  replicates: 500
  seed: 1

# The paper puts the SSB of 2018 at 49% above the limit reference point, which is thus 0.67 of it.
metrics:
  pLRP: {variable: ssb, below: {year: 2018, times: 0.67}}
  pGrowth: {variable: ssb, years: 2028, above: {year: 2018}}
  final_SSB: {variable: ssb, years: {last: 5}, relative_to: {year: 2018}, across: median}
  avgC: {variable: reported_landings, across: median}
  M: {variable: natural_mortality, better: lower}

objectives:
  LRP: {metric: pLRP, at_most: 0.25}   # assumed
