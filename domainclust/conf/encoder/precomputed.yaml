_target_: domainclust.encoders.precomputed.PrecomputedVectors
label: precomputed
path: null # A .npy file with a row for each sentence.
