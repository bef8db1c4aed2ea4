"""A fish-by-fish simulator. It shares no code and no approximation with the fitted models."""

from lfbayes.data.simulator.gear import Gear
from lfbayes.data.simulator.simulation import Simulation, simulate
from lfbayes.data.simulator.stock import DEFAULT_M_OVER_K, Stock

__all__ = ["DEFAULT_M_OVER_K", "Gear", "Simulation", "Stock", "simulate"]
