# How the space is searched.
method: auto          # auto, exhaustive, exact or stochastic
keep: auto            # auto, all (every design) or frontier
algorithm: annealing  # of stochastic search: annealing or cross_entropy
seed: 0
time_limit: 60.0      # seconds, for exact and stochastic search
mirror: true          # derive each design's mirror image from it, wherever that is valid
shard_size: null      # designs in one unit of work (chosen from the space)
scale: auto           # what a weight is rescaled over: space (the paper's), frontier, or auto (space if enumerated)
