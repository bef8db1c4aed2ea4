"""Growth by Shepherd's SLCA, and by following modes from sample to sample."""
