"""The colours of all figures."""

# Okabe and Ito's, which stay distinct for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
AMBER = "#e69f00"

INK = "#222222"
SLATE = "#6f7882"
GREY = "#8a929b"
PALE = "#c9d1d9"
BAND = "#d3e9f7"  # a tint of SKY. Opaque, so that bands which overlap get no darker

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, INK)
GEAR_COLOURS = (ORANGE, GREEN, PURPLE, AMBER, SKY, SLATE)
