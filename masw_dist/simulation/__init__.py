"""A check of the formulas: generate trials, estimate the variances as an analysis would, and count rejections."""

from masw_dist.simulation.check import Gap, Rate, Simulation, simulate

__all__ = ["Gap", "Rate", "Simulation", "simulate"]
