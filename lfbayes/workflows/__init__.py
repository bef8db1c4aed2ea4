"""The calls that join subjects: fit, sample, bootstrap and assess, for any method."""
