"""Arrays in, arrays out. Matrices are frequency × time, and inputs are never changed."""

from lab.moved import on_demand

__getattr__ = on_demand(__name__)
