"""What the views are built from, and what draws them with Matplotlib."""
