# The evaluation of Johnson and others (2024), DFO Research Document 2024/013, on reconstructed draws.
# Paths are relative to this file.
name: halibut

operating_models:
  halibut: ../operating_models/halibut

procedures: ../procedures/halibut.yaml

projection:
  years: 28          # 2022-2049, two generations
  replicates: 100    # replicate i uses posterior draw i
  seed: 1

# The paper's fixed thresholds, in tonnes: LRP 5,300, USR 10,600, Bmsy 13,300, 1.2 MSY 2,640.
# To use each draw's own instead, write for example "below: 0.4 Bmsy".
metrics:
  pLRP: {variable: ssb, below: 5300}
  pDecline: {variable: ssb, years: 2035, below: {year: 2021}}
  mAAC10: {variable: landings, years: [2022, 2031], statistic: mean_change}
  avgC: {variable: landings, years: [2022, 2031], across: median}
  nPeak: {variable: tac, below: 2640, statistic: years_until, across: median}
  mAAC28: {variable: landings, statistic: mean_change}
  pHealthy: {variable: ssb, years: [2041, 2049], above: 10600}
  pTarget: {variable: ssb, years: [2041, 2049], above: 13300}
  pOverfish: {variable: exploitation_rate, above: 0.087}
  mU_Overfish: {variable: exploitation_rate, above: 0.087, statistic: mean_when}
  AAV: {variable: landings, statistic: aav, across: median}

objectives:
  LRP: {metric: pLRP, at_most: 0.05}
  decline:
    metric: pDecline
    tolerance: {lower: [5300, 0.05], upper: [10600, 0.5]}   # above the USR any decline is acceptable
