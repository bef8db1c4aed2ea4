"""From a grid of cells to length frequencies."""
