start: [30000, 14000, 7000, 3200, 1500, 1300]
recruitment.sd: 0.4
recruitment.autocorrelation: -0.4
survival.sd: 0.25
survival.autocorrelation: 0.5
survival.age_correlation: 0.6
fleets.north.f.mean: {blocks: {1994: 0.4, 2008: 0.2}}
fleets.north.f.sd: 0.25
fleets.north.selectivity.logistic.x50: {blocks: {1994: 2.3, 2008: 3.0}}
fleets.north.selectivity.logistic.step: {blocks: {1994: 1.2, 2008: 1.4}}
fleets.north.total.cv: {blocks: {1994: 0.15, 2004: 0.05}}
fleets.north.composition.concentration: 80
fleets.south.f.mean: {blocks: {1994: 0.2, 2008: 0.08}}
fleets.south.f.sd: 0.25
fleets.south.selectivity.logistic.x50: {blocks: {1994: 2.0, 2008: 2.7}}
fleets.south.selectivity.logistic.step: 1.1
fleets.south.total.cv: {blocks: {1994: 0.2, 2004: 0.1}}
fleets.south.composition.concentration: 50
fleets.south.composition.years: [1994-2019]
fleets.misattributed.f.mean: {blocks: {1994: 0.0001, 2005: 0.04, 2017: 0.0001}}
fleets.misattributed.f.sd: 0.25
fleets.misattributed.total.cv: 0.2
surveys.winter.q: 0.43
surveys.winter.selectivity.logistic: {x50: 2.5, step: 1.5}
surveys.winter.total.cv: 0.25
surveys.winter.total.cv_spread: 0.25
surveys.winter.composition.concentration: 60
surveys.spring.q: 0.22
surveys.spring.selectivity.logistic: {x50: 2.2, step: 1.6}
surveys.spring.total.cv: 0.3
surveys.spring.total.cv_spread: 0.25
surveys.spring.total.years: [1994-2019, 2021-2023]
surveys.spring.composition.concentration: 40
surveys.spring.composition.years: [1994-2019, 2021-2023]
surveys.fall.q: 0.11
surveys.fall.selectivity.at_age: [0.45, 0.8, 1, 0.6, 0.4, 0.25]
surveys.fall.total.cv: 0.4
surveys.fall.total.cv_spread: 0.25
surveys.fall.composition.concentration: 30
