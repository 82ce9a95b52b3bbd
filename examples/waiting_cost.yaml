# Three arms under the cost in waiting_cost.py.
space:
  arms: 3
  periods: 4
  clusters: 4..5
  m: [5, 10, 15]
model:
  icc: 0.05
test:
  delta: [1.0, 0.75]
cost:
  custom:
    _target_: waiting_cost.cluster_cost
    observation: 20
    waiting: 150
    set_up: 2000
