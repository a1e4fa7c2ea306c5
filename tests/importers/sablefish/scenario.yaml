# A closed loop on every draw. The procedure is an example, and not the one in use.
name: sablefish-draws
operating_models: {sablefish: model.yaml}
procedures:
  no_fishing:
    rule: {constant_catch: 0}
  survey_rate:
    estimate: {survey_mean: StRS, years: 3, q: 0.643}
    rule: {constant_harvest_rate: 0.055}
projection: {years: 36, replicates: 2000, seed: 1}
metrics:
  final_ssb: {variable: ssb, years: {last: 1}, across: median}
  avgC: {variable: landings, years: {first: 10}, across: median}
