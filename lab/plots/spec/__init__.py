"""The description of a plot. Nothing here draws."""
