# @package _global_
# Which cluster-periods to measure: the six-period example of Rezaei-Darzi and others (2025), over 15 to 40 clusters.
space:
  periods: 6
  clusters: 15..40
  m: 7
  start: 0
  end: 1
  observe: any
model:
  icc: 0.05
  cluster_decay: 0.95
test:
  delta: [0.26]
  sides: 2
cost:
  cluster: 2500
  observation: [80, 140]
  restart: [0, 230]
