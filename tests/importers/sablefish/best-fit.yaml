# The best fit of the model in model.yaml, with its arrays named from the ADMB report.
format: 1
name: Sablefish, British Columbia, best fit
units: {biomass: kt, length: cm}
years: [1965, 2018]
ages: [1, 35]
sexes: [male, female]

weight:
  male: {rep: &report ../../../../shared/data/sablefish-bc/sableopmod.rep, name: wtAge_m, by: age}
  female: {rep: *report, name: wtAge_f, by: age}
maturity: {rep: *report, name: matAge_f, by: age, occurrence: 1}
natural_mortality:
  male: {rep: *report, name: M_m}
  female: {rep: *report, name: M_f}

recruitment:
  b0: {rep: *report, name: SSB0}
  steepness: {rep: *report, name: h}
  sd: {rep: *report, name: sigma_R}
  bias_correction: true
history:
  recruits: {rep: *report, name: Rt, by: year}

fishing: {equation: baranov, tac_on: landings}
fleets:
  trap:
    selectivity:
      male: {rep: *report, name: sel_gta_m1, by: [year, age]}
      female: {rep: *report, name: sel_gta_f1, by: [year, age]}
    retention: &retention
      male: {rep: *report, name: pRet_m, by: [year, age]}
      female: {rep: *report, name: pRet_f, by: [year, age]}
    release_mortality: {proportion: 0.16}
    share: 0.4037
    history: {landings: {rep: *report, name: landedCtg1, by: year}}
  hook:
    selectivity:
      male: {rep: *report, name: sel_gta_m2, by: [year, age]}
      female: {rep: *report, name: sel_gta_f2, by: [year, age]}
    retention: *retention
    release_mortality: {proportion: 0.35}
    share: 0.5090
    history: {landings: {rep: *report, name: landedCtg2, by: year}}
  trawl:
    selectivity:
      male: {rep: *report, name: sel_gta_m3, by: [year, age]}
      female: {rep: *report, name: sel_gta_f3, by: [year, age]}
    retention: *retention
    release_mortality: {proportion: 1.6}
    share: 0.0875
    history: {landings: {rep: *report, name: landedCtg3, by: year}}
