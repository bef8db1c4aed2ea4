"""From a grid of cells to ages, tags, marks, catches and landings."""
