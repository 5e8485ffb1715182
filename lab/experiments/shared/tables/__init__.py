"""Matrices that are not sound: the built-in ones, and the user's from memory or from a file."""
