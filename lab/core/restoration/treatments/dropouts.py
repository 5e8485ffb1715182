"""Digital dropouts: runs of zeros that cut into the sound, filled by linear prediction.

A run of zeros in one channel, from 0.2 ms to 0.25 s, is a dropout if it cuts into the sound on both
sides. It is a rest if the sound after it is five times louder or only clicks lie beside it, and a
gate if such silences fall only where the sound is at its quietest.

Two of Janssen's steps fill it, with a 30 ms predictor fitted by autocorrelation. The filling is
turned down where a predictor from the left and one from the right disagree, since it would then be
worse than zeros. A gap of over 4096 samples is cross-faded from its two sides.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from lab.core.blocks import run_spans
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.restoration.prediction import continued, correlation, interpolated, runs
from lab.core.restoration.treatments.base import Treated, Treatment

#: A dropout lasts from SHORTEST to LONGEST seconds, and FEWEST samples or more. Fewer zeros in a
#: row occur by chance in 16-bit sound.
SHORTEST, LONGEST, FEWEST = 0.0002, 0.2505, 4
EDGE = 0.01  # seconds on either side of a silence, whose levels are compared; a period of 100 Hz
#: A dropout cuts in: the RMS of the CUT seconds next to it is over ABRUPT times that of the edge,
#: which a fade's is not. That RMS, and one of the two samples that touch it, are over STEPS times
#: the smallest sample, which rounding's are not.
CUT, ABRUPT, STEPS = 0.0005, 0.1, 4.0
#: On one side at least, the median size is over this share of the RMS. Otherwise the zeros are a
#: silence between two clicks.
LASTING = 0.1
#: A silence is a rest if the sound after it is this many times louder than before: a new stroke.
ONSET = 5.0
#: A gate closes only where the sound is at its quietest, and a dropout falls anywhere. A silence's
#: rank is the share of the sound that is no louder than its quieter edge, give or take SLACK. If
#: three ranks in four are under GATED, only silences of a rank over LOUD are dropouts.
SLACK, GATED, LOUD = 1.2, 0.3, 0.6
#: So FEW silences are weak evidence of a gate: they are filled if that adds under SLIGHT (−37 dB)
#: of the energy.
FEW, SLIGHT = 2, 2e-4
#: When short silences take up more than this share of a channel, they are its rhythm.
RHYTHM = 0.25
#: The predictor spans ORDER seconds, up to MOST samples, and is fitted FITS times to CONTEXT
#: times its span on either side. Longer ones gained little on the tuning recordings.
ORDER, MOST, CONTEXT, FITS = 0.03, 2048, 4, 2
#: A gap of more samples than this is cross-faded, since solving for it takes its length squared.
SOLVED = 4096
FLOOR = 1e-9  # the relative power of white noise assumed in the fit, which keeps it stable


def dropouts(x: Array, sr: int, forced: bool = False) -> list[tuple[int, int]]:
    """The starts and stops of the dropouts in one channel. Forced, rests and gates count too."""
    least, edge, cut = max(FEWEST, SHORTEST * sr), round(EDGE * sr), max(FEWEST, round(CUT * sr))
    spans = run_spans(x == 0)
    lengths = spans[:, 1] - spans[:, 0]
    inside = (spans[:, 0] > 0) & (spans[:, 1] < len(x))
    spans = spans[inside & (least <= lengths) & (lengths <= LONGEST * sr)]
    if not spans.size:
        return []
    sound = x[x != 0]
    step, found = np.abs(sound).min(), []
    for start, stop in spans.tolist():
        sides = x[max(0, start - edge) : start][::-1], x[stop : stop + edge]
        before, after = levels = [rms(side) for side in sides]
        nearest = np.array([rms(side[:cut]) for side in sides])
        lasting = any(np.median(np.abs(side)) > LASTING * rms(side) for side in sides)
        if lasting and max(abs(x[start - 1]), abs(x[stop])) > STEPS * step:
            abrupt = (nearest > np.maximum(ABRUPT * np.array(levels), STEPS * step)).all()
            found.append((start, stop, min(levels), abrupt and (forced or after < ONSET * before)))
    if not found or len(sound) < edge:
        return []
    starts, stops, quieter, chosen = map(np.array, zip(*found, strict=True))
    if not forced:
        blocks = np.sqrt(np.mean(sound[: len(sound) // edge * edge].reshape(-1, edge) ** 2, axis=1))
        ranks = np.searchsorted(np.sort(blocks), SLACK * quieter) / len(blocks)
        slight = len(ranks) <= FEW and (stops - starts) @ quieter**2 < SLIGHT * (sound @ sound)
        chosen &= (ranks > LOUD) | (np.quantile(ranks, 0.75) >= GATED) | slight
        chosen &= (stops - starts).sum() <= RHYTHM * len(x)
    return list(zip(starts[chosen].tolist(), stops[chosen].tolist(), strict=True))


def _predictor(x: Array, order: int) -> Array:
    """The prediction-error filter by the autocorrelation method, which is quicker than Burg's."""
    from scipy.linalg import solve_toeplitz

    lags = correlation(x * np.hanning(len(x) + 2)[1:-1], order + 1)
    lags[0] *= 1 + FLOOR
    return np.r_[1, solve_toeplitz(lags[:-1], -lags[1:], check_finite=False)]


def _agreement(x: Array, gap: slice, order: int, sr: int) -> Array:
    """How far the fillings from a predictor for each side agree, from 0 to 1 along the gap.

    A long predictor also learns chance patterns, and then fills a noisy gap worse than zeros do.
    The two sides do not share those.
    """
    sides = x[: gap.start], x[gap.stop :]
    if not all(side.any() for side in sides):
        return np.ones(gap.stop - gap.start)
    a, b = (interpolated(x, gap.start, gap.stop, _predictor(side, order)) for side in sides)
    common, power = (uniform_filter1d(v, round(EDGE * sr)) for v in (a * b, (a + b) ** 2 / 4))
    inside = np.minimum(np.arange(len(a)), np.arange(len(a))[::-1])
    joining = np.exp(-inside / (CUT * sr))  # so that the filling still meets the sound
    return np.maximum((common / (np.abs(power) + FLOOR**2)).clip(0, 1), joining)


def filling(x: Array, start: int, stop: int, sr: int) -> Array:
    """What belongs in one gap of a channel."""
    count = stop - start
    order = min(round(ORDER * sr), MOST, 32 * count)
    context = CONTEXT * order
    near = x[max(0, start - context) : stop + context]
    peak = np.abs(near).max()
    near = np.pad(near / peak, (max(0, context - start), max(0, stop + context - len(x))))
    gap = slice(context, context + count)
    if count > SOLVED:
        sides = near[:context], near[gap.stop :][::-1]
        ahead, behind = (continued(side, _predictor(side, order), count) for side in sides)
        fade = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        return peak * ((1 - fade) * ahead + fade * behind[::-1])
    for _ in range(FITS):
        near[gap] = interpolated(near, gap.start, gap.stop, _predictor(near, order))
    return peak * _agreement(near, gap, order, sr) * near[gap]


class Dropouts(Treatment):
    """Each channel is searched and filled on its own. Only zeros change."""

    def treat(self, x: Array) -> Treated:
        gaps = [dropouts(channel, self.sr) for channel in x]
        self.found |= any(gaps)
        if self.forced:
            gaps = [dropouts(channel, self.sr, forced=True) for channel in x]
        if not any(gaps):
            return Treated(x)
        y, lost = x.copy(), np.zeros(x.shape[1], bool)
        for channel, own in zip(y, gaps, strict=True):
            for start, stop in own:
                channel[start:stop] = min(self.strength, 1) * filling(channel, start, stop, self.sr)
                lost[start:stop] = True
        return Treated(y, np.array(runs(lost)))

    def describe(self, events: int, seconds: float) -> str:
        return f"Filled {events:,} dropout{'s' * (events != 1)} by prediction."
