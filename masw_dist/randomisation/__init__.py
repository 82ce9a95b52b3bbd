"""Constrained randomisation: one allocation of a design's sequences to named sites.

The same inputs and seed must give the same list in every release. So the order of the candidates, the use of the
seed and the arithmetic of the balance score are fixed: docs/sites.md states them, and a test pins lists.
"""
