"""Answers from a stored run: the admissible designs, what is proved of them, and SQL."""
