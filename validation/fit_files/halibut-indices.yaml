# The halibut reconstruction with the two public indices, from DFO's marea package, beside the checkout.
extends: ../../operating_models/halibut/fit.yaml
data:
  trawl:
    index: RV
    file: &series ../../../shared/data/halibut/extract_observed_series.csv
    column: RVobs
    years: [1970, 2020]
    sd: 0.23
  longline: {index: HSrand, file: *series, column: HSobs, years: [2017, 2021], sd: 0.11}
sampler: {acceptance: 0.9}
