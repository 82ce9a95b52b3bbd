# @package _global_
# Three arms, cross-sectional. The paper's Tables 5, 8 and 9 vary the cluster mean correlation.
space:
  arms: 3
  periods: 6
  clusters: 6
  m: 8
model:
  cluster_mean_correlation: 0.5
search:
  scale: space
