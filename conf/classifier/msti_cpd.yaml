# @package _global_
# Mapping scalp to intracranial by CP (thesis chapter 7). Needs iEEG to train.
classifier:
  name: msti_cpd
  kind: estimator
  options:
    rank: [3, 4, 5, 6, 7, 8]  # components; from a list, nested cross-validation picks one
    phase: true  # real parts of the transform; false takes magnitudes, as the thesis does
    detrend: true  # remove each segment's linear trend
    selection: mrmr  # fisher | mrmr | none
    n_features: 80  # features that selection keeps
    back_end: bagged_trees  # bagged_trees | tree | knn | naive_bayes | diagonal_lda | linear_svm
    neighbours: 5  # for knn; odd, or a list to pick from
    inner_folds: 3  # folds of the nested cross-validation
data:
  window: 96
  peak: 32  # samples before the marked peak
preprocess:
  highpass: 4.0
  lowpass: null
  reference: [F3, F4, F7, F8]
detection:
  stride: 4
