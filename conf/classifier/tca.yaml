# @package _global_
# Temporal component analysis (thesis chapter 3).
classifier:
  name: tca
  kind: estimator
  options:
    rank: 3  # components; from a list, nested cross-validation picks one
    jitter: 2  # training segments are shifted at random by up to this many samples
    denoise: true  # whiten and average the IEDs before CP; false is the thesis's
    phase: true  # real parts of the transform; false takes magnitudes, as the thesis does
    detrend: false  # remove each segment's linear trend
    selection: fisher  # fisher | mrmr | none, which is the thesis's
    n_features: 100  # features that selection keeps
    back_end: bagged_trees  # bagged_trees | tree | knn | naive_bayes | diagonal_lda | linear_svm
    neighbours: 5  # for knn; odd, or a list to pick from
    inner_folds: 5  # folds of the nested cross-validation
data:
  window: 96
  peak: 32  # samples before the marked peak
preprocess:
  highpass: 4.0
  lowpass: 70.0
  reference: average
detection:
  stride: 4
