"""Non-negative matrix factorisation. Read `divergences`, then `updates`, then `solver`."""

from lab.moved import on_demand

__getattr__ = on_demand(__name__)
