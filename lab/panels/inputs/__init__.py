"""What goes into a panel: its controls, its pickers and its uploads."""
