"""What a panel does while it runs: computing, drawing, playing, pinning and sweeping."""
