"""Experiments applied to a file of any length. The commands and the panels both use them."""
