"""Plan shards and solve one: by enumeration, branch and bound, or stochastic search."""
