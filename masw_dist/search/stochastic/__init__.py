"""Heuristics that find incumbents: annealing and the cross-entropy method."""
