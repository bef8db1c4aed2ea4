"""Comparing methods, on one data set or on many simulated stocks."""
