"""Sounds: reading, writing, the synthesiser, corruptions."""
