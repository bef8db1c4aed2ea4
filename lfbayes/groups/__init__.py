"""Sexes, sites or periods in one model, partly pooled, with any covariates."""
