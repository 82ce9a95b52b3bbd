# The designs allowed.
arms: 2                        # control included; they are numbered from 0
periods: null                  # periods, clusters and m: a number, a list, or a range such as 2..6
clusters: null
m: null                        # observations in each cluster-period
sizes: null                    # instead of those three: a list of {periods, clusters, m}
max_per_cluster: null          # cap on m x periods
max_observations: null         # cap on m x clusters x periods
transitions: forward           # forward (never back), stepwise (one arm at a time), single (one switch) or any (crossover)
start: null                    # the arm on which every cluster starts
end: null                      # the arm on which every cluster ends
all_arms: false                # every cluster visits every arm
equal_allocation: false        # equally many clusters on each sequence used
balanced: false                # the counts on all the allowed sequences differ by at most one
min_stay: null                 # the fewest periods on end on any arm that a cluster receives: a number, or a list by arm
min_switches_per_period: null  # clusters that change arm in a period: a number, or a list for periods 2 to T
max_switches_per_period: null  # roll-out capacity, likewise
gap: 0                         # unobserved periods after each switch
sequences: null                # the only sequences allowed: a list such as ["0011", "0111"], or a design file
observe: all                   # which periods of a roll-out are measured: all, window, staircase or any
observed: null                 # how many periods a cluster is observed in: a number or a range
sites: null                    # a file of named clusters, with their sizes, strata, earliest starts and settled cells
arm_names: null                # a list, control first
