"""Simulate a run's designs by rising cost, until one keeps its promise."""
