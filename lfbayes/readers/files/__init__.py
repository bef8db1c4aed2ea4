"""From a file on disk to a grid of cells."""
