"""Grids of runs, and running them in parallel."""
