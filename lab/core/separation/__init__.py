"""Taking a mixture apart: scores, grouping of components, and voice removal."""
