# @package _global_
# The control for SMCA: the same tensor with the scores shuffled. Needs scores.
classifier:
  name: smca_shuffled
  kind: estimator
  options:
    rank: 5  # components; from a list, nested cross-validation picks one
    denoise: true  # whiten and average the IEDs before CP; false is the thesis's
    phase: true  # real parts of the transform; false takes magnitudes, as the thesis does
    detrend: false  # remove each segment's linear trend
    selection: fisher  # fisher | mrmr | none
    n_features: 80  # features that selection keeps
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
