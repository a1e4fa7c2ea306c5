start: [30000, 21000, 14000, 8000, 4200, 2100, 2000]
recruitment.sd: 0.2
survival.sd: 0.12
mortality_covariates.condition.effect: {age_groups: {2: 0.1, 5: 0.2}}
fleets.fishery.f.start:
  blocks: {1989: {age_groups: {2: 0.02, 3: 0.1, 4: 0.25, 5: 0.4}}, 2002: {age_groups: {2: 0.005, 3: 0.04, 4: 0.1, 5: 0.2}}}
fleets.fishery.f.sd: {age_groups: {2: 0.3, 3: 0.18}}
fleets.fishery.f.age_correlation: 0.7
fleets.fishery.total.width: {blocks: {1989: 1.3, 2002: 1.1}}
fleets.fishery.composition.sd: {age_groups: {2: 0.4, 3: 0.22, 5: 0.16}}
surveys.trawl.q:
  blocks:
    1989: [1.0e-4, 2.0e-4, 3.0e-4, 3.6e-4, 4.0e-4, 4.4e-4, 3.2e-4]
    2004: [1.5e-4, 2.8e-4, 3.8e-4, 4.5e-4, 5.0e-4, 5.5e-4, 4.0e-4]
surveys.trawl.at_age.sd: 0.35
surveys.trawl.at_age.years: [1989-2005, 2007-2018]
surveys.gillnet.q: {age_groups: {3: 0.001, 4: 0.003, 5: 0.005, 6: 0.004}}
surveys.gillnet.at_age.sd: 0.25
surveys.gillnet.at_age.years: [1997-2018]
