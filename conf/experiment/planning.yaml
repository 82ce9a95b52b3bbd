# @package _global_
# A planner's question: the cheapest adequate three-arm trial, and what paying more buys, over 3,875 sizes.
space:
  arms: 3
  periods: 4..8
  clusters: 6..30
  m: 10..40
model:
  icc: 0.05
  cac: 0.8
test:
  delta: [0.3, 0.25]
  power: 0.8
cost:
  observation: 1
  cluster: 100
search:
  time_limit: 180
