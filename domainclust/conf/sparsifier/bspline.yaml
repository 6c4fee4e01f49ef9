_target_: domainclust.sparsifiers.bspline.SplineKnots
order: 4 # 4 is cubic, 2 is linear.
keep: 0.5
knots: null # A count, or aic. Overrides keep.
aic_cap: 10
bits: 32
