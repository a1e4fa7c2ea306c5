start: [30000, 22000, 15000, 9000, 4500, 2200, 1200, 1300]
recruitment.mean: 25000
recruitment.sd: 0.5
survival.sd: 0.15
fleets.trawl.f.mean: {blocks: {1989: 0.4, 2004: 0.25}}
fleets.trawl.f.sd: 0.25
fleets.trawl.selectivity.logistic.x50: {blocks: {1989: 3.6, 2004: 4.5}}
fleets.trawl.selectivity.logistic.step: 1.7
fleets.trawl.selectivity.logistic.x50_sd: 0.08
fleets.trawl.composition.sd: 0.22
fleets.gillnet.f.start: 0.15
fleets.gillnet.f.sd: 0.16
fleets.gillnet.selectivity.double_logistic: {x50: 4.2, step: 1.5, x50_down: 7.3, step_down: 2.4}
fleets.gillnet.at_age.sd: 0.2
surveys.spring.q: {age_groups: {2: 0.1, 3: 0.3, 4: 0.45}}
surveys.spring.year_effects.sd: 0.28
surveys.spring.at_age.sd: 0.26
