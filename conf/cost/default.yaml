# Unit costs. With these defaults a trial costs its number of observations.
observation: 1.0
cluster: 0.0
period: 0.0
cluster_period: 0.0  # for each one observed
switch: 0.0          # each time a cluster changes arm
arm: null            # a list: the cost of an observed cluster-period on each arm
custom: null         # your own cost: {_target_: my_file.my_cost, ...}
