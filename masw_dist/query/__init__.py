"""Answers from a stored run, and the figures of one design. Nothing here searches."""
