# @package _global_
# SO-HIP, analysed with Kenward and Roger's test, and adequate whether the ICC is 0.01, 0.05, 0.1 or 0.2.
defaults:
  - sohip
  - _self_
test:
  df: kenward_roger
uncertain:
  icc: [0.01, 0.1, 0.2]
search:
  keep: frontier
