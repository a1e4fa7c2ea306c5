kind: state_space
name: Separable F with logistic and double logistic selectivity, and year effects with censored zeros
years: [1989, 2018]
ages: [2, 9]
f_ages: [4, 7]
weight: [0.2, 0.5, 1.0, 1.6, 2.3, 3.1, 4.0, 5.2]
maturity: [0, 0.1, 0.4, 0.8, 1, 1, 1, 1]
natural_mortality: 0.25
recruitment: {curve: mean}
fleets:
  trawl:
    f: by_year
    selectivity: {logistic: {x50: {blocks: {1989: estimate, 2004: estimate}}, step: estimate, x50_sd: estimate}}
    total: {file: trawl-landings.csv, column: landings, sd: 0.05}
    composition: {file: trawl.csv, likelihood: continuation_ratio}
  gillnet:
    f: {process: random_walk, ages: [2-9]}
    selectivity: {double_logistic: {x50: estimate, step: estimate, x50_down: estimate, step_down: estimate}}
    at_age: {file: gillnet.csv}
surveys:
  spring:
    timing: 0.3
    q: [2, 3, 4-9]
    year_effects: {ages: [2-9]}
    at_age: {file: spring.csv, detection_limit: 150}
