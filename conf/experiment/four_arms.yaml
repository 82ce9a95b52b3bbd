# @package _global_
# Four arms over eight periods: 31 billion designs, all enumerated (the paper's Table 6).
space:
  arms: 4
  periods: 8
  clusters: 6
  m: 8
model:
  icc: 0.05
test:
  delta: [1.5, 0.75, 0.75]
  power: 0.88
search:
  method: exhaustive
  scale: space
