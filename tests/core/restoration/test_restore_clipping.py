import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import square

import lab
from lab.core.metrics import sdr
from lab.core.restoration.treatments.clipping import Clipping
from lab.reproduce.clipping import SR, clipped, passed_on, scored


def chord(sr=16000):
    t = np.arange(sr) / sr
    x = sum(np.sin(2 * np.pi * f * t + f) / k for k, f in enumerate((110.3, 277.1, 661.7, 991), 1))
    return x / np.abs(x).max()


def rounded(x):
    return np.round(x * 32767) / 32768


@pytest.mark.parametrize(("sr", "scale"), [(8000, 1e-6), (44100, 1), (192000, 3e4)])
def test_only_clipped_samples_change_and_they_move_outwards(sr, scale):
    clean = scale * np.stack([chord(sr)] * 3)
    x = clean.clip(scale * np.c_[[-0.6, -1, -1]], scale * np.c_[[0.7, 0.5, 1]])
    treatment = Clipping(sr)
    y, spans = treatment.treat(x)
    assert np.array_equal(y[x == clean], x[x == clean])
    assert (np.abs(y) >= np.abs(x)).all()
    assert all(sdr(clean[c], y[c]) > sdr(clean[c], x[c]) + 15 for c in (0, 1))
    assert treatment.found
    assert treatment.measures["ceiling"] == pytest.approx(0.5 * scale)
    assert f"{len(spans)} peaks" in treatment.describe(len(spans), 1)


@pytest.mark.parametrize("ceiling", [0.5, 0.61])
@pytest.mark.parametrize("dither", [0, 1])
def test_clipping_is_found_after_rounding_and_under_a_click(ceiling, dither):
    clean, noise = chord(), np.random.default_rng(0).triangular(-1, 0, 1, 16000) / 32767
    x = rounded(clean.clip(-ceiling, ceiling) + dither * noise)
    x[0] = clean[0] = 0.99
    assert sdr(clean, Clipping(16000).treat(x[None]).samples[0]) > sdr(clean, x) + 10


def test_clean_sound_at_full_scale_is_left_alone():
    phase, loud = 2 * np.pi * np.arange(16000) / 16000, 3 * chord()
    limited = loud / uniform_filter1d(maximum_filter1d(np.abs(loud).clip(1), 41), 21)
    sounds = [chord(), limited, np.sin(1000 * phase), 0.01 * np.sin(20 * phase), 0 * phase]
    sounds += [square(220 * phase), square(220 * phase, 0.1) * (phase < 2), np.tanh(loud)]
    sounds += [(square(220 * phase) + square(331 * phase)) / 2]
    for sound in sounds:
        x = rounded(sound)[None]
        assert Clipping(16000).treat(x).samples is x


@pytest.mark.parametrize(
    ("decibels", "how", "least"), [(1, "", 6), (3, "", 12), (10, "MP3", 6), (10, "resampled", 12)]
)
def test_deep_coded_and_resampled_clipping_is_mended(decibels, how, least):
    clean = 0.9 * chord(SR)
    cut = clipped(clean, decibels)
    assert sdr(clean, cut) == pytest.approx(decibels)
    x, lost = passed_on(cut, how), cut != clean
    result = lab.restore(x, SR)
    assert result.report["clipping"].measures["ceiling"] == pytest.approx(cut.max(), rel=0.1)
    assert sdr(clean[lost], result.samples[lost]) > sdr(clean[lost], x[lost]) + least


@pytest.mark.parametrize("how", ["", "MP3", "resampled"])
def test_tones_and_limited_sound_are_left_alone_after_coding(how):
    phase, loud = 2 * np.pi * np.arange(SR) / SR, 3 * chord(SR)
    limited = loud / uniform_filter1d(maximum_filter1d(np.abs(loud).clip(1), 221), 111)
    ringing = sum(np.sin(220 * k * phase) / k for k in (1, 3, 5, 7, 9))
    flat = np.sin(440 * phase) + np.sin(1320 * phase) / 9
    for sound in (np.sin(1000 * phase), square(55 * phase), ringing, flat, limited):
        x = passed_on(0.6 * sound, how)[None]
        assert Clipping(SR).treat(x).samples is x


@pytest.mark.parametrize(
    ("decibels", "how", "least"), [(3, "", 12), (10, "", 17.5), (10, "MP3", 6)]
)
def test_a_real_trumpet_is_mended(audio, decibels, how, least):
    assert scored(str(audio / "solo/trumpet.ogg"), decibels, how)["gain"] > least
