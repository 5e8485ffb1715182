"""Computes a panel's results beforehand, for a web page on which it works with no kernel."""
