"""Figures for print. matplotlib is loaded only here, and never through pyplot, so a caller's own plots are safe."""
