# @package _global_
# The SO-HIP trial: three arms, with up to 48 observations in each of up to six clusters (the paper's Table 3).
space:
  arms: 3
  periods: 2..6
  clusters: 2..6
  m: 2..24
  max_per_cluster: 48
model:
  icc: 0.05
test:
  delta: [1.5, 0.75]
  power: 0.88
search:
  scale: space
