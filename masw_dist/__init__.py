"""Admissible multi-arm stepped-wedge cluster randomised trial designs."""
