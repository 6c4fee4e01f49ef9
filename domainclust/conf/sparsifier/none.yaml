_target_: domainclust.sparsifiers.whole.Whole
bits: 32
