"""The HTML that stands for a panel in a saved notebook."""
