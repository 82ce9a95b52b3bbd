# @package _global_
# Two arms, by variance components. The paper's Figure 1 varies both.
space:
  arms: 2
  periods: 6
  clusters: 10
  m: 10
model:
  var_cluster: 0.05
  var_residual: 1
search:
  scale: space
