"""Stock status: SPR, yield per recruit, reference points and their probabilities."""
