# The older cod keep vanishing. Does it matter whether that is process error or a higher M, and how much
# does catch reported to the wrong area add? The hypotheses are those of Andrushchenko and others (2026),
# DFO Research Document 2026/039. Stock sizes and variances are assumed: results are illustrative.
name: cod-5z

operating_models:
  "{losses}_{catch}":
    model: ../operating_models/cod-5z
    grid:
      losses:
        process_error: {}             # the paper's model: the losses fade
        higher_M:                     # its authors' suspicion: M stays above 1 at ages 6+
          natural_mortality.sum.2.blocks.2023: null
          processes.survival.last: 0
      catch:
        reported: {}
        misattributed:                # as in 2006-2015: the mean of the paper's table 1, and its CV of 0.57
          fleets.misattributed.unreported: {catch: 165, sd: 0.53}

procedures:
  no_fishing:
    rule: {constant_catch: 0}
  last_TAC:
    rule: {constant_catch: 500}       # assumed
  assessed_SSB:                       # the former reference F, applied to all the SSB: the older fish meet more
    estimate: {shortcut: ssb, sd: 0.3, autocorrelation: 0.5, bias: 1.2}   # the paper's Mohn's rho for SSB is 0.20
    rule: {constant_f: 0.18}
  survey_rate:                        # assumed
    estimate: {survey_mean: [DFO, NMFS_spring], years: 3, q: {DFO: 0.434, NMFS_spring: 0.223}}
    rule: {constant_harvest_rate: 0.08}
    max_change: 0.2

projection:
  years: 15
  replicates: 500
  seed: 1

metrics:             # the stock has no reference points yet, so SSB is compared with that of 2023
  pDecline: {variable: ssb, years: 2033, below: {year: 2023}}
  pHalved: {variable: ssb, below: {year: 2023, times: 0.5}, statistic: ever}
  final_SSB: {variable: ssb, years: {last: 5}, relative_to: {year: 2023}, across: median}
  depletion: {variable: ssb, years: {last: 5}, relative_to: dynamic_B0, across: median}
  F: {variable: f, across: median}
  avgC: {variable: reported_landings, across: median}

objectives:
  decline: {metric: pDecline, at_most: 0.25}   # assumed
