"""The cohort likelihood: growth, mortality, selection and recruits, estimated together."""
