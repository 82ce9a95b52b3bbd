# Two arms under the model in correlated_effects.py.
space:
  periods: 5
  clusters: 6..8
  m: [10, 20]
model:
  effects: 1
  custom:
    _target_: correlated_effects.matrices
    sd_residual: 1.0
    sd_cluster: 0.2
    sd_treatment: 0.15
    correlation: 0.4
test:
  delta: [0.4]
  sides: 2
