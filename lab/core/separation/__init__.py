"""Taking a mixture apart: scores, grouping of components, and voice removal."""

from lab.moved import on_demand

__getattr__ = on_demand(__name__)
