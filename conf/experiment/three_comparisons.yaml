# @package _global_
# Usual care and two therapies, with all three comparisons. Each cluster moves to one therapy at the most.
space:
  arms: 3
  arm_names: [Usual care, A, B]
  periods: 4..5
  clusters: 12..30
  m: [20, 30]
  start: 0
  transitions: single
model:
  coding: versus_control
  icc: 0.05
  cac: 0.8
test:
  delta: [0.3, 0.55]
  compare: pairwise
  sides: 2
  power: 0.8
cost:
  observation: 1
  cluster: 100
search:
  method: exact
