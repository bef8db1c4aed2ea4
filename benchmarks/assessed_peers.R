# Recent SPR from the R package LBSPR or LIME, for one real stock that assessed_peers.py describes.
#
#     Rscript benchmarks/assessed_peers.R stock.json lbspr|lengths|catches ATTEMPT answer.json
#
# The answer is SPR and its standard error, or is empty if the fit did not converge. Both packages
# are told Linf, K, M, maturity and weight, and keep their default CV of length, 0.1. Every stock
# gets the same settings.

RECENT_YEARS <- 3
MAX_GRADIENT <- 0.001  # with a positive definite Hessian, the manual's test of convergence
EFFECTIVE_FISH <- 50  # the most for each gear and year in the multinomial, as in peers.R
CATCH_SD <- 0.1  # as in the manual's examples
# LIME's settings, and the change to them at each attempt. They are those of peers.R, and the
# manual's advice to fix selection at its start where the lengths cannot tell it from F.
LIME_SETTINGS <- list(
  newtonsteps = FALSE, SigmaF = 0.2, CVlen = 0.1, fix_more = FALSE, est_selex_f = TRUE
)
LIME_RETRIES <- list(
  list(),
  list(newtonsteps = 3, SigmaF = 0.1),
  list(newtonsteps = 3, est_selex_f = FALSE),
  list(newtonsteps = 3, fix_more = "log_sigma_R"),
  list(newtonsteps = 3, CVlen = 0.15)
)

# The main gear's last years, pooled. The package tries other starts by itself.
lbspr_answer <- function(stock) {
  suppressPackageStartupMessages(library(LBSPR))
  life <- new("LB_pars", verbose = FALSE)
  life@Linf <- stock$Linf
  life@CVLinf <- 0.1
  life@MK <- stock$M / stock$K
  life@L50 <- stock$maturity
  life@L95 <- stock$L95
  life@Walpha <- stock$weight_a
  life@Wbeta <- stock$weight_exponent
  life@FecB <- stock$weight_exponent
  life@L_units <- "cm"
  lengths <- new("LB_lengths", verbose = FALSE)
  lengths@LMids <- stock$midpoints
  lengths@LData <- as.matrix(colSums(tail(stock$counts[[stock$main_gear]], RECENT_YEARS)))
  lengths@Years <- 1
  lengths@NYears <- 1
  fit <- LBSPRfit(life, lengths, verbose = FALSE)
  list(SPR = fit@SPR, se = sqrt(fit@Vars[[1, "SPR"]]))
}

# Counts by year, class and gear, with empty years first to make up `years`. Empty classes far
# beyond the fish make the gradient noisy. LIME's last class holds all longer fish.
lime_frequencies <- function(stock, years) {
  filled <- which(colSums(Reduce(`+`, stock$counts)) > 0)
  last <- max(filled + !stock$plus_group, which(stock$midpoints > stock$Linf)[1])
  kept <- min(filled):last
  frequencies <- array(
    0,
    dim = c(years, length(kept), length(stock$counts)),
    dimnames = list(seq_len(years), stock$midpoints[kept], NULL)
  )
  for (gear in seq_along(stock$counts)) {
    counts <- stock$counts[[gear]]
    frequencies[tail(seq_len(years), nrow(counts)), , gear] <- counts[, kept]
  }
  frequencies
}

# Each gear's selection starts on the rising side of its lengths.
lime_life <- function(stock, settings) {
  S50 <- unname(sapply(stock$counts, function(counts) {
    rising <- stock$midpoints[which(cumsum(colSums(counts)) > 0.25 * sum(counts))[1]]
    min(rising, 0.8 * stock$Linf)
  }))
  create_lh_list(
    vbk = stock$K, linf = stock$Linf, M = stock$M, M50 = stock$maturity, M95 = stock$L95,
    lwa = stock$weight_a, lwb = stock$weight_exponent, S50 = S50, S95 = 1.2 * S50,
    selex_type = rep("logistic", length(S50)), nfleets = length(S50),
    binwidth = diff(stock$midpoints[1:2]), CVlen = settings$CVlen, SigmaF = settings$SigmaF,
    SigmaC = CATCH_SD
  )
}

# From lengths alone, the manual advises one F for all gears, split by their shares of the catch.
lengths_options <- function(stock) {
  shares <- pmax(round(stock$catch_shares * 1024), 1) / 1024
  shares[which.max(shares)] <- max(shares) + 1 - sum(shares)  # they must add up to exactly 1
  list(data_avail = "LC", est_totalF = length(shares) > 1, prop_f = shares)
}

# With catches the gears become one fleet, as in the manual's example, with their lengths weighted
# by their shares of the catch. An F for each gear and year makes the fit many times slower.
one_fleet <- function(stock) {
  weighted <- Reduce(`+`, Map(
    function(counts, share) share * counts / pmax(rowSums(counts), 1e-9),
    stock$counts, stock$catch_shares
  ))
  fish <- rowSums(Reduce(`+`, stock$counts))
  stock$counts <- list(fish * weighted / pmax(rowSums(weighted), 1e-9))
  stock$catch_shares <- 1
  stock$catches <- rbind(stock$catches)
  stock
}

# The manual advises a start for R0 that suits the catches: here, the one that gives their mean
# where F is M. Weights are in kg and catches in tonnes, so recruits are in thousands.
catches_start <- function(life, catches) {
  mean_catch <- mean(catches)
  F_a <- life$M * life$S_fa[1, ]
  Z_a <- life$M + F_a
  alive <- exp(Z_a - cumsum(Z_a))
  per_recruit <- sum(alive * (1 - exp(-Z_a)) * F_a / Z_a * life$W_a)
  list(R0 = mean_catch / per_recruit, F_ft = life$M * catches / mean_catch)
}

converged <- function(fit) {
  is.list(fit) && is.list(fit$Sdreport) && isTRUE(fit$Sdreport$pdHess) &&
    isTRUE(fit$opt$max_gradient <= MAX_GRADIENT)
}

# One fleet first gets the default Dirichlet-multinomial. Several get the multinomial, as the
# manual advises, and so do later attempts.
lime_answer <- function(stock, with_catches, attempt) {
  suppressPackageStartupMessages(library(LIME))
  settings <- utils::modifyList(LIME_SETTINGS, LIME_RETRIES[[attempt]])
  if (with_catches) {
    stock <- one_fleet(stock)
  }
  life <- lime_life(stock, settings)
  years <- if (with_catches) ncol(stock$catches) else nrow(stock$counts[[1]])
  data <- list(years = seq_len(years), LF = lime_frequencies(stock, years))
  data$neff_ft <- pmin(apply(data$LF, c(3, 1), sum), EFFECTIVE_FISH)
  options <- lengths_options(stock)
  if (with_catches) {
    start <- catches_start(life, stock$catches)
    life$R0 <- start$R0
    data$C_ft <- stock$catches
    options <- list(data_avail = "Catch_LC", C_type = 2, f_startval_ft = start$F_ft)
  }
  fit <- try(do.call(run_LIME, c(options, list(
    modpath = NULL, input = create_inputs(life, data),
    LFdist = as.integer(life$nfleets == 1 && attempt == 1),
    newtonsteps = settings$newtonsteps, fix_more = settings$fix_more,
    est_selex_f = settings$est_selex_f
  ))))
  if (!converged(fit)) {
    return(list())
  }
  recent <- tail(which(names(fit$Sdreport$value) == "SPR_t"), RECENT_YEARS)
  list(
    SPR = mean(fit$Sdreport$value[recent]), se = sqrt(mean(fit$Sdreport$cov[recent, recent]))
  )
}

arguments <- commandArgs(trailingOnly = TRUE)
stock <- jsonlite::fromJSON(arguments[1])
method <- arguments[2]
set.seed(1)  # LIME restarts from random points
answer <- if (method == "lbspr") {
  lbspr_answer(stock)
} else {
  lime_answer(stock, with_catches = method == "catches", attempt = as.integer(arguments[3]))
}
if (!all(is.finite(unlist(answer)))) {
  answer <- list()
}
jsonlite::write_json(answer, arguments[4], digits = NA, auto_unbox = TRUE)
