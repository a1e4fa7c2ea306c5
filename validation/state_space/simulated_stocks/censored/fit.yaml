# Model 11 for 3Ps cod, on a smaller stock.
kind: state_space
name: A break in F, M from condition, and censored data
years: [1989, 2018]
ages: [2, 8]
f_ages: [4, 6]
weight: [0.2, 0.5, 1.0, 1.6, 2.3, 3.1, 4.5]
maturity: [0, 0.1, 0.4, 0.8, 1, 1, 1]
natural_mortality: 0.3
mortality_covariates:
  condition:
    history: {blocks: {1989: 0.3, 1992: 0.36, 1995: 0.27, 2000: 0.32, 2005: 0.26, 2009: 0.35, 2014: 0.4}}
    standardise: [1989, 2012]
    effect: [2-4, 5-8]
recruitment: {curve: random_walk}
fleets:
  fishery:
    f:
      process: random_walk
      ages: [2, 3, 4, 5, 6-8]
      sd: [2, 3-8]
      age_correlation: estimate
      uncorrelated_ages: 2
      breaks: [2002]
    total: {file: landings.csv, bounds: [lower, upper]}
    composition: {file: catch.csv, likelihood: continuation_ratio, sd: [2, 3-4, 5-7]}
surveys:
  trawl:
    timing: {blocks: {1989: 0.1, 1996: 0.6, 2008: 0.3}}
    q: {blocks: {1989: {2-4: by_age, 5-8: {as_in: 2004, times: 0.8}}, 2004: by_age}}
    at_age: {file: trawl.csv, detection_limit: {age_groups: {2: 0.5, 3: 0.3}}}
  gillnet:
    timing: 0.7
    at_age: {file: gillnet.csv, ages: [3, 6]}
