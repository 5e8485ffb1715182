"""Matrices with their labels, from files and from memory."""
