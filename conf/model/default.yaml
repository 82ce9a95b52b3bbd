# The linear mixed model.
coding: nested                  # nested (each arm against the one before), versus_control or factorial
interaction: false              # factorial only: each combination of interventions has its own effect

# Give the variances in exactly one of four forms.
variance: null                  # total variance, for the first three forms (1)
icc: null                       # 1. intracluster correlation,
cac: null                       #    cluster autocorrelation (1),
iac: null                       #    individual autocorrelation (0)
rho0: null                      # 2. correlation within a cluster-period,
rho1: null                      #    between periods (rho0),
rho2: null                      #    within an individual (rho1)
cluster_mean_correlation: null  # 3. turned into an icc for each m and number of periods
var_cluster: null               # 4. components (0,
var_cluster_period: null        #    0,
var_individual: null            #    0,
var_residual: null              #    1)

cluster_decay: 1.0              # the cluster's covariance is multiplied by this for each period of lag
individual_decay: 1.0           # likewise the individual's
churn: 0.0                      # share of a cohort replaced between any two periods
attrition: 0.0                  # share of those left in a closed cohort who are lost after each period
var_treatment: 0.0              # variance of a cluster's own treatment effect
time: categorical               # categorical, linear, quadratic, polynomial or none
degree: null                    # of a polynomial trend
ramp: null                      # shares of the effect in the first exposed periods
exposure_weights: null          # weights of separate exposure-time effects
build_up: 0                     # first exposed periods that have parameters of their own; the effect is the settled one
outcome: normal                 # normal, binary or count
control: null                   # its mean on control: one value, the first and last periods', or each period's
mean: null                      # or its average over the whole trial, for one pooled variance
dispersion: 1.0                 # multiplies its variance
link: null                      # identity, logit or log (logit for binary, log for count)
custom: null                    # your own model: {_target_: my_file.MyModel, ...}
effects: null                   # the number of effects in a custom model (as the coding implies)
relative_sizes: null            # cluster sizes vary like this list, scaled to mean m
size_cv: null                   # or like a gamma distribution with this coefficient of variation
