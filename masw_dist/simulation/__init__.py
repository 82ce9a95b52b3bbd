"""A check of the formulas: generate trials, estimate the variances as an analysis would, and count rejections."""

from masw_dist.simulation.check import Rate, Simulation, simulate

__all__ = ["Rate", "Simulation", "simulate"]
