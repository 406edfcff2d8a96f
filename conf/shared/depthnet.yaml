# The settings of DepthNet, as a translator and as a scalp-only detector.
name: depthnet
recipe: depthnet
options:
  width: 32
  dilations: [1, 2, 4, 8]
  detector_blocks: 7 # seconds over which the detector's covariance runs
  translator_blocks: 7
training:
  steps: 100 # batches in an epoch
  jitter: 0.3 # how far remixing perturbs topographies
  borrowed: 0.5 # the share of backgrounds that are drawn from any patient
  penalty: 0.1 # of the translator's ridge regressions
  learning_rate: 4e-3
  weight_decay: 0.05
  gradient_clip: 1.0 # the largest norm of a step's gradient
  batch_size: 32
  anneal: true
  max_epochs: 20
  patience: null # remixed examples do not repeat, so every epoch is run
tuning: # replaces `training` when protocol=adapted tunes on one patient
  borrowed: 0.3
  learning_rate: 7e-4
  max_epochs: 2
