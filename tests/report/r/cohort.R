# trial has a row for each observation: y, cluster, period (from 1), arm (0 is control), participant.
trial$x1 <- as.numeric(trial$arm %in% 1)
effects <- c("x1")
fit <- lme4::lmer(y ~ x1 + factor(period) + (1 | cluster) + (1 | cluster:period) + (1 | cluster:participant), data = trial)
b <- lme4::fixef(fit)[effects]
V <- as.matrix(pbkrtest::vcovAdj(fit))[effects, effects]
L <- rbind(1)  # a row for each hypothesis
estimate <- drop(L %*% b)
se <- sqrt(diag(L %*% V %*% t(L)))
z <- abs(estimate) / se
wide <- L %*% outer(effects, names(lme4::fixef(fit)), "==")
df <- apply(wide, 1, function(row) pbkrtest::get_Lb_ddf(fit, row))
p <- 2 * pt(-z, df)
rejected <- p < 0.05
data.frame(estimate, se, p, rejected)
