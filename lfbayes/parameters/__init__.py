"""What each parameter is, with its default prior, and users' own priors and bounds."""
