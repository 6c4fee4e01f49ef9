_target_: domainclust.sparsifiers.learned.LearnedBasis
budget_bytes: 100
bits: 4
