"""Sounds: reading, writing, the synthesiser, corruptions."""

from lab.moved import on_demand

__getattr__ = on_demand(__name__)
