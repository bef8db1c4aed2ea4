"""Priors for Linf, K, M and maturity from the name of a species, genus or family."""
