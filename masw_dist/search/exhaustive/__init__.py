"""Enumerate every design of a size."""
