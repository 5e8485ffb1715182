"""Clipping."""

from lab.core.checks import Array
from lab.core.restoration.treatments.base import Treated, Treatment


class Clipping(Treatment):
    def treat(self, x: Array) -> Treated:
        return Treated(x)

    def describe(self, events: int, seconds: float) -> str:
        return ""
