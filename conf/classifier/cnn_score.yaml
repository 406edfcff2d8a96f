defaults:
  - cnn
  - _self_

name: cnn_score
recipe: by_score
options:
  scores: [5, 6, 7, 8, 9] # a class for each; any other score joins the nearest
training:
  remix: false # it would blur the sizes that the scores stand for
