# Run 1 for 5Z cod, on a smaller stock.
kind: state_space
name: Three fleets, Dirichlet compositions, and correlated errors in survival
years: [1994, 2023]
ages: [1, 6]
f_ages: [3, 5]
weight: [0.2, 0.7, 1.5, 2.3, 3.1, 4.5]
maturity: [0.1, 0.5, 0.95, 1, 1, 1]
natural_mortality: {lorenzen: weight, grams_per_unit: 1000}
first_numbers: fixed
recruitment: {curve: random_walk, autocorrelation: estimate, bias_correction: true}
survival: {autocorrelation: estimate, age_correlation: estimate, bias_correction: true}
fleets:
  north:
    f: by_year
    selectivity:
      logistic:
        x50: {blocks: {1994: estimate, 2008: estimate}}
        step: {blocks: {1994: estimate, 2008: estimate}}
    total: {file: totals.csv, where: {fleet: north}, column: total, cv_column: cv, bias_correction: true}
    composition: {file: ages.csv, where: {fleet: north}, likelihood: dirichlet}
  south:
    f: by_year
    weight: [0.3, 0.9, 1.7, 2.4, 3.3, 4.8]
    selectivity: {logistic: {x50: {blocks: {1994: estimate, 2008: estimate}}, step: estimate}}
    total: {file: totals.csv, where: {fleet: south}, column: total, cv_column: cv, bias_correction: true}
    composition: {file: ages.csv, where: {fleet: south}, likelihood: dirichlet}
  misattributed:
    f: by_year
    selectivity: {same_as: south}
    total: {file: totals.csv, where: {fleet: misattributed}, column: total, cv_column: cv, bias_correction: true}
surveys:
  winter:
    timing: 0.15
    selectivity: {logistic: {x50: estimate, step: estimate}}
    total: {file: totals.csv, where: {fleet: winter}, column: total, cv_column: cv, bias_correction: true}
    composition: {file: ages.csv, where: {fleet: winter}, likelihood: dirichlet}
  spring:
    timing: 0.3
    selectivity: {logistic: {x50: estimate, step: estimate}}
    total: {file: totals.csv, where: {fleet: spring}, column: total, cv_column: cv, bias_correction: true}
    composition: {file: ages.csv, where: {fleet: spring}, likelihood: dirichlet}
  fall:
    timing: 0.8
    weight: [0.4, 1.1, 1.9, 2.7, 3.5, 4.9]
    selectivity: {at_age: {1: estimate, 2: 0.8, 3: 1, 4-6: by_age}}
    total: {file: totals.csv, where: {fleet: fall}, column: total, cv_column: cv, bias_correction: true}
    composition: {file: ages.csv, where: {fleet: fall}, likelihood: dirichlet}
