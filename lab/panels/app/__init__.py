"""The Panel that joins all the parts, the functions that open one, and the dashboard."""
