start: [30000, 21000, 14000, 8000, 4200, 2100, 2000]
recruitment.mean: 25000
recruitment.sd: 0.5
survival.sd: 0.15
fleets.fishery.f.mean: {age_groups: {1: 0.03, 2: 0.12, 3: 0.3, 4: 0.45}}
fleets.fishery.f.sd: 0.4
fleets.fishery.f.autocorrelation: 0.6
fleets.fishery.f.age_correlation: 0.75
fleets.fishery.composition.sd: 0.22
fleets.fishery.composition.age_correlation: 0.4
surveys.spring.q: {age_groups: {1: 0.1, 2: 0.3, 3: 0.5}}
surveys.spring.year_effects.sd: 0.33
surveys.spring.year_effects.age_correlation: 0.55
surveys.spring.at_age.sd: 0.25
surveys.autumn.q: {age_groups: {1: 0.2, 2: 0.35, 3: 0.4, 4: 0.28}}
surveys.autumn.at_age.sd: 0.2
surveys.spring.at_age.years: [1988-2005, 2007-2018]
