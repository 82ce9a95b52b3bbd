# The classic stepped wedge: every cluster starts on control and steps through every arm.
transitions: stepwise
start: 0
all_arms: true
