"""Plots that several views share."""
