"""What the panels are built from: the runner, controls, stage, player and dashboard."""
