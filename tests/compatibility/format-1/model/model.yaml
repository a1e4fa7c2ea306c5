format: 1
name: Fixture
status: illustrative
draws: draws.csv
years: [2016, 2020]
ages: [1, 8]
sexes: [male, female]
length: {von_bertalanffy: age, linf: {male: 60, female: 75}, k: 0.3}
length_cv: 0.1
weight: {power: length, a: 1e-5, b: 3}
maturity: [0, 0.1, 0.5, 0.9, 1, 1, 1, 1]
natural_mortality: {blocks: {2016: M, 2019: 0.35}}
recruitment:
  b0: B0
  steepness: 0.7
  deviations: {draws: dev, by: year, years: [2017, 2018], outside: 0}
  sd: 0.5
  autocorrelation: 0.3
  bias_correction: true
fishing: {equation: baranov, tac_on: removals}
fleets:
  net: {selectivity: {logistic: age, x50: 3, step: 1}, release_mortality: {proportion: 0.5}, share: 0.6}
  line: {selectivity: {normal: length, mode: 55, sd: 12}, minimum_size: 40, release_mortality: {rate: 0.2}, share: 0.4}
history: {landings: landings.csv}
surveys:
  spring: {timing: 0.3, observed: index.csv, sd: 0.2}
projection: {years: [2019, 2020]}
