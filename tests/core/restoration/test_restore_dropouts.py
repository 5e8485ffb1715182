import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from lab.core.metrics import sdr
from lab.core.restoration.treatments.dropouts import Dropouts, filling


def chord(sr):
    t = np.arange(2 * sr) / sr
    return np.sin(2 * np.pi * 220.3 * t) + 0.5 * np.sin(2 * np.pi * 557.1 * t)


@pytest.mark.parametrize(("sr", "scale"), [(8000, 1e-6), (44100, 1), (192000, 3e4)])
@pytest.mark.parametrize(("seconds", "least"), [(0.001, 25), (0.02, 15), (0.25, 1)])
def test_a_dropout_in_one_channel_is_filled(sr, scale, seconds, least):
    clean = scale * np.stack([chord(sr)] * 2)
    x, gap = clean.copy(), slice(sr, sr + round(seconds * sr))
    x[1, gap] = 0
    y, spans = Dropouts(sr).treat(x)
    assert spans.tolist() == [[gap.start, gap.stop]]
    assert np.array_equal(y[x == clean], x[x == clean])
    assert sdr(clean[1, gap], y[1, gap]) > least


def test_rests_gates_and_rounding_are_not_dropouts():
    sr, t = 16000, np.arange(32000) / 16000
    noise = np.random.default_rng(0).standard_normal(len(t))
    strokes = noise * np.exp(-15 * (t % 0.25)) * (t % 0.25 < 0.2)
    syllables = chord(sr) * np.sin(2 * np.pi * 2 * t) ** 2
    gated = syllables * (uniform_filter1d(syllables**2, 160) > 0.003)
    for sound in strokes, gated, np.round(20 * syllables), chord(sr) * (t % 0.2 < 0.1), 0 * t:
        x = sound[None]
        assert Dropouts(sr).treat(x).samples is x
    assert len(Dropouts(sr, forced=True).treat(strokes[None]).spans) == 7


def test_the_silence_between_two_clicks_is_not_a_dropout():
    x = np.r_[0.1 * chord(16000), np.zeros(16000)][None]
    for start in 40000, 41000:
        x[0, start : start + 20] = np.cos(np.arange(20))
    assert Dropouts(16000).treat(x).samples is x


@pytest.mark.parametrize("seconds", [0.02, 0.06])
def test_a_gap_in_noise_is_not_filled_with_a_louder_error(seconds):
    gains = []
    for seed in range(6):
        clean = np.random.default_rng(seed).standard_normal(44100)
        gap = slice(20000, 20000 + round(seconds * 44100))
        x = clean.copy()
        x[gap] = 0
        gains.append(sdr(clean[gap], filling(x, gap.start, gap.stop, 44100)))
    assert min(gains) > -0.3
