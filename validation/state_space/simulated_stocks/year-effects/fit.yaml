kind: state_space
name: AR(1) by AR(1) F with a break, AR(1) logits, year effects, and an index with a young plus group
years: [1984, 2018]
ages: [1, 7]
f_ages: [3, 5]
weight: [0.2, 0.5, 1.0, 1.6, 2.3, 3.1, 4.5]
maturity: [0, 0.1, 0.4, 0.8, 1, 1, 1]
natural_mortality: 0.25
spawning_time: 0.2
recruitment: {curve: mean}
fleets:
  fishery:
    f:
      process: autoregressive
      ages: [1, 2, 3, 4, 5-7]
      mean: [1, 2, 3, 4-7]
      age_correlation: estimate
      breaks: [2000]
    total: {file: landings.csv, column: landings, sd: 0.05}
    composition: {file: catch.csv, likelihood: continuation_ratio, age_correlation: estimate}
surveys:
  spring:
    timing: 0.3
    q: [1, 2, 3-7]
    year_effects: {ages: [1-3, 4-7], age_correlation: estimate}
    at_age: {file: spring.csv}
  autumn:
    timing: 0.8
    at_age: {file: autumn.csv, ages: [1, 4], plus_group: true}
