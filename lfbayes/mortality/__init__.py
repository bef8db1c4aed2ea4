"""Total mortality from catch curves and mean length, and natural mortality."""
