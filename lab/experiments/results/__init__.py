"""What the results of several experiments have in common."""
