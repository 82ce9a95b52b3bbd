# The hypothesis tests, and the power that a design must reach.
delta: null             # one effect size for each effect; without it there is no power requirement
ratio: null             # or each effect as an odds, risk or rate ratio
treated: null           # or the mean on each effect's own arm, beside model.control
margin: null            # each effect's value under the null (0)
power: 0.8              # 0 for no requirement
power_type: individual  # individual (each hypothesis) or combined (at least one)
alpha: 0.05
sides: 1                # 1 or 2
correction: bonferroni  # bonferroni, none or dunnett
df: null                # t tests: a number, clusters-2 or kenward_roger
