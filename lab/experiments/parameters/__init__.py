"""Groups of settings that several experiments inherit."""
