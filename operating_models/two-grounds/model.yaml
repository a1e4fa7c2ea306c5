# A stock with a nursery inshore and adults offshore. Every figure here is made up: see README.md.
format: 1
name: A made-up stock on two grounds
status: illustrative
units: {biomass: t, length: cm}

years: [2000, 2024]
ages: [1, 12]

seasons:
  spring: {length: 0.25, recruits: 1}
  rest: {length: 0.75}
areas:
  inshore: {recruits: 0.9, size: 1}       # 'size' weighs each area's F when effort moves between them
  offshore: {recruits: 0.1, size: 3}
growth_groups:
  slow: {recruits: 0.5}
  fast: {recruits: 0.5}
movement:                                 # once a year, the older fish leave the nursery
  inshore: {offshore: {seasons: {spring: 0, rest: {product: [0.8, {logistic: age, x50: 3, x95: 5}]}}}}

length: {von_bertalanffy: seasonal_age, linf: {growth_groups: {slow: 80, fast: 100}}, k: 0.22}
length_cv: 0.08
weight: {power: length, a: 1.0e-5, b: 3}  # kg, so numbers are in thousands
maturity: {logistic: age, x50: 4, x95: 6}
natural_mortality: 0.2
spawning_season: spring

recruitment: {b0: 20000, steepness: 0.7, sd: 0.5, bias_correction: true}

fishing: {equation: baranov, tac_on: landings}

fleets:
  trawl:                                  # it fishes both grounds, and more in spring
    seasons: {spring: 0.4, rest: 0.6}
    selectivity: {logistic: length, x50: 35, x95: 50}
    minimum_size: 45
    release_mortality: {proportion: 0.8}
    share: 1

history:
  landings: landings.csv

surveys:
  autumn: {season: rest, timing: 0.7, selectivity: {logistic: length, x50: 30, x95: 45}, q: 1, sd: 0.25}
