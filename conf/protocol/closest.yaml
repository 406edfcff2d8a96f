name: closest
folds: null # K groups of patients, each held out once; null: one patient at a time
validation: 0.1 # share of each training patient's time
test: 0.2 # share that a donor's translator leaves out, which makes it the translator of `within`
similarity: discharges # or covariance_spectra; or mean_segment, the paper's literal reading
donors: 3 # the closest few are averaged; null: one, with a classifier that learns from all, as in the paper
