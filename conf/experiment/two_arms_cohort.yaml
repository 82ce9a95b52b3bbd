# @package _global_
# Two arms, a closed cohort (the first column of the paper's Table 2).
space:
  arms: 2
  periods: 6
  clusters: 10
  m: 10
  start: 0
  end: 1
model:
  rho0: 0.05
  rho1: 0.001
  rho2: 0.25
search:
  scale: space
