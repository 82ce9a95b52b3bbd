# Unit costs. With these defaults a trial costs its number of observations.
observation: 1.0     # a number, or a list by arm
cluster: 0.0
period: 0.0
cluster_period: 0.0  # for each one observed
switch: 0.0          # each time a cluster changes arm
arm: null            # a list: the cost of an observed cluster-period on each arm
restart: 0.0         # each time measuring resumes on the same arm: a number, or a list by arm
budget: null         # dearer designs are outside the space
custom: null         # your own cost: {_target_: my_file.my_cost, ...}
