# The 18 procedures of Johnson and others (2024), DFO Research Document 2024/013.
# Control points are those of the paper's table 7; its table 9 is misprinted.
NoFish:
  rule: {constant_catch: 0}
  minimum_size: 81

conF_0.14_15:
  estimate: {survey_mean: HSfix, years: 3, q: 0.0046}   # the paper gives no q for this one
  rule: {constant_f: 0.14}
  max_change: 0.15
  minimum_size: 81

"{survey}_{rule}_{size}_{large}":
  estimate: {years: 3, fmsy: 0.087}
  grid:
    survey:
      HSfix: {estimate: {survey_mean: HSfix, q: 0.0046, bmsy: 29400}}
      HSrand: {estimate: {survey_mean: HSrand, q: 0.0020, bmsy: 27300}}
    rule:
      rampedFmsy:
        rule: {f_at_biomass: [[0.4 Bmsy, 0.05], [0.8 Bmsy, Fmsy]]}
        max_change: 1.0
      artic1.2Fmsy:
        rule: {f_at_biomass: [[0.4 Bmsy, 0.05], [0.8 Bmsy, 0.8 Fmsy], [1.2 Bmsy, 1.2 Fmsy]]}
        max_change: [[0.4 Bmsy, 1.0], [0.8 Bmsy, 0.15]]
    size:
      sl81: {minimum_size: 81}
      sl86: {minimum_size: 86}
    large:
      rel170: {release_large: {above: 170, rate: 0.8}}
      keep170: {}
