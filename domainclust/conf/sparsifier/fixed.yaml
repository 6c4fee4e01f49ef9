_target_: domainclust.sparsifiers.fixed.FixedKnots
keep: 0.5
knots: null # A count, or aic. Overrides keep.
aic_cap: 10
bits: 32
