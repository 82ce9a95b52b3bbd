"""Search where enumeration cannot go: stochastic and exact, both with bounds from the convex relaxation.

A run goes in rounds. The first bounds every size; each later one works on the sizes that could still change a frontier.
"""
