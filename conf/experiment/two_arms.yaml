# @package _global_
# Two arms, cross-sectional. The paper's Table 1 varies the cluster mean correlation.
space:
  arms: 2
  periods: 6
  clusters: 10
  m: 10
model:
  cluster_mean_correlation: 0.45
search:
  scale: space
