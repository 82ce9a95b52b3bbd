"""Scoring one given design: its figures, its sample size, its cells, and its power under other assumptions."""
