# Appendix B of Johnson and others (2024): is releasing large fish worthwhile if they lay more eggs for
# their weight? Egg production is weight**beta, and the release mortality rates d are scaled.
#
# The paper refits its model for each beta. Here nothing is refitted: beta and the scaling of d apply to
# the projection only, on the same reconstructed history. Metrics stay on SSB.
name: halibut-fecundity
extends: halibut.yaml

operating_models:
  "beta{beta}_d{d}":
    model: ../operating_models/halibut
    with:
      warnings: ["Beta and the scaling of release mortality apply to the projection only; the draws are not refitted."]
    grid:
      beta:
        1.0: {projection.with.recruitment.egg_exponent: 1.0}
        1.1: {projection.with.recruitment.egg_exponent: 1.1}
        1.2: {projection.with.recruitment.egg_exponent: 1.2}
        1.3: {projection.with.recruitment.egg_exponent: 1.3}
        1.4: {projection.with.recruitment.egg_exponent: 1.4}
        1.5: {projection.with.recruitment.egg_exponent: 1.5}
      d:
        0.0: {projection.with.fishing.release_mortality_scale: 0.0}
        0.25: {projection.with.fishing.release_mortality_scale: 0.25}
        0.5: {projection.with.fishing.release_mortality_scale: 0.5}
        0.75: {projection.with.fishing.release_mortality_scale: 0.75}
        1.0: {projection.with.fishing.release_mortality_scale: 1.0}
        1.25: {projection.with.fishing.release_mortality_scale: 1.25}

procedures:
  HSfix_rampedFmsy_sl81:
    estimate: {survey_mean: HSfix, years: 3, q: 0.0046, bmsy: 29400, fmsy: 0.087}
    rule: {f_at_biomass: [[0.4 Bmsy, 0.05], [0.8 Bmsy, Fmsy]]}
    max_change: 1.0
    minimum_size: 81
    grid:
      large:
        keep170: {}
        rel170: {release_large: {above: 170, rate: 0.8}}
