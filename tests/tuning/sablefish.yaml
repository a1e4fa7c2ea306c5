# The sablefish procedure in use, on the real draws, with the objectives of DFO Science Response 2020/025.
name: sablefish-tuning
operating_models:
  sablefish: ../importers/sablefish/model.yaml
procedures: ../../procedures/sablefish.yaml
projection: {years: 36, replicates: 2000}
metrics:
  pAboveLRP: {variable: ssb, above: 0.4 Bmsy}
  pDecline: {variable: ssb, years: 2028, below: {year: 2018}}
  pTarget2052: {variable: ssb, years: 2052, above: Bmsy}
  pLowCatch: {variable: landings, below: 1.992}
  avgC: {variable: landings, years: [2019, 2028], across: median}
  AAV: {variable: landings, years: [2019, 2028], statistic: aav, across: median}
  C2019: {variable: landings, years: 2019, across: median}
objectives:
  LRP: {metric: pAboveLRP, at_least: 0.95}
  decline: {metric: pDecline, tolerance: {lower: [0.4 Bmsy, 0.05], upper: [0.8 Bmsy, 0.5]}}
  target: {metric: pTarget2052, at_least: 0.5}
