"""Finds digital dropouts: runs of zeros that cut into the sound on both sides.

`restore` must do no harm, so it also leaves a rest, after which the sound is much louder, and a
noise gate, which closes only where the sound is at its quietest. A caller of `find_dropouts` asks
for the dropouts, and gets those too.
"""

import numpy as np

from lab.core.blocks import run_spans
from lab.core.checks import Array
from lab.core.metrics import rms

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


def dropouts(
    x: Array, sr: int, forced: bool = False, longest: float = LONGEST
) -> list[tuple[int, int]]:
    """The starts and stops of the dropouts in one channel. Forced, rests and gates count too."""
    least, edge, cut = max(FEWEST, SHORTEST * sr), round(EDGE * sr), max(FEWEST, round(CUT * sr))
    spans = run_spans(x == 0)
    lengths = spans[:, 1] - spans[:, 0]
    inside = (spans[:, 0] > 0) & (spans[:, 1] < len(x))
    spans = spans[inside & (least <= lengths) & (lengths <= longest * sr)]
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
