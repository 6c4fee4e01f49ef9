_target_: domainclust.sparsifiers.random.RandomKnots
exact: true # false: each coordinate with probability keep.
keep: 0.5
knots: null # A count, or aic. Overrides keep.
aic_cap: 10
bits: 32
