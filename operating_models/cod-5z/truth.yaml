# The values that the simulated-*.csv tables were drawn from, by their places in fit.yaml. A fit does not read this file.
# All are assumed, unless marked.
start: [45000, 20000, 11000, 5500, 2600, 1300, 650, 330, 350]   # numbers in 1978
recruitment.sd: 0.38
recruitment.autocorrelation: -0.4   # paper: the steps swing at high frequency
survival.sd: 0.2
survival.autocorrelation: 0.7
survival.age_correlation: 0.6

fleets.Canada.f.mean: {line: {1978: 0.2, 1993: 0.5, 1995: 0.12, 2009: 0.12, 2023: 0.05}}
fleets.Canada.f.sd: 0.3             # of the true log F about that line
fleets.Canada.selectivity.logistic.x50: {blocks: {1978: 2.2, 1994: 3.0}}
fleets.Canada.selectivity.logistic.step: 1.2
fleets.Canada.total.cv: {line: {1978: 0.15, 1990: 0.15, 2003: 0.05}}   # paper: it falls over time
fleets.Canada.composition.concentration: 100

fleets.US.f.mean: {line: {1978: 0.12, 1993: 0.22, 1995: 0.04, 2003: 0.1, 2013: 0.012, 2023: 0.005}}
fleets.US.f.sd: 0.4
fleets.US.selectivity.logistic.x50: {blocks: {1978: 2.0, 1994: 2.7}}
fleets.US.selectivity.logistic.step: 1.2
fleets.US.total.cv: {line: {1978: 0.18, 1994: 0.18, 1996: 0.12, 2021: 0.08}}   # paper: it falls, and is above Canada's
fleets.US.composition.concentration: 60
fleets.US.composition.years: [1978-2019]   # paper

fleets.misattributed.f.mean: {blocks: {1978: 2.0e-5, 1994: 6.0e-5, 2005: 0.015, 2017: 1.3e-4}}
fleets.misattributed.f.sd: 0.6
fleets.misattributed.total.cv: 0.2  # paper

surveys.DFO.q: 0.434                # paper, table 4, as are the other two
surveys.DFO.selectivity.logistic: {x50: 2.5, step: 1.5}
surveys.DFO.total.cv: 0.25
surveys.DFO.total.cv_spread: 0.25   # the SD of the log CV between years
surveys.DFO.total.years: [1987-2023]
surveys.DFO.composition.years: [1987-2023]
surveys.DFO.composition.concentration: 70
surveys.NMFS_spring.q: 0.223
surveys.NMFS_spring.selectivity.logistic: {x50: 2.2, step: 1.5}
surveys.NMFS_spring.total.cv: 0.35
surveys.NMFS_spring.total.cv_spread: 0.25
surveys.NMFS_spring.composition.concentration: 50
surveys.NMFS_fall.q: 0.109
surveys.NMFS_fall.selectivity.at_age: [0.5, 0.8, 1, 0.7, 0.5, 0.4, 0.3, 0.3, 0.3]   # paper: a dome
surveys.NMFS_fall.total.cv: 0.45
surveys.NMFS_fall.total.cv_spread: 0.25
surveys.NMFS_fall.composition.concentration: 50

near:                               # the shipped history is drawn on the condition that it stays near these
  Canada: {sd: 0.02, value: {table: landings.csv, column: Canada}}   # paper, table 1
  US: {sd: 0.02, value: {table: landings.csv, column: US}}
  misattributed: {sd: 0.02, value: {table: landings.csv, column: misattributed}}
  ssb: {sd: 0.4, value: {line: {1978: 60000, 1990: 50000, 1995: 16000, 2002: 18000, 2012: 8000, 2023: 7500}}}
