# @package _global_
# SO-HIP, with every cluster receiving every arm (the paper's Table 4).
defaults:
  - sohip
  - _self_
space:
  all_arms: true
