# The hypothesis tests, and the power that a design must reach.
delta: null             # one effect size for each effect; without it there is no power requirement
ratio: null             # or each effect as an odds, risk or rate ratio
treated: null           # or the mean on each effect's own arm, beside model.control
compare: null           # the hypotheses: pairs of arms as in [1-0,2-1], rows of weights, or pairwise (the effects)
margin: null            # each hypothesis's value under the null (0)
margin_difference: null # or that as a difference in risk or rate, beside model.control
power: 0.8              # 0 for no requirement; or a list by hypothesis
power_type: individual  # individual (each hypothesis), combined (at least one) or all
alpha: 0.05
sides: 1                # 1 or 2
correction: bonferroni  # bonferroni, none, dunnett, holm or fixed_sequence
df: null                # t tests: a number, clusters-2 or kenward_roger
