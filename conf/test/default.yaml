# The hypothesis tests, and the power that a design must reach.
delta: null             # one effect size for each effect; without it there is no power requirement
power: 0.8              # 0 for no requirement
power_type: individual  # individual (each hypothesis) or combined (at least one)
alpha: 0.05
sides: 1                # 1 or 2
correction: bonferroni  # bonferroni, none or dunnett
