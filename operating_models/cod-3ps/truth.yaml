# The values that the simulated-*.csv tables were drawn from, by their places in fit.yaml. A fit does not read this file.
# All are assumed, unless marked.
start: [170000, 125000, 90000, 60000, 36000, 20000, 11000, 6000, 3200, 1700, 900, 500, 550]   # numbers in 1959
recruitment.sd: 0.25
survival.sd: 0.1
mortality_covariates.condition.effect: {age_groups: {2: 0.1, 6: 0.2}}

fleets.fishery.f.start:
  blocks:
    1959: {age_groups: {2: 0.002, 3: 0.02, 4: 0.1, 5: 0.22, 6: 0.3, 7: 0.33}}
    1994: {age_groups: {2: 0.0002, 3: 0.001, 4: 0.006, 5: 0.018, 6: 0.03, 7: 0.035}}
fleets.fishery.f.sd: {age_groups: {2: 0.3, 3: 0.22}}
fleets.fishery.f.age_correlation: 0.9
fleets.fishery.total.width:         # upper over lower bound; paper: the less certain periods
  blocks: {1959: 1.4, 1978: 1.2, 1987: 1.3, 1990: 1.2, 1994: 1.1, 1997: 1.2, 2004: 1.1}
fleets.fishery.composition.sd: {age_groups: {2: 0.6, 3: 0.35, 5: 0.2, 9: 0.3}}

surveys.RV.at_age.years: [1983-2005, 2007-2018]   # paper, as are the other surveys' years
surveys.RV.at_age.sd: 0.45
surveys.RV.q:                       # fish in a tow for each thousand in the stock
  product:
    - 3.0e-5
    - blocks:
        1959: [0.15, 0.35, 0.55, 0.7, 0.85, 0.9, 0.96, 0.96, 0.96, 0.96, 0.96, 0.96, 0.96]
        1997: [0.3, 0.6, 0.8, 0.9, 1, 1, 1, 1, 1, 1, 1, 1, 1]
surveys.ERHAPS.at_age.years: [1978-1991]
surveys.ERHAPS.at_age.sd: 0.5
surveys.ERHAPS.q: {product: [3.0e-5, {logistic: age, x50: 3.5, step: 2.5}]}
surveys.GEAC.at_age.years: [1998-2005]
surveys.GEAC.at_age.sd: 0.6
surveys.GEAC.q: {product: [2.5e-5, {logistic: age, x50: 4.5, step: 2}]}
surveys.sentinel_gillnet.at_age.years: [1995-2018]
surveys.sentinel_gillnet.at_age.sd: 0.3
surveys.sentinel_gillnet.q: {product: [2.0e-4, [0, 0, 0.05, 0.4, 1, 1, 0.7, 0.5, 0.35, 0, 0, 0, 0]]}
surveys.sentinel_line_trawl.at_age.years: [1995-2018]
surveys.sentinel_line_trawl.at_age.sd: 0.3
surveys.sentinel_line_trawl.q: {product: [1.0e-3, [0, 0.2, 0.6, 1, 1, 0.9, 0.8, 0.7, 0.6, 0, 0, 0, 0]]}

near:                               # the shipped history is drawn on the condition that it stays near these
  fishery:                          # paper: over 60,000 t in the 1960s, 30,000-40,000 t from 1977, and under 10,000 t
    sd: 0.15                        # from 2010; the rest is assumed
    value:
      line:
        {1959: 60000, 1962: 68000, 1971: 62000, 1977: 35000, 1984: 35000, 1987: 50000, 1993: 25000, 1994: 2000,
         1996: 3000, 1999: 18000, 2007: 13000, 2011: 7000, 2018: 6500}
  ssb: {sd: 0.4, value: {line: {1959: 200000, 1977: 100000, 1985: 120000, 1993: 55000, 2002: 90000, 2018: 38000}}}
