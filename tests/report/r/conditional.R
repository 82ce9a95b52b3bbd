# trial has a row for each observation: y, cluster, period (from 1), arm (0 is control).
trial$x1 <- as.numeric(trial$arm %in% 1)
effects <- c("x1")
fit <- lme4::glmer(y ~ x1 + factor(period) + (1 | cluster), data = trial,
  family = binomial(link = "logit"), nAGQ = 9)
b <- lme4::fixef(fit)[effects]
V <- as.matrix(vcov(fit))[effects, effects]
L <- rbind(1)  # a row for each hypothesis
estimate <- drop(L %*% b)
se <- sqrt(diag(L %*% V %*% t(L)))
z <- abs(estimate) / se
p <- 2 * pnorm(-z)
rejected <- p < 0.05
data.frame(estimate, se, p, rejected)
