"""Clicks and crackle: short bursts that leave the sound as they found it."""

import numpy as np

from lab.core.checks import Array
from lab.core.restoration import bursts
from lab.core.restoration.treatments.base import Treated, Treatment

THRESHOLD = 6.0
SURE = 12.0
RISE = 2.0
RATE = 3.0
LEAD, RING, STRETCH, LONGEST = 0.0001, 0.001, 1.0, 0.004
ORDERS = (32, 256, 256)
PW = 2.0


def _windows(spans: Array, sr: int, length: int) -> Array:
    """Sorted and disjoint spans that hold the bursts and their tails."""
    starts = spans[:, 0] - max(1, round(LEAD * sr))
    stops = spans[:, 1] + np.minimum(
        RING * sr + STRETCH * np.diff(spans)[:, 0], 0.0015 * sr
    ).astype(int)
    order = np.argsort(starts)
    starts, stops = starts[order].clip(0), np.maximum.accumulate(stops[order]).clip(0, length)
    first = np.r_[True, starts[1:] > stops[:-1]]
    return np.c_[starts[first], stops[np.roll(first, -1)]]


class Clicks(Treatment):
    def _spans(self, found, length):
        kept = [
            c.spans[
                (c.rise < RISE * np.maximum(1, c.height / 30) ** (1 / PW))
                & (np.diff(c.spans)[:, 0] < LONGEST * self.sr)
            ]
            for c in found
        ]
        spans = np.concatenate(kept)
        return _windows(spans, self.sr, length) if len(spans) else spans

    def treat(self, x: Array) -> Treated:
        scale = np.sqrt(np.mean(x**2))
        if not scale:
            return Treated(x)
        given = x / scale
        found = [bursts.candidates(c, c, self.sr, THRESHOLD) for c in given]
        sure = max(np.sum((c.height > SURE) & (c.rise < 1.5)) for c in found)
        if sure < RATE * x.shape[1] / self.sr and not self.forced:
            return Treated(x)
        self.found = True
        mended = given.copy()
        for number, order in enumerate(ORDERS):
            if number == 1:
                found = [bursts.candidates(c, m, self.sr, THRESHOLD) for c, m in zip(given, mended)]
            spans = self._spans(found, x.shape[1])
            if not len(spans):
                return Treated(x)
            if number == 1:
                inside = np.zeros(x.shape[1], bool)
                for a, b in spans:
                    inside[a:b] = True
                mended = np.where(inside, mended, given)
            for c, m in zip(given, mended):
                bursts.subtract(c, m, spans, self.sr, order)
        return Treated(x - scale * (given - mended), spans)

    def describe(self, events: int, seconds: float) -> str:
        return f"Removed {events} clicks."
