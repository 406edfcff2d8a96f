# @package _global_
# SCA weighted by the marker's certainty (thesis chapter 5). Needs scores.
classifier:
  name: sca_iedp
  kind: estimator
  options:
    rank: [1, 2, 3, 4]  # components; from a list, nested cross-validation picks one
    weights: [0.0, 0.0, 0.0, 0.0, 0.2, 0.6, 0.8, 0.9, 1.0]  # certainty of scores 1, 2, ... 9
    denoise: true  # whiten and average the IEDs before CP; false is the thesis's
    phase: true  # real parts of the transform; false takes magnitudes, as the thesis does
    detrend: true  # remove each segment's linear trend
    selection: fisher  # fisher | mrmr | none
    n_features: 100  # features that selection keeps
    back_end: bagged_trees  # bagged_trees | tree | knn | naive_bayes | diagonal_lda | linear_svm
    neighbours: 5  # for knn; odd, or a list to pick from
    inner_folds: 5  # folds of the nested cross-validation
data:
  window: 96
  peak: 32  # samples before the marked peak
preprocess:
  highpass: 4.0
  lowpass: 48.0
  reference: average
detection:
  stride: 4
