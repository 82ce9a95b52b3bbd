# Every setting at its default. experiment=NAME lays a study from experiment/ over these.
defaults:
  - space: default
  - model: default
  - test: default
  - cost: default
  - search: default
  - uncertain: default
  - truth: default
  - ray: default
  - limits: default
  - _self_
