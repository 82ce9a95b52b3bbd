# The power of the R code on a report's page, in trials that are generated here, observation by observation.
#
#   Rscript simulate.R CODE.R KIND TRIALS
#
# The design and each kind's model are those of test_r_code.py.

arguments <- commandArgs(trailingOnly = TRUE)
code <- parse(arguments[1])
kind <- arguments[2]
trials <- as.integer(arguments[3])
set.seed(1)

sequences <- rep(c("0111", "0011", "0001"), if (kind == "cohort") 2 else 4)
layout <- expand.grid(participant = 1:5, period = 1:4, cluster = seq_along(sequences))
layout$arm <- as.integer(substr(sequences[layout$cluster], layout$period, layout$period))
normal <- function(variance, group) rnorm(nlevels(factor(group)), sd = sqrt(variance))[factor(group)]

generate <- function(trial) with(trial, switch(kind,
  # ICC 0.1, cluster autocorrelation 0.8 and individual autocorrelation 0.4
  cohort = 0.7 * arm + normal(0.08, cluster) + normal(0.02, paste(cluster, period)) +
    normal(0.36, paste(cluster, participant)) + normal(0.54, seq_along(arm)),
  conditional = rbinom(length(arm), 1, plogis(qlogis(0.3) + log(3) * arm + normal(0.2, cluster))),
  # Risks of 0.3 and 0.55, each moved by a shared sign, which gives any two a correlation of 0.05
  marginal = {
    risk <- ifelse(arm == 1, 0.55, 0.3)
    rbinom(length(arm), 1, risk + sign(normal(1, cluster)) * sqrt(0.05 * risk * (1 - risk)))
  }
))

rejections <- replicate(trials, {
  place <- list2env(list(trial = transform(layout, y = generate(layout))))
  suppressWarnings(suppressMessages(eval(code, place)))$rejected
})
cat(kind, sum(rejections), "of", trials, "\n")
