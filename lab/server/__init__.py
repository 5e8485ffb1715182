"""Serves the dashboard, a notebook or the lessons: the servers, their visits and their kernels."""
