# SPR by year from the R packages LBSPR and LIME, for one fishery that gear_peers.py describes.
#
#     Rscript benchmarks/peers.R fishery.json rows.json
#
# Both are told the true Linf, K, M and maturity. Where a setting departs from the truth or from a
# default, it is because that was more accurate on 18 fisheries with seeds below 100.

suppressPackageStartupMessages({
  library(LBSPR)
  library(LIME)
})

QUARTERS <- 4
MAX_GRADIENT <- 0.001  # with a positive definite Hessian, the manual's test of convergence
# LIME's settings, and the changes to them that are tried in turn until it converges.
# Its default CV of length, 0.1, does better than the true one.
LIME_SETTINGS <- list(newtonsteps = FALSE, SigmaF = 0.2, CVlen = 0.1, fix_more = FALSE)
LIME_RETRIES <- list(
  list(),
  list(newtonsteps = 3, SigmaF = 0.1),
  list(newtonsteps = 3, fix_more = "log_sigma_R"),
  list(newtonsteps = 3, CVlen = 0.15)
)

by_year <- function(quarterly) {
  rowsum(quarterly, (seq_len(NROW(quarterly)) - 1) %/% QUARTERS)
}

# Both packages plot their intervals as 1.96 standard errors about the estimate.
rows <- function(fishery, SPR, se) {
  found <- data.frame(
    year = fishery$years, SPR = SPR, low = pmax(SPR - 1.96 * se, 0), high = pmin(SPR + 1.96 * se, 1),
    row.names = NULL
  )
  found[stats::complete.cases(found), ]
}

# Each year of the flat-topped line by itself. The package's smoother is no more accurate.
lbspr_rows <- function(fishery) {
  life <- new("LB_pars", verbose = FALSE)
  life@Linf <- fishery$Linf
  life@CVLinf <- fishery$cv_Linf
  life@MK <- fishery$M / fishery$K
  life@L50 <- fishery$Lm50
  life@L95 <- fishery$Lm95
  life@L_units <- "cm"
  lengths <- new("LB_lengths", verbose = FALSE)
  lengths@LMids <- fishery$midpoints
  lengths@LData <- t(by_year(fishery$counts$line))
  lengths@Years <- fishery$years
  lengths@NYears <- length(fishery$years)
  fit <- LBSPRfit(life, lengths, verbose = FALSE)
  rows(fishery, fit@SPR, sqrt(fit@Vars[, "SPR"]))
}

# Both fleets, which does better than the line alone, with the gillnet's curve and the split of F
# fixed at the truth. The manual advises the multinomial for several fleets; `effective_fish` is
# the sample size that it is given for each fleet and step. Returns SPR and its error by step.
lime_steps <- function(fishery, counts, seasons, effective_fish) {
  # Empty classes far beyond the fish make the gradient noisy.
  filled <- which(colSums(counts$gillnet + counts$line) > 0)
  kept <- min(filled):max(filled, which(fishery$midpoints > fishery$Linf)[1])
  steps <- seq_len(nrow(counts$line))
  frequencies <- array(
    c(counts$gillnet[, kept], counts$line[, kept]),
    dim = c(length(steps), length(kept), 2), dimnames = list(steps, fishery$midpoints[kept], NULL)
  )
  sizes <- effective_fish * (apply(frequencies, c(3, 1), sum) > 0)
  share <- round(fishery$gillnet_share * 1024) / 1024  # the shares must add up to exactly 1

  for (retry in LIME_RETRIES) {
    settings <- utils::modifyList(LIME_SETTINGS, retry)
    life <- create_lh_list(
      vbk = fishery$K, linf = fishery$Linf, M = fishery$M, M50 = fishery$Lm50, M95 = fishery$Lm95,
      lwa = 1e-5, lwb = 3, S50 = rep(fishery$L50, 2), S95 = rep(fishery$L95, 2),
      selex_type = rep("logistic", 2), binwidth = diff(fishery$midpoints[1:2]),
      CVlen = settings$CVlen, SigmaF = settings$SigmaF, nseasons = seasons, nfleets = 2
    )
    fit <- try(silent = TRUE, run_LIME(
      modpath = NULL, data_avail = "LC", LFdist = 0,
      input = create_inputs(life, list(years = steps, LF = frequencies, neff_ft = sizes)),
      vals_selex_ft = rbind(fishery$gillnet_curve[kept], -1),
      est_totalF = TRUE, prop_f = c(share, 1 - share),
      newtonsteps = settings$newtonsteps, fix_more = settings$fix_more
    ))
    if (converged(fit)) {
      reported <- summary(fit$Sdreport)
      return(reported[rownames(reported) == "SPR_t", c("Estimate", "Std. Error")])
    }
  }
  stop("LIME did not converge")
}

converged <- function(fit) {
  is.list(fit) && is.list(fit$Sdreport) && isTRUE(fit$Sdreport$pdHess) &&
    isTRUE(fit$opt$max_gradient <= MAX_GRADIENT)
}

lime_yearly_rows <- function(fishery) {
  found <- lime_steps(fishery, lapply(fishery$counts, by_year), seasons = 1, effective_fish = 50)
  rows(fishery, found[, 1], found[, 2])
}

# The manual advises shorter steps for short lives. Recruits enter in the first step of LIME's year,
# so that year begins at the true time of birth. A year without data comes first, because the
# starting population has recruits in every step.
lime_quarterly_rows <- function(fishery) {
  before <- QUARTERS + (-round(fishery$t_anchor * QUARTERS)) %% QUARTERS
  empty <- function(steps) matrix(0, steps, length(fishery$midpoints))
  counts <- lapply(fishery$counts, function(sampled) {
    rbind(empty(before), sampled, empty((-before) %% QUARTERS))
  })
  found <- lime_steps(fishery, counts, seasons = QUARTERS, effective_fish = 10)
  found <- by_year(found[before + seq_len(nrow(fishery$counts$line)), ]) / QUARTERS
  rows(fishery, found[, 1], found[, 2])
}

METHODS <- list(
  "LBSPR" = lbspr_rows,
  "LIME, yearly steps" = lime_yearly_rows,
  "LIME, quarterly steps" = lime_quarterly_rows
)

paths <- commandArgs(trailingOnly = TRUE)
fishery <- jsonlite::fromJSON(paths[1])
found <- lapply(METHODS, function(method) {
  set.seed(fishery$seed)  # LIME restarts from random points
  tryCatch(method(fishery), error = function(error) {
    message(conditionMessage(error))
    list()
  })
})
jsonlite::write_json(found, paths[2], digits = NA)
