# trial has a row for each observation: y, cluster, period (from 1), arm (0 is control).
trial$x1 <- as.numeric(trial$arm %in% 1)
effects <- c("x1")
trial <- trial[order(trial$cluster), ]
fit <- geepack::geeglm(y ~ x1 + factor(period), data = trial, id = factor(cluster),
  family = binomial(link = "logit"), corstr = "exchangeable", scale.fix = TRUE)
b <- coef(fit)[effects]
places <- match(effects, names(coef(fit)))
V <- fit$geese$vbeta.naiv[places, places]  # model-based, as the power assumes
L <- rbind(1)  # a row for each hypothesis
estimate <- drop(L %*% b)
se <- sqrt(diag(L %*% V %*% t(L)))
z <- abs(estimate) / se
p <- 2 * pnorm(-z)
rejected <- p < 0.05
data.frame(estimate, se, p, rejected)
