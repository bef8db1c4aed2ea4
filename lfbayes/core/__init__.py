"""Pure mathematics: arrays in, arrays out, safe under jit, vmap and grad."""
