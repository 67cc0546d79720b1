# One run of nlm from the true values for each sample, as the papers do it.
# Arguments: the model, a file with a sample in each row, and the true values. Prints the seconds, then each log-likelihood.
args <- commandArgs(trailingOnly = TRUE)
samples <- as.matrix(read.table(args[2]))
truth <- as.numeric(args[-(1:2)])

logpdf <- switch(args[1],
  RayleighGeometric = function(x, t) {
    z <- x^2 / (2 * t[2]^2)
    log(x * (1 - t[1]) / (t[2] * (1 - t[1] * exp(-z)))^2) - z
  },
  NewLindleyRayleigh = function(x, t) {
    z <- t[1] * x^2
    g <- log(-expm1(-z))
    log(2 * t[1] * t[2]^2 / (1 + t[2]) * x * (1 - g)) - z + (t[2] - 1) * g
  },
  SinePowerRayleigh = function(x, t) {
    z <- x^(2 * t[1]) / (2 * t[2]^2)
    log(pi * t[1] * z / x * sin(pi / 2 * exp(-z))) - z
  },
  APGIR = function(x, t) {
    z <- 1 / (t[3] * x)^2
    y <- log(-expm1(-z))
    log(2 * t[2] * log(t[1]) / (t[1] - 1) * z / x) - z + (t[2] - 1) * y - log(t[1]) * expm1(t[2] * y)
  },
  PowerGarimaRayleigh = function(x, t) {
    z <- x^2 / (2 * t[4]^2)
    g <- -expm1(-z)
    power <- g^t[1]
    u <- t[2] * (power / (1 - power))^t[3]
    log(t[1] * t[3] / ((2 + t[2]) * t[4]^2) * x * u * (1 + t[2] + u) / (g * (1 - power))) - z - u
  })

# p = sin(w)^2 reaches 0, which a logit would not.
bounded <- args[1] == "RayleighGeometric"
natural <- if (bounded) function(w) c(sin(w[1])^2, exp(w[2])) else exp
start <- if (bounded) c(asin(sqrt(truth[1])), log(truth[2])) else log(truth)
fit <- function(x) {
  x <- unname(x)
  -suppressWarnings(nlm(function(w) -sum(logpdf(x, natural(w))), start, stepmax = 5))$minimum
}

invisible(apply(samples[1:3, ], 1, fit))
seconds <- system.time(logliks <- apply(samples, 1, fit))[["elapsed"]]
cat(sprintf("%.12g", c(seconds, logliks)))
