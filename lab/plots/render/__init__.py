"""Draws plots and results with Matplotlib, and as HTML."""
