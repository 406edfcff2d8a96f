# The control with no translation: the classifier reads the scalp.
name: none
kind: control
options:
  enhanced: false # true adds a guided network's matched filter, fitted with no iEEG, as in that network's control
